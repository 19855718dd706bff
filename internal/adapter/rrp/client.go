package rrp

import (
	"bufio"
	"fmt"
	"io"
	"strings"
)

// Client is a registrar's end of a connection.
type Client struct {
	conn io.Writer
	in   *bufio.Reader
}

// Message is a request or a response: its lines, without the final dot.
type Message []string

// NewClient reads the banner.
func NewClient(conn io.ReadWriter) (*Client, error) {
	c := &Client{conn, bufio.NewReaderSize(conn, maxLine)}
	banner, err := c.receive()
	if err == nil && !strings.Contains(banner[0], "RRP") {
		err = fmt.Errorf("%.80q is not the banner of an RRP server", banner[0])
	}
	return c, err
}

// Send returns the response to a request.
func (c *Client) Send(request Message) (Message, error) {
	if _, err := io.WriteString(c.conn, strings.Join(request, "\r\n")+"\r\n.\r\n"); err != nil {
		return nil, err
	}
	return c.receive()
}

func (c *Client) receive() (Message, error) {
	lines, err := readLines(c.in)
	if err == nil && len(lines) == 0 {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, fmt.Errorf("no response in RRP: %w", err)
	}
	return lines, nil
}

// Split returns the requests in a text. The last needs no dot.
func Split(text string) (requests []Message) {
	var request Message
	for line := range strings.SplitSeq(text+"\n.", "\n") {
		if bare := strings.TrimSpace(line); bare == "." && request != nil {
			requests, request = append(requests, request), nil
		} else if bare != "" && bare != "." {
			request = append(request, line)
		}
	}
	return requests
}

// Login returns a SESSION request.
func Login(registrar, password string) Message {
	return Message{"session", "-Id:" + registrar, "-Password:" + password}
}

// Registrar returns whom a SESSION request logs in, or "" for any other request.
func (m Message) Registrar() string {
	if r, refusal := parse(m); refusal == nil && r.command == "SESSION" {
		return r.value(id)
	}
	return ""
}

// Succeeded reports whether a response has one of the codes from 200.
func (m Message) Succeeded() bool { return strings.HasPrefix(m[0], "2") }

func (m Message) String() string { return strings.Join(m, "\n") + "\n." }
