package beep

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

// recording is a connection whose input is all there at the start.
type recording struct {
	net.Conn
	in  io.Reader
	out bytes.Buffer
}

func (r *recording) Read(data []byte) (int, error)  { return r.in.Read(data) }
func (r *recording) Write(data []byte) (int, error) { return r.out.Write(data) }
func (*recording) SetDeadline(time.Time) error      { return nil }
func (*recording) SetWriteDeadline(time.Time) error { return nil }
func (*recording) RemoteAddr() net.Addr             { return &net.TCPAddr{} }
func (*recording) Close() error                     { return nil }

// wroteFrames fails unless all that was written, up to any TLS, is whole frames.
func (r *recording) wroteFrames(t *testing.T) {
	for in := bufio.NewReader(&r.out); ; {
		h, err := readHeader(in)
		if errors.Is(err, io.EOF) {
			return
		}
		if check(t, err); h.keyword != seqFrame {
			payload, err := readPayload(in, h.size)
			if check(t, err); bytes.Contains(payload, []byte("<proceed/>")) {
				return
			}
		}
	}
}

func FuzzHeader(f *testing.F) {
	for frame := range poorFrames {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, text string) {
		h, err := readHeader(bufio.NewReader(strings.NewReader(text)))
		if err != nil || h.keyword == ansFrame {
			return
		}
		if again, ok := parseHeader(h.String()); !ok || again != h || h.size < 0 {
			t.Fatalf("%q was read as %q, and that as %q", text, h, again)
		}
	})
}

// FuzzServer sends two messages on channel 0 in right frames, so that mutations reach them, and then any bytes.
func FuzzServer(f *testing.F) {
	for frame := range poorFrames {
		f.Add(startOf(1, echo, ""), startOf(3, anonymousProfile, "<blob>AA==</blob>"), frame)
	}
	f.Add(startOf(1, echo, ""), "<close number='1' code='200'/>", "SEQ 1 0 1\r\n")
	f.Add(startOf(1, tlsProfile, "<ready/>"), "<close code='200'/>", "")
	f.Fuzz(func(t *testing.T, first, second, rest string) {
		p := &peer{sent: map[int]int{0: 52}}
		conn := &recording{in: strings.NewReader(greetings + p.frame("MSG", 0, 1, ".", xmlType+first) + p.frame("MSG", 0, 2, ".", xmlType+second) + rest)}
		server := newServer()
		server.Answer = func(r Request) ([]byte, *Error) { return bytes.Repeat(r.Body, 3), nil }
		server.Serve(t.Context(), conn)
		conn.wroteFrames(t)
	})
}

func FuzzClient(f *testing.F) {
	p := &peer{sent: map[int]int{0: 52}}
	opening := greetings + p.frame("RPY", 0, 1, ".", xmlType+"<profile uri='"+echo+"'/>")
	f.Add(opening + "MSG 1 0 . 0 0\r\nEND\r\nRPY 1 2 . 0 4\r\n\r\nhiEND\r\n")
	for frame := range poorFrames {
		f.Add(opening + frame)
	}
	f.Fuzz(func(t *testing.T, frames string) {
		conn := &recording{in: strings.NewReader(frames)}
		if c, err := NewClient(conn, "example"); err == nil {
			if channel, err := c.Start(echo); err == nil {
				c.Ask(channel, "text/plain", make([]byte, 5000))
			}
		}
		conn.wroteFrames(t)
	})
}
