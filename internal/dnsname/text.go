package dnsname

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/miekg/dns"
	"golang.org/x/net/idna"
)

const acePrefix = "xn--"

// Parse reads a name as people write it: in any case, with or without the
// final dot, in Unicode or with a zone file's escapes.
func Parse(text string) (Name, error) {
	ascii, err := toASCII(text)
	if err != nil {
		return Root, fmt.Errorf("%q is not a domain name: %w", text, err)
	}
	var wire [MaxWire + 1]byte
	size, err := dns.PackDomainName(dns.Fqdn(ascii), wire[:], 0, nil, false)
	if err == nil && text != "" && !escapesPastByte(ascii) {
		if name, _, err := FromWire(wire[:size]); err == nil {
			return name, nil
		}
	}
	return Root, fmt.Errorf("%q is not a domain name", text)
}

// escapesPastByte finds an escape such as \353, which miekg/dns would wrap round to another letter.
func escapesPastByte(text string) bool {
	for i := 0; i < len(text); i++ {
		if text[i] == '\\' {
			i++
			if number, err := strconv.ParseUint(text[i:min(i+3, len(text))], 10, 16); err == nil && number > 255 {
				return true
			}
		}
	}
	return false
}

// MustParse is [Parse] for constants.
func MustParse(text string) Name {
	name, err := Parse(text)
	if err != nil {
		panic(err)
	}
	return name
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}

func toASCII(text string) (string, error) {
	if isASCII(text) {
		return text, nil
	}
	if !utf8.ValidString(text) {
		return "", errors.New("it is not UTF-8")
	}
	labels := strings.Split(text, ".")
	for i, label := range labels {
		if isASCII(label) {
			continue
		}
		ascii, err := idna.Lookup.ToASCII(label)
		if err != nil {
			return "", err
		}
		labels[i] = ascii
	}
	return strings.Join(labels, "."), nil
}

// FQDN returns the name as a zone file writes it, with the final dot.
func (n Name) FQDN() string {
	text, _, _ := dns.UnpackDomainName(n.Wire(), 0)
	return text
}

// String returns the name without the final dot; the root is ".".
// It holds printable ASCII only.
func (n Name) String() string {
	if n.IsRoot() {
		return "."
	}
	text := n.FQDN()
	return text[:len(text)-1]
}

// Unicode is [Name.String] with valid A-labels turned into U-labels.
func (n Name) Unicode() string {
	text := n.String()
	if strings.Contains(text, acePrefix) && n.IsHostname() {
		if u, err := idna.Registration.ToUnicode(text); err == nil {
			return u
		}
	}
	return text
}

// MarshalText returns [Name.String].
func (n Name) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// UnmarshalText is [Parse].
func (n *Name) UnmarshalText(text []byte) (err error) {
	*n, err = Parse(string(text))
	return err
}

// IsHostname reports whether every label is made of letters, digits and inner hyphens.
func (n Name) IsHostname() bool {
	for label := range strings.SplitSeq(strings.TrimSuffix(n.key, "\x00"), "\x00") {
		if !isLDH(label) {
			return false
		}
	}
	return true
}

func isLDH(label string) bool {
	for _, c := range []byte(label) {
		if (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '-' {
			return false
		}
	}
	return label != "" && label[0] != '-' && label[len(label)-1] != '-'
}

// CheckLabel says why the first label is neither plain LDH nor an IDNA2008 A-label.
func (n Name) CheckLabel() error {
	label := n.Label()
	switch {
	case !isLDH(label):
		return errors.New("a label holds only letters, digits and inner hyphens")
	case len(label) < len(acePrefix) || label[2:4] != "--":
		return nil
	case !strings.HasPrefix(label, acePrefix):
		return errors.New("hyphens in the third and fourth places are kept for xn-- (RFC 5891, 4.2.3.1)")
	}
	u, err := idna.Registration.ToUnicode(label)
	if err == nil {
		back, err := idna.Registration.ToASCII(u)
		if err == nil && back == label && permitted([]rune(u)) {
			return nil
		}
	}
	return errors.New("it is not a valid IDNA2008 A-label")
}
