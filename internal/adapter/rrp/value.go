package rrp

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

func parseName(text string) (reserve.Name, *reply) {
	name, err := reserve.ParseName(text)
	if err != nil || !name.IsHostname() || strings.Contains(text, `\`) {
		return name, refuse(badValue, "%.80q is not a name of letters, digits and inner hyphens", text)
	}
	return name, nil
}

// checkEncoding refuses a new name whose internationalized labels do not decode (RFC 3632, 2.1).
func checkEncoding(name reserve.Name) *reply {
	for ; !name.IsRoot(); name = name.Parent() {
		if err := name.CheckLabel(); err != nil && strings.HasPrefix(name.Label(), "xn--") {
			return refuse(badEncoding, "%s: %v", name.Label(), err)
		}
	}
	return nil
}

func parseAddress(text string) (netip.Addr, *reply) {
	addr, err := netip.ParseAddr(text)
	if err != nil {
		return addr, refuse(badValue, "%.80q is not an IP address", text)
	}
	return addr, nil
}

// number reads an option from low to high, or zero if it is absent.
func (r *request) number(p parameter, low, high int) (int, *reply) {
	if !r.has(p) {
		return 0, nil
	}
	if strings.Trim(r.value(p), "0123456789") != "" {
		return 0, refuse(badSyntax, "%s is a number", p)
	}
	n, err := strconv.Atoi(r.value(p))
	if err != nil || n < low || n > high {
		return 0, refuse(badValue, "%s is from %d to %d", p, low, high)
	}
	return n, nil
}

func (r *request) years() (reserve.Years, *reply) {
	years, refusal := r.number(period, 1, 99)
	return reserve.Years(years), refusal
}

func parseAll[T any](values []string, parse func(string) (T, *reply)) ([]T, *reply) {
	var all []T
	for _, text := range values {
		value, refusal := parse(text)
		if refusal != nil {
			return nil, refusal
		}
		all = append(all, value)
	}
	return all, nil
}

// parseEdits reads MOD's three forms: "new" adds, "old=" removes, and "old=new" replaces.
func parseEdits[T any](values []string, parse func(string) (T, *reply)) (remove, add []T, refusal *reply) {
	var olds, news []string
	for _, text := range values {
		if old, replacement, removes := strings.Cut(text, "="); removes {
			olds, text = append(olds, old), replacement
		}
		if text != "" {
			news = append(news, text)
		}
	}
	if remove, refusal = parseAll(olds, parse); refusal == nil {
		add, refusal = parseAll(news, parse)
	}
	return remove, add, refusal
}
