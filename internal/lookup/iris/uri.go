package iris

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/shared-tld/stld/internal/dnsname"
)

// wellKnownPort is IRIS over BEEP's.
const wellKnownPort = "702"

// URI names an entity, and the authority to ask for it (RFC 3981, 7.1).
type URI struct {
	// Authority is a domain name in ASCII or an IP address, without the port.
	Authority string
	// Server is the HOST:PORT that the URI gives, if its authority is an IP address or has a port.
	Server string
	entity entity
}

var registrySyntax = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]*$`)

// ParseURI reads iris.beep:REGISTRY/[RESOLUTION]/AUTHORITY[/CLASS/NAME], or the same with the scheme iris.
func ParseURI(text string) (URI, error) {
	u, err := parseURI(text)
	if err != nil {
		return URI{}, fmt.Errorf("%q is not an IRIS URI: %w", text, err)
	}
	return u, nil
}

func parseURI(text string) (u URI, err error) {
	scheme, rest, _ := strings.Cut(text, ":")
	if !strings.EqualFold(scheme, "iris") && !strings.EqualFold(scheme, "iris.beep") {
		return u, errors.New(`it must start with "iris.beep:" or "iris:"`)
	}
	parts := strings.Split(rest, "/")
	if len(parts) == 3 {
		parts = append(parts, string(irisClass), "id")
	}
	if u.entity.registry = parseRegistryType(parts[0]); len(parts) != 5 || !registrySyntax.MatchString(string(u.entity.registry)) {
		return u, errors.New("REGISTRY//AUTHORITY/CLASS/NAME must follow the colon")
	}
	for i := 3; i < len(parts); i++ {
		if parts[i], err = url.QueryUnescape(parts[i]); err != nil {
			return u, err
		}
		if parts[i] == "" || !utf8.ValidString(parts[i]) || strings.ContainsFunc(parts[i], unicode.IsControl) {
			return u, errors.New("its class and its name are each a line of UTF-8")
		}
	}
	u.entity.class, u.entity.name = class(parts[3]), parts[4]
	return u, u.setAuthority(parts[2])
}

func (u *URI) setAuthority(text string) error {
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host = strings.TrimSuffix(strings.TrimPrefix(text, "["), "]")
	} else if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return fmt.Errorf("%q is not a port", port)
	}
	if addr, err := netip.ParseAddr(host); err == nil && addr.Zone() == "" {
		u.Authority, port = addr.String(), cmp.Or(port, wellKnownPort)
	} else if name, err := dnsname.Parse(host); err == nil && (name.IsHostname() || name.IsRoot()) {
		u.Authority = name.String()
	} else {
		return fmt.Errorf("the authority %q is neither a domain name nor an IP address", host)
	}
	if port != "" {
		u.Server = net.JoinHostPort(u.Authority, port)
	}
	return nil
}

// Request returns the request that looks up the URI's entity.
func (u URI) Request() []byte {
	return core.New("request", core.New("searchSet", u.entity.mark(core.New("lookupEntity")))).Document()
}
