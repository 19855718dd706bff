package pgpmime

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Reader cuts a stream into signed messages, each of which ends at its closing boundary (draft-crispin-srs-00, 3.2).
// Lines may end in LF or CRLF, and come out with CRLF, which is the form that was signed.
type Reader struct {
	in    *bufio.Reader
	limit int
}

// NewReader reads messages of at most limit bytes.
func NewReader(in io.Reader, limit int) *Reader { return &Reader{bufio.NewReader(in), limit} }

// ErrTooLarge reports a message past the reader's limit.
var ErrTooLarge = errors.New("the message is too large")

// Await returns once the next message has begun, or with [io.EOF] if there is none.
func (r *Reader) Await() error {
	for range r.limit {
		c, err := r.in.ReadByte()
		if err != nil {
			return err
		}
		if c != '\r' && c != '\n' && c != ' ' && c != '\t' {
			return r.in.UnreadByte()
		}
	}
	return ErrTooLarge
}

// Next reads one message, and not a byte more, since nothing need follow its boundary. After an error, the stream is lost.
func (r *Reader) Next() (*Entity, error) {
	if err := r.Await(); err != nil {
		return nil, err
	}
	raw, err := r.line(nil, nil)
	if bytes.HasPrefix(raw, []byte("From ")) {
		raw = nil // a mail server's pipe, or a mailbox, puts this line first
	}
	for err == nil && !bytes.HasSuffix(raw, []byte(crlf+crlf)) {
		raw, err = r.line(raw, nil)
	}
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(raw, []byte("From ")) {
		return nil, errors.New("the message starts with two mailbox lines")
	}
	head, err := Parse(raw)
	if err != nil {
		return nil, err
	}
	if !head.IsSigned() || head.parameters["boundary"] == "" {
		return nil, ErrNotSigned
	}
	for closing := []byte("--" + head.parameters["boundary"] + "--"); ; {
		start := len(raw)
		if raw, err = r.line(raw, closing); err != nil {
			return nil, err
		}
		if bytes.HasPrefix(raw[start:], closing) {
			return Parse(raw)
		}
	}
}

// line appends a line to raw. It ends early if it equals closing.
func (r *Reader) line(raw, closing []byte) ([]byte, error) {
	start, afterCR := len(raw), false
	for len(raw)+len(crlf) <= r.limit {
		if closing != nil && bytes.Equal(raw[start:], closing) {
			return append(raw, crlf...), nil
		}
		switch c, err := r.in.ReadByte(); {
		case errors.Is(err, io.EOF):
			return nil, errors.New("the message ends before its closing boundary")
		case err != nil:
			return nil, err
		case c == '\n':
			return append(raw, crlf...), nil
		case afterCR || c == 0:
			// Neither would survive in a certificate that is mailed, or kept as text.
			return nil, errors.New("the message holds a NUL, or a CR that ends no line")
		case c == '\r':
			afterCR = true
		default:
			raw = append(raw, c)
		}
	}
	return nil, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, r.limit)
}
