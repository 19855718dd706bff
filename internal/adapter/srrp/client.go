package srrp

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// maxResponse is far above the longest history.
const maxResponse = 1 << 20

// Message is a request or a response, as its lines.
type Message []string

// NewRequest reads a request as people write it, with or without the final NUL.
func NewRequest(written string) (Message, error) {
	written, rest, _ := strings.Cut(strings.TrimLeft(written, " \t\n"), "\x00")
	lines := strings.Split(strings.TrimRight(written, "\n"), "\n")
	if !headerSyntax.MatchString(lines[0]) {
		return nil, errNotSRRP
	}
	if strings.TrimSpace(rest) != "" || slices.ContainsFunc(lines[1:], headerSyntax.MatchString) {
		return nil, errors.New("SRRP takes one request at a time: put each in a file of its own")
	}
	for i, line := range lines {
		if strings.ContainsFunc(line, func(c rune) bool { return c > 0xff }) {
			return nil, fmt.Errorf("line %d holds a character that ISO-8859-1 lacks: write such a name in its xn-- form", i+1)
		}
	}
	return lines, nil
}

// HasPassword reports whether a request carries the registrar's password.
func (m Message) HasPassword() bool { return m.has(registrarAuth) }

// Registrar returns whom a request names as its sender, or "".
func (m Message) Registrar() string {
	if i := m.find(registrarID); i >= 0 {
		_, id, _ := strings.Cut(m[i], "=")
		return strings.TrimSpace(id)
	}
	return ""
}

// As returns the request with a registrar's ID and password, where it has none of its own.
func (m Message) As(registrar, password string) Message {
	m = slices.Clone(m)
	for _, p := range []pair{{registrarID, registrar}, {registrarAuth, password}} {
		if !m.has(p.attribute) {
			m = append(m, string(p.attribute)+"="+p.value)
		}
	}
	return m
}

func (m Message) has(a attribute) bool { return m.find(a) >= 0 }

func (m Message) find(a attribute) int {
	return slices.IndexFunc(m, func(line string) bool {
		name, _, _ := strings.Cut(line, "=")
		return strings.EqualFold(strings.TrimSpace(name), string(a))
	})
}

// Succeeded reports whether a response has the code 200.
func (m Message) Succeeded() bool { return strings.HasPrefix(m[0], "200") }

func (m Message) String() string { return strings.Join(m, "\n") }

// Send returns the response to a request. The connection serves no other.
func Send(conn io.ReadWriter, request Message) (Message, error) {
	encoded, err := charmap.ISO8859_1.NewEncoder().String(strings.Join(request, "\r\n") + "\r\n\x00")
	if err != nil {
		return nil, errors.New("the request holds a character that ISO-8859-1 lacks")
	}
	if _, err := io.WriteString(conn, encoded); err != nil {
		return nil, err
	}
	response, err := bufio.NewReader(charmap.ISO8859_1.NewDecoder().Reader(io.LimitReader(conn, maxResponse))).ReadString(endOfMessage)
	if err != nil {
		return nil, fmt.Errorf("no response in SRRP: %w", err)
	}
	return strings.Split(strings.TrimRight(response, "\r\n\x00"), "\r\n"), nil
}
