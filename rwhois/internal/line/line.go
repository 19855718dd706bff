// Package line carries the lines of whois and RWhois, and keeps text from turning into more of them.
package line

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	// MaxRequest is the longest line that a client may send, its end included.
	MaxRequest = 1024
	// Patience is how long a client may take to send a line, or to take more of an answer.
	Patience = time.Minute
	// maxValue keeps lines well under 2,000 bytes: Debian's whois reads what lies past that as a new line.
	maxValue = 900
)

// ErrTooLong reports a request past [MaxRequest].
var ErrTooLong = fmt.Errorf("a line is at most %d bytes", MaxRequest)

// Clean returns text as valid UTF-8 with nothing in it that ends a line or steers a terminal.
func Clean(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || IsBreak(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(text, "?"))
}

// IsBreak reports whether any program takes r for the end of a line.
func IsBreak(r rune) bool {
	return r >= '\n' && r <= '\r' || r == '\u0085' || r == '\u2028' || r == '\u2029'
}

// Conn is a server's side of a connection.
type Conn struct {
	conn net.Conn
	in   *bufio.Reader
	out  *bufio.Writer
	err  error
}

type patientWriter struct{ net.Conn }

func (w patientWriter) Write(data []byte) (int, error) {
	_ = w.SetWriteDeadline(time.Now().Add(Patience)) // if that fails, so does the write
	return w.Conn.Write(data)
}

// NewConn wraps a connection.
func NewConn(conn net.Conn) *Conn {
	return &Conn{conn: conn, in: bufio.NewReaderSize(conn, MaxRequest), out: bufio.NewWriter(patientWriter{conn})}
}

// Read sends what is waiting, and returns the next line, cleaned and trimmed.
func (c *Conn) Read() (string, error) {
	if err := c.out.Flush(); err != nil {
		return "", err
	}
	_ = c.conn.SetReadDeadline(time.Now().Add(Patience)) // if that fails, so does the read
	text, err := c.in.ReadSlice('\n')
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return "", ErrTooLong
	case err != nil && (len(text) == 0 || !errors.Is(err, io.EOF)):
		return "", err
	}
	return strings.TrimSpace(Clean(string(text))), nil
}

// Printf writes one line, whatever its arguments hold.
func (c *Conn) Printf(format string, args ...any) {
	_, c.err = c.out.WriteString(Clean(fmt.Sprintf(format, args...)) + "\r\n")
}

// Value writes a value after its label: not at all if it is empty, and over several lines if it is long.
func (c *Conn) Value(label, value string) {
	for value = Clean(value); value != ""; {
		end := min(len(value), maxValue)
		for end < len(value) && !utf8.RuneStart(value[end]) {
			end--
		}
		c.Printf("%s%s", label, value[:end])
		value = value[end:]
	}
}

// Err reports that the client no longer takes what is written.
func (c *Conn) Err() error { return c.err }

// Finish sends what is waiting. It then reads on for a moment, since closing
// with input unread resets the connection, and the client would lose the answer.
func (c *Conn) Finish() {
	half, ok := c.conn.(interface{ CloseWrite() error })
	if c.out.Flush() == nil && ok && half.CloseWrite() == nil {
		_ = c.conn.SetReadDeadline(time.Now().Add(time.Second))
		_, _ = io.CopyN(io.Discard, c.conn, 1<<20)
	}
}
