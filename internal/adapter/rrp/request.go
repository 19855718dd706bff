package rrp

import (
	"bufio"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Limits on a request. The largest that means anything has some 30 lines of under 600 bytes.
const (
	maxLine  = 1024
	maxLines = 256
)

var errTooLarge = fmt.Errorf("a request has at most %d lines of %d bytes", maxLines, maxLine)

// readLines returns the lines before a lone dot, without the empty ones. The reader's size bounds a line.
func readLines(in *bufio.Reader) ([]string, error) {
	var lines []string
	for range maxLines {
		raw, err := in.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			break
		} else if err != nil {
			return nil, err
		}
		line := strings.TrimSuffix(string(raw[:len(raw)-1]), "\r")
		if bare := strings.TrimRight(line, " \t"); bare == "." {
			return lines, nil
		} else if bare != "" {
			lines = append(lines, line)
		}
	}
	return nil, errTooLarge
}

// parameter is the name of an attribute or, with its dash, of an option, in lower case.
type parameter string

const (
	entityName  parameter = "entityname"
	domainName  parameter = "domainname"
	nameServer  parameter = "nameserver"
	newServer   parameter = "newnameserver"
	ipAddress   parameter = "ipaddress"
	status      parameter = "status"
	period      parameter = "-period"
	currentYear parameter = "-currentexpirationyear"
	approve     parameter = "-approve"
	target      parameter = "-target"
	id          parameter = "-id"
	password    parameter = "-password"
	newPassword parameter = "-newpassword"
)

func (p parameter) isOption() bool { return strings.HasPrefix(string(p), "-") }

type request struct {
	command string // in capitals
	// order lists the parameters as they first came.
	order  []parameter
	values map[parameter][]string
	lines  []string
}

// A name may hold spaces, since those in responses do.
var parameterSyntax = regexp.MustCompile(`^-?[a-z0-9][a-z0-9_ -]{0,127}$`)

func isPrintable(c rune) bool { return ' ' <= c && c <= '~' }

// parse never quotes a line in its refusal, since a mistyped one may hold a password.
func parse(lines []string) (*request, *reply) {
	if len(lines) == 0 {
		return nil, refuse(badFormat, "the request has no command")
	}
	r := &request{command: strings.ToUpper(strings.TrimSpace(lines[0])), values: map[parameter][]string{}, lines: lines}
	if _, known := commands[r.command]; !known || strings.ContainsFunc(lines[0], func(c rune) bool { return c > '~' }) {
		return nil, refuse(badCommand, "use ADD, CHECK, DEL, DESCRIBE, MOD, QUIT, RENEW, SESSION, STATUS or TRANSFER")
	}
	for i, line := range lines[1:] {
		name, value, ok := strings.Cut(line, ":")
		p := parameter(strings.ToLower(strings.TrimSpace(name)))
		if !ok || !parameterSyntax.MatchString(string(p)) {
			return nil, refuse(badFormat, "line %d is not Name:value", i+2)
		}
		if p != password && p != newPassword {
			value = strings.Trim(value, " \t")
		}
		if r.values[p] == nil {
			r.order = append(r.order, p)
		}
		r.values[p] = append(r.values[p], value)
	}
	return r, nil
}

func (r *request) has(p parameter) bool { return r.values[p] != nil }

// value returns a parameter that comes at most once, or "".
func (r *request) value(p parameter) string {
	if !r.has(p) {
		return ""
	}
	return r.values[p][0]
}
