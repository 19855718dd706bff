// Package beep is the Blocks Extensible Exchange Protocol (RFC 3080) over TCP (RFC 3081), for
// profiles that give one reply to each message. It has the TLS and SASL ANONYMOUS profiles built in.
package beep

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// keyword starts a frame.
type keyword string

const (
	msgFrame keyword = "MSG"
	rpyFrame keyword = "RPY"
	errFrame keyword = "ERR"
	ansFrame keyword = "ANS"
	nulFrame keyword = "NUL"
	seqFrame keyword = "SEQ"
)

// Channel is the number of a channel.
type Channel uint32

// management is the channel that starts and closes the others.
const management Channel = 0

// msgno pairs a message with its reply.
type msgno uint32

// seqno counts the payload of one direction of a channel, modulo 2³².
type seqno uint32

const trailer = "END\r\n"

// errPoorlyFormed is what ends a session without a reply (RFC 3080, 2.2.1.1).
var errPoorlyFormed = errors.New("poorly formed BEEP frame")

func poorlyFormed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", errPoorlyFormed, fmt.Sprintf(format, args...))
}

// header is a frame's first line. In a SEQ frame, seq is the acknowledgement and size the window.
type header struct {
	keyword keyword
	channel Channel
	number  msgno
	more    bool
	seq     seqno
	size    int
}

// String returns the line of any frame but ANS, which is never sent.
func (h header) String() string {
	if h.keyword == seqFrame {
		return fmt.Sprintf("SEQ %d %d %d\r\n", h.channel, h.seq, h.size)
	}
	more := '.'
	if h.more {
		more = '*'
	}
	return fmt.Sprintf("%s %d %d %c %d %d\r\n", h.keyword, h.channel, h.number, more, h.seq, h.size)
}

// maxHeader is a little above the longest header without leading zeros.
const maxHeader = 80

// readHeader returns [io.EOF] only between frames.
func readHeader(in *bufio.Reader) (header, error) {
	line := make([]byte, 0, maxHeader)
	for len(line) < maxHeader {
		c, err := in.ReadByte()
		if errors.Is(err, io.EOF) && len(line) > 0 {
			return header{}, io.ErrUnexpectedEOF
		} else if err != nil {
			return header{}, err
		}
		if line = append(line, c); c == '\n' {
			break
		}
	}
	h, ok := parseHeader(string(line))
	if !ok {
		return h, poorlyFormed("%q is not a header", line)
	}
	return h, nil
}

func parseHeader(line string) (h header, ok bool) {
	line, ok = strings.CutSuffix(line, "\r\n")
	fields := strings.Split(line, " ")
	number := func(i int, most uint64) uint32 {
		n, err := strconv.ParseUint(fields[i], 10, 32)
		ok = ok && err == nil && n <= most
		return uint32(n)
	}
	switch h.keyword = keyword(fields[0]); {
	case h.keyword == seqFrame && len(fields) == 4:
		h.channel, h.seq, h.size = Channel(number(1, math.MaxInt32)), seqno(number(2, math.MaxUint32)), int(number(3, math.MaxInt32))
		return h, ok
	case h.keyword == ansFrame && len(fields) == 7:
		number(6, math.MaxUint32)
	case (h.keyword == msgFrame || h.keyword == rpyFrame || h.keyword == errFrame || h.keyword == nulFrame) && len(fields) == 6:
	default:
		return h, false
	}
	h.channel, h.number, h.more = Channel(number(1, math.MaxInt32)), msgno(number(2, math.MaxInt32)), fields[3] == "*"
	h.seq, h.size = seqno(number(4, math.MaxUint32)), int(number(5, math.MaxInt32))
	return h, ok && (h.more || fields[3] == ".")
}

// readPayload reads what follows a header whose size the caller has checked against the window.
func readPayload(in *bufio.Reader, size int) ([]byte, error) {
	data := make([]byte, size+len(trailer))
	if _, err := io.ReadFull(in, data); errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	if string(data[size:]) != trailer {
		return nil, poorlyFormed("no END after %d bytes", size)
	}
	return data[:size], nil
}
