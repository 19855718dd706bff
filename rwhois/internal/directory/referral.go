package directory

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
)

// Referral points to a server that is closer to the data.
type Referral struct {
	Server string // HOST:PORT
	Area   string
}

// String returns the referral's URL.
func (r Referral) String() string { return "rwhois://" + r.Server + "/auth-area=" + r.Area }

var standardPorts = map[string]string{"rwhois": "4321", "whois": "43"}

// ParseReferral reads rwhois://HOST:PORT/auth-area=AREA, or the same with whois://.
// All but the host may be left out; the area is then empty.
func ParseReferral(text string) (Referral, error) {
	full := strings.TrimSpace(text)
	if !strings.Contains(full, "://") {
		full = "rwhois://" + full
	}
	if u, err := url.Parse(full); err == nil && standardPorts[u.Scheme] != "" && isHost(u.Hostname()) && u.User == nil {
		_, area, _ := strings.Cut(strings.ToLower(u.EscapedPath()), "auth-area=")
		if port, err := strconv.ParseUint(cmp.Or(u.Port(), standardPorts[u.Scheme]), 10, 16); err == nil && port != 0 {
			return Referral{net.JoinHostPort(strings.ToLower(u.Hostname()), strconv.FormatUint(port, 10)), area}, nil
		}
	}
	return Referral{}, fmt.Errorf("%q is not a referral: write rwhois://HOST:PORT/auth-area=NAME", text)
}

func isHost(text string) bool {
	if addr, err := netip.ParseAddr(text); err == nil {
		return addr.Zone() == ""
	}
	name, err := dnsname.Parse(text)
	return err == nil && name.IsHostname() && name.String() == strings.ToLower(strings.TrimSuffix(text, "."))
}
