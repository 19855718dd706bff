package config

import (
	"fmt"
	"net"
	"strconv"
	"strings"
)

// Listener is where a protocol is served: nowhere, or at one or more addresses.
type Listener struct{ Addresses []string }

// Set reads "off", or HOST:PORT with commas between several.
func (l *Listener) Set(text string) error {
	l.Addresses = nil
	if strings.EqualFold(strings.TrimSpace(text), "off") {
		return nil
	}
	for address := range strings.SplitSeq(text, ",") {
		address = strings.TrimSpace(address)
		_, port, err := net.SplitHostPort(address)
		if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
			return fmt.Errorf(`%q is not an address: write HOST:PORT, or "off"`, address)
		}
		l.Addresses = append(l.Addresses, address)
	}
	return nil
}

// UnmarshalText is [Listener.Set].
func (l *Listener) UnmarshalText(text []byte) error { return l.Set(string(text)) }

func (l *Listener) String() string {
	if len(l.Addresses) == 0 {
		return "off"
	}
	return strings.Join(l.Addresses, ",")
}

// Type names the value in a command's help.
func (*Listener) Type() string { return "address" }

// Listeners has a listener for each protocol.
type Listeners struct {
	DNS     Listener `toml:"dns"`
	Whois   Listener `toml:"whois"`
	RWhois  Listener `toml:"rwhois"`
	RRP     Listener `toml:"rrp"`
	SRRP    Listener `toml:"srrp"`
	SRSP    Listener `toml:"srsp"`
	SMTP    Listener `toml:"smtp"`
	EPP     Listener `toml:"epp"`
	IRIS    Listener `toml:"iris"`
	HTTPS   Listener `toml:"https"`
	Metrics Listener `toml:"metrics"`
	Journal Listener `toml:"journal"`
}

// Named is a listener with its name, which is both its setting and its flag.
type Named struct {
	*Listener
	Name, Serves string
	port         int
}

// All lists the listeners.
func (l *Listeners) All() []Named {
	return []Named{
		{&l.DNS, "dns", "DNS queries, updates and transfers", 5300},
		{&l.Whois, "whois", "whois", 4343},
		{&l.RWhois, "rwhois", "RWhois", 4321},
		{&l.RRP, "rrp", "RRP, over TLS", 6480},
		{&l.SRRP, "srrp", "SRRP, over TLS", 6490},
		{&l.SRSP, "srsp", "SRSP, over TCP", 6500},
		{&l.SMTP, "smtp", "SRSP, by mail", 0},
		{&l.EPP, "epp", "EPP, over TLS", 7700},
		{&l.IRIS, "iris", "IRIS, over BEEP", 7020},
		{&l.HTTPS, "https", "RDAP and the registrars' portal", 8443},
		{&l.Metrics, "metrics", "/metrics and /healthz", 9053},
		{&l.Journal, "journal", "the journal, to followers", 0},
	}
}

func defaultListeners() (l Listeners) {
	for _, named := range l.All() {
		if named.port != 0 {
			named.Addresses = []string{"127.0.0.1:" + strconv.Itoa(named.port)}
		}
	}
	return l
}
