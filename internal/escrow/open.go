package escrow

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/ProtonMail/go-crypto/openpgp/armor"
	pgperrors "github.com/ProtonMail/go-crypto/openpgp/errors"
	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"

	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/pgp"
)

// Keys are what deposits are opened with. Either may be nil.
type Keys struct {
	// Secret decrypts. Signer must have signed each deposit.
	Secret, Signer *openpgp.Entity
}

func (k Keys) ring() (ring openpgp.EntityList) {
	for _, key := range []*openpgp.Entity{k.Secret, k.Signer} {
		if key != nil {
			ring = append(ring, key)
		}
	}
	return ring
}

// parcel is a deposit's file with its wrappings undone: PGP, then gzip, then tar, each if it is there.
type parcel struct {
	*bufio.Reader
	file    *os.File
	message *openpgp.MessageDetails
}

func (p *parcel) startsWith(offset int, mark string) bool {
	head, _ := p.Peek(offset + len(mark))
	return bytes.HasSuffix(head, []byte(mark)) && len(head) == offset+len(mark)
}

func (p *parcel) continueWith(r io.Reader) { p.Reader = bufio.NewReaderSize(r, 64<<10) }

func (p *parcel) isArchive() bool { return p.startsWith(257, "ustar") }

// open copies the file's bytes to watch as they are read.
func (k Keys) open(name string, watch io.Writer) (*parcel, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	p := &parcel{file: file}
	p.continueWith(io.TeeReader(file, watch))
	if err = p.decrypt(k); err == nil {
		err = p.unzip()
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return p, nil
}

func (p *parcel) decrypt(k Keys) (err error) {
	var in io.Reader = p.Reader
	if p.startsWith(0, "-----BEGIN PGP") {
		block, err := armor.Decode(in)
		if err != nil {
			return err
		}
		in = block.Body
	} else if first, _ := p.Peek(1); len(first) == 0 || first[0] < 0x80 || first[0] >= 0xef {
		return nil // no packet starts so, and every byte-order mark does
	}
	if p.message, err = openpgp.ReadMessage(in, k.ring(), nil, nil); errors.Is(err, pgperrors.ErrKeyIncorrect) {
		return hint.With(errors.New("it is encrypted to a key that was not given"), "name the agent's secret key with --key, or decrypt it with gpg first")
	} else if err != nil {
		return err
	}
	// A message fails if it is read again after its end, which a MultiReader never does.
	p.continueWith(io.MultiReader(p.message.UnverifiedBody))
	return nil
}

func (p *parcel) unzip() error {
	if !p.startsWith(0, "\x1f\x8b") {
		return nil
	}
	unzipped, err := gzip.NewReader(p.Reader)
	if err == nil {
		p.continueWith(unzipped)
	}
	return err
}

// member returns the first file in an archive whose name is wanted.
func (p *parcel) member(what string, wanted func(name string) bool) (io.Reader, error) {
	for archive := tar.NewReader(p.Reader); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("the archive lacks %s", what)
		} else if err != nil || header.Typeflag == tar.TypeReg && wanted(path.Base(header.Name)) {
			return archive, err
		}
	}
}

func (p *parcel) document() (io.Reader, error) {
	if !p.isArchive() {
		return p.Reader, nil
	}
	return p.member("an XML file", func(name string) bool { return strings.EqualFold(path.Ext(name), ".xml") && name[0] != '.' })
}

// finish reads to the end, where a message's integrity shows, and returns the fingerprint of the signer, if one was asked for.
func (p *parcel) finish(k Keys) (string, error) {
	if _, err := io.Copy(io.Discard, p.Reader); err != nil {
		return "", err
	}
	m := p.message
	signed := m != nil && m.IsSigned && !errors.Is(m.SignatureError, pgperrors.ErrUnknownIssuer)
	switch {
	case signed && m.SignatureError != nil:
		return "", fmt.Errorf("its signature is wrong: %w", m.SignatureError)
	case k.Signer == nil:
		return "", nil
	case signed && m.SignedBy != nil && pgp.Fingerprint(m.SignedBy.Entity) == pgp.Fingerprint(k.Signer):
		return pgp.Fingerprint(k.Signer), nil
	}
	return pgp.Fingerprint(k.Signer), p.checkDetached(k.Signer)
}

// checkDetached verifies NAME.sig, which may replace the file's extension or follow it.
func (p *parcel) checkDetached(signer *openpgp.Entity) error {
	name := p.file.Name()
	signature, err := os.ReadFile(name + ".sig")
	if err != nil {
		signature, err = os.ReadFile(strings.TrimSuffix(name, filepath.Ext(name)) + ".sig")
	}
	if err != nil {
		return fmt.Errorf("it is not signed by %s", pgp.Fingerprint(signer))
	}
	verify := openpgp.VerifyDetachedSignature
	if bytes.Contains(signature, []byte("-----BEGIN PGP")) {
		verify = openpgp.VerifyArmoredDetachedSignature
	}
	if _, err = p.file.Seek(0, io.SeekStart); err == nil {
		_, _, err = verify(openpgp.EntityList{signer}, p.file, bytes.NewReader(signature), nil)
	}
	if err != nil {
		return fmt.Errorf("its detached signature is not a right one by %s: %w", pgp.Fingerprint(signer), err)
	}
	return nil
}
