package query

import (
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/shared-tld/stld/internal/dnsname"
)

// Term is one condition on an object.
type Term struct {
	Attribute string // empty for any
	// Keys are the folded value and, if it spells a name or an address in another way, the usual spelling last.
	Keys []string
	// AnyStart and AnyEnd stand for an asterisk there.
	AnyStart, AnyEnd bool
}

// Fold returns the form in which values are compared.
func Fold(value string) string { return norm.NFC.String(strings.ToLower(value)) }

func newTerm(attribute, value string) (Term, bool) {
	t := Term{Attribute: attribute}
	value, t.AnyStart = strings.CutPrefix(value, "*")
	value, t.AnyEnd = strings.CutSuffix(value, "*")
	t.Keys = []string{Fold(value)}
	if addr, err := netip.ParseAddr(value); err == nil && t.IsExact() {
		t.Keys = append(t.Keys, addr.Unmap().String())
	} else if name, err := dnsname.Parse(value); err == nil && t.IsExact() && name.IsHostname() {
		t.Keys = append(t.Keys, name.String())
	}
	t.Keys = slices.Compact(t.Keys)
	return t, value != ""
}

// IsExact reports whether the term has no asterisk.
func (t Term) IsExact() bool { return !t.AnyStart && !t.AnyEnd }

// Key returns the value in its usual spelling.
func (t Term) Key() string { return t.Keys[len(t.Keys)-1] }

// Matches reports whether a folded value meets the term.
func (t Term) Matches(folded string) bool {
	switch {
	case t.AnyStart && t.AnyEnd:
		return strings.Contains(folded, t.Key())
	case t.AnyStart:
		return strings.HasSuffix(folded, t.Key())
	case t.AnyEnd:
		return strings.HasPrefix(folded, t.Key())
	}
	return slices.Contains(t.Keys, folded)
}

// Name returns the term's place in the tree of names (RFC 2167, 2.5.1): that of a domain name, an ID or a mail address.
func (t Term) Name() (dnsname.Name, bool) {
	text := t.Key()[strings.LastIndex(t.Key(), "@")+1:]
	name, err := dnsname.Parse(text)
	_, notAddress := netip.ParseAddr(text)
	return name, t.IsExact() && err == nil && notAddress != nil && !strings.ContainsAny(text, " /")
}
