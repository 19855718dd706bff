package srrp

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

const endOfMessage = 0

// Limits on a request. One with 64 name servers of the longest names is under 24 KiB.
const (
	maxLine    = 1024
	maxRequest = 32 << 10
)

var (
	errNotSRRP  = errors.New("the first line is not COMMAND OBJECT SRRP/VERSION")
	errTooLarge = fmt.Errorf("a request has at most %d bytes, and a line %d", maxRequest, maxLine)

	headerSyntax    = regexp.MustCompile(`^[ \t]*([!-~]+)[ \t]+([!-~]+)[ \t]+[Ss][Rr][Rr][Pp]/(\d+\.\d+)[ \t]*$`)
	attributeSyntax = regexp.MustCompile(`^[A-Za-z0-9-]+$`)
)

// attribute is an attribute's name, in lower case.
type attribute string

const (
	registrarID   attribute = "registrar-id"
	registrarAuth attribute = "registrar-auth"
	domainName    attribute = "domain-name"
	domainAuth    attribute = "domain-auth"
	newDomainAuth attribute = "domain-pw-set"
	expiryDate    attribute = "expiry-date"
	createdDate   attribute = "created-date"
	clusterID     attribute = "cluster-id"
	status        attribute = "status"
	getSpecific   attribute = "get-specific"
	text          attribute = "text"
)

func (a attribute) isSecret() bool {
	return a == registrarAuth || a == domainAuth || a == newDomainAuth
}

func isPrintable(c rune) bool { return ' ' <= c && c <= '~' || 0xa0 <= c && c <= 0xff }

// readLines decodes a request from ISO-8859-1, up to NUL or the end of input, and drops its empty lines.
// It stops with errNotSRRP as soon as the first line proves to be no header.
func readLines(in io.ByteReader) ([]string, error) {
	var lines []string
	var line []rune
	for size := 0; size < maxRequest && len(line) < maxLine; size++ {
		c, err := in.ReadByte()
		if err != nil && !errors.Is(err, io.EOF) {
			return lines, err
		}
		ended := err != nil || c == endOfMessage
		if !ended && c != '\n' {
			line = append(line, rune(c))
			continue
		}
		whole := strings.TrimSuffix(string(line), "\r")
		if lines == nil && !headerSyntax.MatchString(whole) {
			return nil, errNotSRRP
		} else if strings.Trim(whole, " \t") != "" {
			lines = append(lines, whole)
		}
		if line = line[:0]; ended {
			return lines, nil
		}
	}
	return lines, errTooLarge
}

type request struct {
	command string // both words, in capitals
	pairs   []pair
}

// parse reads what [readLines] returned. It never quotes a line in its refusal, since a mistyped one may hold a password.
func parse(lines []string) (*request, *reply) {
	header := headerSyntax.FindStringSubmatch(lines[0])
	if header[3] != version {
		return nil, refuse(badVersion, "this server speaks SRRP/%s", version)
	}
	r := &request{command: strings.ToUpper(header[1] + " " + header[2])}
	for i, line := range lines[1:] {
		name, value, ok := strings.Cut(line, "=")
		if name = strings.Trim(name, " \t"); !ok || !attributeSyntax.MatchString(name) {
			return nil, refuse(badAttribute, "line %d is not attribute=value", i+2)
		}
		a := attribute(strings.ToLower(name))
		if !a.isSecret() {
			value = strings.Trim(value, " \t")
		}
		if strings.ContainsFunc(value, func(c rune) bool { return !isPrintable(c) }) {
			return nil, refuse(badValue, "line %d holds a character that is not printable in ISO-8859-1", i+2)
		}
		r.pairs = append(r.pairs, pair{a, value})
	}
	return r, nil
}

func (r *request) values(a attribute) (values []string) {
	for _, p := range r.pairs {
		if p.attribute == a {
			values = append(values, p.value)
		}
	}
	return values
}

func (r *request) has(a attribute) bool { return r.values(a) != nil }

// value returns an attribute that comes at most once, or "".
func (r *request) value(a attribute) string { return append(r.values(a), "")[0] }

// withoutSecrets returns the request as it is kept for evidence.
func (r *request) withoutSecrets() []byte {
	out := fmt.Appendf(nil, "%s SRRP/%s\r\n", r.command, version)
	for _, p := range r.pairs {
		if !p.attribute.isSecret() {
			out = fmt.Appendf(out, "%s=%s\r\n", p.attribute, p.value)
		}
	}
	return out
}
