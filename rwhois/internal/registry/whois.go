package registry

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/rwhois/internal/line"
)

// maxHosts is how many of the hosts at one address are shown.
const maxHosts = 50

// Whois answers one query a connection (RFC 3912).
type Whois struct {
	Source lookup.Source
	Allow  func(netip.Addr) bool
	Log    *slog.Logger
}

// Handle serves one connection.
func (w Whois) Handle(_ context.Context, conn net.Conn) {
	out := page{line.NewConn(conn)}
	defer out.Finish()
	request, err := out.Read()
	switch {
	case errors.Is(err, line.ErrTooLong):
		out.Printf("%% Error: %v", err)
	case err != nil:
	case !w.Allow(listen.Peer(conn.RemoteAddr())):
		out.Printf("%% Error: too many requests; try again in a few seconds")
	case request == "" || request == "?" || strings.EqualFold(request, "help"):
		out.Printf("%% Ask for a domain, a name server or a registrar, by its name, its address or its ID.")
		out.Printf(`%% To choose among them, put "domain", "host" or "registrar" in front.`)
	default:
		var found findings
		if err := lookup.Read(w.Source, func(v *lookup.View) { found = find(v, request) }); err != nil {
			w.Log.Error("cannot answer a whois query", "error", err)
			out.Printf("%% Error: the registry cannot be read")
			return
		}
		out.findings(found)
	}
}

// findings holds the objects of the first kind that has any.
type findings struct {
	subject   string
	domain    *lookup.Domain
	hosts     []*lookup.Host
	moreHosts bool
	registrar *lookup.Registrar
}

type kind string

var keywords = map[string]kind{"domain": "domain", "host": "host", "nameserver": "host", "registrar": "registrar"}

func find(v *lookup.View, request string) (f findings) {
	keyword, rest, two := strings.Cut(request, " ")
	only := kind("")
	if k := keywords[strings.ToLower(keyword)]; k != "" && two {
		only, request = k, strings.TrimSpace(rest)
	}
	wants := func(k kind) bool { return (only == "" || only == k) && f.domain == nil && f.hosts == nil }
	f.subject = strings.TrimPrefix(request, "=") // some clients ask for an exact match so
	name, err := reserve.ParseName(f.subject)
	if wants("domain") && err == nil {
		if f.domain = v.Domain(name); f.domain == nil {
			f.domain = v.DomainByHandle(f.subject)
		}
	}
	if addr, notAddress := netip.ParseAddr(f.subject); wants("host") && notAddress == nil {
		f.hosts, f.moreHosts = lookup.Take(v.HostsAt(addr), maxHosts)
	} else if wants("host") && err == nil {
		if host := v.Host(name); host != nil {
			f.hosts = append(f.hosts, host)
		} else if host := v.HostByHandle(f.subject); host != nil {
			f.hosts = append(f.hosts, host)
		}
	}
	if wants("registrar") {
		f.registrar = findRegistrar(v, f.subject)
	}
	return f
}

func findRegistrar(v *lookup.View, text string) *lookup.Registrar {
	if r := v.Registrar(text); r != nil {
		return r
	}
	for r := range v.Registrars() {
		if strings.EqualFold(r.Name, text) {
			return r
		}
	}
	return nil
}

// page writes the labels that clients of other registries know.
type page struct{ *line.Conn }

func (p page) field(label string, values ...string) {
	for _, value := range values {
		p.Value(label+": ", value)
	}
}

func (p page) date(label string, at reserve.Instant) {
	if at != 0 {
		p.field(label, at.String())
	}
}

func (p page) findings(f findings) {
	switch {
	case f.domain != nil:
		p.domain(f.domain)
	case f.registrar != nil:
		p.registrar(f.registrar)
	case f.hosts == nil:
		p.Printf(`No match for "%s"`, f.subject)
	}
	for i, host := range f.hosts {
		if i > 0 {
			p.Printf("")
		}
		p.host(host)
	}
	if f.moreHosts {
		p.Printf("%% Only the first %d hosts are shown.", maxHosts)
	}
}

func (p page) domain(d *lookup.Domain) {
	p.field("Domain Name", d.Name.String())
	p.field("Internationalized Domain Name", lookup.UnicodeName(d.Name))
	p.field("Registry Domain ID", string(d.Handle))
	p.registrar(d.Registrar)
	p.field("Domain Status", string(d.Standing))
	p.field("Domain Status", slices.DeleteFunc(d.AllStatuses(), func(s string) bool { return s == string(d.Standing) })...)
	p.date("Creation Date", d.Created)
	p.date("Updated Date", lastChange(d.Dates))
	p.date("Registry Expiry Date", d.Expires)
	for _, host := range d.NameServers {
		p.field("Name Server", host.String())
	}
	if d.IsSigned() {
		p.field("DNSSEC", "signedDelegation")
	} else {
		p.field("DNSSEC", "unsigned")
	}
	for _, ds := range d.DS {
		p.field("DNSSEC DS Data", ds.String())
	}
	if d.Registrar.RWhois != "" {
		p.field("ReferralServer", "rwhois://"+d.Registrar.RWhois+"/")
	}
}

func (p page) host(h *lookup.Host) {
	p.field("Server Name", h.Name.String())
	p.field("Registry Host ID", string(h.Handle))
	for _, addr := range h.Addresses {
		p.field("IP Address", addr.String())
	}
	p.field("Host Status", h.Statuses...)
	p.date("Creation Date", h.Created)
	p.date("Updated Date", lastChange(h.Dates))
	if h.Registrar != nil {
		p.registrar(h.Registrar)
	}
}

func (p page) registrar(r *lookup.Registrar) {
	p.field("Registrar", r.Name)
	p.field("Registrar ID", string(r.ID))
	p.field("Registrar WHOIS Server", r.RWhois)
	p.field("Registrar RDAP Server", r.RDAP)
}
