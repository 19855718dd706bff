// Package pgpmime reads and writes PGP/MIME (RFC 3156). It cuts parts out as the bytes that
// they are, since MIME libraries rewrite what they read, and a signature covers every byte.
package pgpmime

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/quotedprintable"
	"net/textproto"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/pgp"
)

const crlf = "\r\n"

// The media types.
const (
	signedType    = "multipart/signed"
	mixedType     = "multipart/mixed"
	signatureType = "application/pgp-signature"
)

// Entity is a message or one of its parts. Its lines end in CRLF.
type Entity struct {
	Raw    []byte
	Header textproto.MIMEHeader

	body       []byte
	mediaType  string
	parameters map[string]string
}

// Parse reads an entity's header, and nothing of its body.
func Parse(raw []byte) (*Entity, error) {
	end := 0
	if !bytes.HasPrefix(raw, []byte(crlf)) {
		if end = bytes.Index(raw, []byte(crlf+crlf)) + len(crlf); end < len(crlf) {
			return nil, errors.New("a MIME part needs a header, such as Content-Type: text/plain, and an empty line after it")
		}
	}
	end += len(crlf)
	header, err := textproto.NewReader(bufio.NewReader(bytes.NewReader(raw[:end]))).ReadMIMEHeader()
	if err != nil {
		return nil, errors.New("a MIME header is malformed")
	}
	e := &Entity{Raw: raw, Header: header, body: raw[end:], mediaType: "text/plain"}
	if types := header.Values("Content-Type"); len(types) > 1 || len(header.Values("Content-Transfer-Encoding")) > 1 {
		return nil, errors.New("a MIME header gives the type or the encoding twice")
	} else if len(types) == 1 {
		if e.mediaType, e.parameters, err = mime.ParseMediaType(types[0]); err != nil {
			return nil, errors.New(`a Content-Type is malformed: a value with / or = in it needs quotes`)
		}
	}
	return e, nil
}

// IsSigned reports whether the entity is a multipart/signed.
func (e *Entity) IsSigned() bool { return e.mediaType == signedType }

// IsMixed reports whether the entity is a multipart/mixed.
func (e *Entity) IsMixed() bool { return e.mediaType == mixedType }

// Halves returns the parts of a multipart that has exactly two.
func (e *Entity) Halves() (first, second *Entity, err error) {
	delimiter := "--" + e.parameters["boundary"]
	var parts [][]byte
	start, at, closed := -1, 0, false
	for line := range bytes.Lines(e.body) {
		rest, found := bytes.CutPrefix(line, []byte(delimiter))
		if closed = found && bytes.HasPrefix(rest, []byte("--")); closed || found && len(bytes.Trim(rest, " \t\r\n")) == 0 {
			if start >= 0 {
				// The line end before a delimiter belongs to the delimiter (RFC 2046, 5.1.1).
				parts = append(parts, bytes.TrimSuffix(e.body[start:at], []byte(crlf)))
			}
			start = at + len(line)
		}
		if at += len(line); closed {
			break
		}
	}
	if !closed || len(parts) != 2 || delimiter == "--" {
		return nil, nil, errors.New("a multipart must have exactly two parts, and its closing boundary")
	}
	if first, err = Parse(parts[0]); err == nil {
		second, err = Parse(parts[1])
	}
	return first, second, err
}

// Signed is an entity with a signature that has not been verified.
type Signed struct {
	Content   *Entity
	Signature *pgp.Signature
}

// ErrNotSigned reports a message of another type than multipart/signed.
var ErrNotSigned = errors.New(`the message is not multipart/signed with a boundary and protocol="application/pgp-signature"`)

// Open takes a multipart/signed apart. Its micalg is not read, since the signature says the same, and is itself signed.
func (e *Entity) Open() (*Signed, error) {
	if !e.IsSigned() || !strings.EqualFold(e.parameters["protocol"], signatureType) {
		return nil, ErrNotSigned
	}
	content, second, err := e.Halves()
	if err != nil {
		return nil, err
	}
	if second.mediaType != signatureType {
		return nil, errors.New("the second part is not " + signatureType)
	}
	armored, err := second.Text()
	if err != nil {
		return nil, err
	}
	signature, err := pgp.ParseSignature([]byte(armored))
	return &Signed{content, signature}, err
}

// Text returns the body of an entity that has no parts, decoded, with LF.
func (e *Entity) Text() (string, error) {
	if strings.HasPrefix(e.mediaType, "multipart/") {
		return "", errors.New("there is a multipart where plain text must be")
	}
	var in io.Reader = bytes.NewReader(e.body)
	encoding := strings.ToLower(e.Header.Get("Content-Transfer-Encoding"))
	switch encoding {
	case "", "7bit", "8bit", "binary":
	case "quoted-printable":
		in = quotedprintable.NewReader(in)
	case "base64":
		in = base64.NewDecoder(base64.StdEncoding, in)
	default:
		return "", errors.New("a part has an unknown Content-Transfer-Encoding")
	}
	text, err := io.ReadAll(in)
	if err != nil {
		return "", fmt.Errorf("a part is not valid %s", encoding)
	}
	return strings.ReplaceAll(string(text), crlf, "\n"), nil
}

// WithoutMailHeader returns the entity with no other field in its header than Content-Type, as that was written.
func (e *Entity) WithoutMailHeader() (*Entity, error) {
	var header []byte
	keep := false
	for line := range bytes.Lines(e.Raw[:len(e.Raw)-len(e.body)]) {
		if line[0] != ' ' && line[0] != '\t' {
			keep = bytes.HasPrefix(bytes.ToLower(line), []byte("content-type:"))
		}
		if keep {
			header = append(header, line...)
		}
	}
	return Parse(slices.Concat(header, []byte(crlf), e.body))
}
