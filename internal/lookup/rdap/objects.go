package rdap

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/lookup"
)

// answer turns the public view's objects into RDAP's.
type answer struct {
	*lookup.View
	base string // this service's URL, as the client called it
}

func (a answer) self(path string) []link {
	return []link{{a.base + path, "self", a.base + path, mediaType}}
}

var capital = regexp.MustCompile(`[A-Z]`)

// statuses maps EPP's words to RDAP's (RFC 8056, 2): all but two only gain spaces.
func statuses(epp []string) (words []string) {
	for _, status := range epp {
		switch status {
		case "ok":
			status = "active"
		case "linked":
			status = "associated"
		}
		words = append(words, strings.ToLower(capital.ReplaceAllString(status, " $0")))
	}
	return words
}

func events(dates lookup.Dates, more ...event) []event {
	all := append([]event{{"registration", dates.Created}, {"last changed", dates.Updated}, {"transfer", dates.Transferred}}, more...)
	return slices.DeleteFunc(all, func(e event) bool { return e.Date == 0 })
}

func (a answer) domain(d *lookup.Domain) object {
	path := "domain/" + d.Name.String()
	o := object{
		Class: "domain", Handle: string(d.Handle), LDHName: d.Name.String(), UnicodeName: lookup.UnicodeName(d.Name),
		Status: statuses(d.AllStatuses()), Events: events(d.Dates, event{"expiration", d.Expires}),
		SecureDNS: &secureDNS{DelegationSigned: d.IsSigned()}, Entities: []object{a.entity(d.Registrar)}, Links: a.self(path),
		// No status of RDAP says that a name has expired.
		Remarks: []notice{{"Status in DNS", []string{string(d.Standing)}}},
	}
	for _, name := range d.NameServers {
		if host := a.Host(name); host != nil {
			server := a.nameserver(host)
			server.Entities, server.Events = nil, nil // those are one link away
			o.Nameservers = append(o.Nameservers, server)
		}
	}
	for _, ds := range d.DS {
		o.SecureDNS.DS = append(o.SecureDNS.DS, dsData{ds.KeyTag, ds.Algorithm, ds.DigestType, fmt.Sprintf("%X", ds.Digest)})
	}
	// A related link that equals the self link would send clients round for ever (RFC 9083, 4.2).
	if service := strings.TrimSuffix(d.Registrar.RDAP, "/") + "/"; service != "/" && !strings.EqualFold(service, a.base) {
		o.Links = append(o.Links, link{a.base + path, "related", service + path, mediaType})
	}
	if server := d.Registrar.RWhois; server != "" {
		o.Links = append(o.Links, link{a.base + path, "alternate", "rwhois://" + server + "/auth-area=" + d.Name.String(), ""})
	}
	return o
}

func (a answer) nameserver(h *lookup.Host) object {
	o := object{
		Class: "nameserver", Handle: string(h.Handle), LDHName: h.Name.String(), UnicodeName: lookup.UnicodeName(h.Name),
		Status: statuses(h.Statuses), Events: events(h.Dates), Links: a.self("nameserver/" + h.Name.String()),
	}
	for _, addr := range h.Addresses {
		if addr.Is4() {
			o.Addresses.V4 = append(o.Addresses.V4, addr)
		} else {
			o.Addresses.V6 = append(o.Addresses.V6, addr)
		}
	}
	if h.Registrar != nil {
		o.Entities = []object{a.entity(h.Registrar)}
	}
	return o
}

func (a answer) entity(r *lookup.Registrar) object {
	path := "entity/" + string(r.ID)
	o := object{
		Class: "entity", Handle: string(r.ID), Roles: []string{"registrar"}, Card: cardOf(r.Name),
		Events: events(lookup.Dates{Created: r.Created}), Links: a.self(path),
	}
	if r.RDAP != "" {
		o.Links = append(o.Links, link{a.base + path, "about", r.RDAP, ""})
	}
	return o
}
