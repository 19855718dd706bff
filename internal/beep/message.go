package beep

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"mime"
	"net/textproto"
	"slices"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
)

// Code is a reply code (RFC 3080, 8).
type Code int

// The codes that are sent.
const (
	success        Code = 200
	BadSyntax      Code = 500
	BadParameters  Code = 501
	NotImplemented Code = 504
	notAccepted    Code = 535
	notTaken       Code = 550
	againstPolicy  Code = 554
)

// Error is a negative reply.
type Error struct {
	Code Code
	Text string
}

// Errorf returns a negative reply.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the server answers %d %s", e.Code, e.Text))
}

// plain makes BEEP's own elements, which have no namespace.
var plain xmltree.Namespace

func (e *Error) element() *xmltree.Element {
	return plain.Text("error", e.Text).With("code", strconv.Itoa(int(e.Code)))
}

// errorIn reads an error element.
func errorIn(e *xmltree.Element) error {
	code, err := strconv.Atoi(e.Attr("code"))
	if err != nil || !e.Is("", "error") {
		return poorlyFormed("<%s> is not the reply that was due", e.Tag())
	}
	return &Error{Code(code), e.Token()}
}

// MediaType is the type of a message's body.
type MediaType string

// beepXML is the type of BEEP's own messages. They have no XML declaration (RFC 3080, 6.4).
const beepXML MediaType = "application/beep+xml"

// message is a whole MSG, RPY or ERR. Its payload is a MIME entity.
type message struct {
	keyword keyword
	number  msgno
	payload []byte
	// tooLong is set if the payload was dropped for its size.
	tooLong bool
}

func entity(kind MediaType, body []byte) []byte {
	return slices.Concat([]byte("Content-Type: "+kind+"\r\n\r\n"), body)
}

func elementEntity(e *xmltree.Element) []byte {
	return entity(beepXML, append(e.Append(nil), "\r\n"...))
}

// body returns what follows the MIME headers. A message that names no type is taken to have the right one.
func (m *message) body(kind MediaType) ([]byte, *Error) {
	if m.tooLong {
		return nil, Errorf(againstPolicy, "a message holds at most %d bytes", maxRequest)
	}
	in := bufio.NewReader(bytes.NewReader(m.payload))
	headers, err := textproto.NewReader(in).ReadMIMEHeader()
	if err != nil {
		return nil, Errorf(BadSyntax, "a message starts with its MIME headers, if any, and an empty line")
	}
	got, parameters, err := mime.ParseMediaType(cmp.Or(headers.Get("Content-Type"), string(kind)))
	if err != nil || MediaType(got) != kind {
		return nil, Errorf(BadSyntax, "the Content-Type on this channel is %s", kind)
	}
	if !isOneOf(parameters["charset"], "", "us-ascii", "utf-8", "utf-16", "utf-16be", "utf-16le") {
		return nil, Errorf(NotImplemented, "the charset is UTF-8 or UTF-16")
	}
	if !isOneOf(headers.Get("Content-Transfer-Encoding"), "", "binary", "8bit", "7bit") {
		return nil, Errorf(NotImplemented, "the Content-Transfer-Encoding is binary")
	}
	body, _ := io.ReadAll(in) // from memory
	return body, nil
}

func isOneOf(text string, words ...string) bool { return slices.Contains(words, strings.ToLower(text)) }

// element reads one of BEEP's own messages.
func (m *message) element() (*xmltree.Element, *Error) {
	body, refusal := m.body(beepXML)
	if refusal != nil {
		return nil, refusal
	}
	return parseElement(body)
}

func parseElement(text []byte) (*xmltree.Element, *Error) {
	e, err := xmltree.Parse(text)
	if err != nil {
		return nil, Errorf(BadSyntax, "%v", err)
	}
	return e, nil
}

// expect reads a reply of BEEP's own, which is the element of that name or else an error.
func (m *message) expect(name string) (*xmltree.Element, error) {
	e, refusal := m.element()
	if refusal != nil {
		return nil, poorlyFormed("in a reply: %s", refusal.Text)
	}
	if m.keyword == errFrame || !e.Is("", name) {
		return nil, errorIn(e)
	}
	return e, nil
}
