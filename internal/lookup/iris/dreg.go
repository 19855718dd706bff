package iris

import (
	"regexp"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/internal/xmltree"
)

// domain returns dreg's result for a domain (RFC 3982, 3.2.2).
func (q *search) domain(d *lookup.Domain) *xmltree.Element {
	e := dreg.New("domain", dreg.Text("domainName", d.Name.String()), unicodeName(dreg, d.Name), dreg.Text("domainHandle", string(d.Handle)))
	for _, host := range d.NameServers {
		e.Add(q.reference(dreg.New("nameServer"), "host", entity{dreg1, hostName, host.String()}))
	}
	id, registered := string(d.Registrar.ID), d.Created
	if slices.Contains(d.Statuses, "pendingCreate") {
		registered = 0
	}
	e.Add(dregStatus(d),
		q.reference(dreg.New("registrar", english(core, "displayName", d.Registrar.Name)), "registrationAuthority", entity{dreg1, registrarClass, id}),
		dateTime(dreg, "initialDelegationDateTime", registered), dateTime(dreg, "expirationDateTime", d.Expires),
		q.reference(core.New("seeAlso"), "simpleEntity", entity{dreg1, localClass, id}))
	if !slices.ContainsFunc(q.referred, func(r *lookup.Registrar) bool { return r.ID == d.Registrar.ID }) {
		q.referred = append(q.referred, d.Registrar)
		q.additional = append(q.additional, q.registrar(d.Registrar), q.referral(dreg1, d.Registrar))
	}
	return q.result(e, entity{dreg1, domainName, d.Name.String()})
}

// dregStatus has fewer words than the registry. So the first is described by the word
// that DNS shows, and <other> lists the words of EPP.
func dregStatus(d *lookup.Domain) *xmltree.Element {
	state := "assignedAndInactive"
	switch {
	case d.Delegated:
		state = "assignedAndActive"
	case slices.Contains(d.Statuses, "pendingCreate"):
		state = "reservedDelegation"
	case slices.Contains(d.Statuses, "pendingDelete"):
		state = "revoked"
	case slices.Contains(d.Statuses, "clientHold") || slices.Contains(d.Statuses, "serverHold"):
		state = "assignedAndOnHold"
	}
	status := dreg.New("status", dreg.New(state, english(dreg, "description", string(d.Standing))))
	for _, flag := range [][2]string{{"pendingTransfer", "transferPending"}, {"server", "registryLock"}, {"client", "registrarLock"}} {
		if slices.ContainsFunc(d.Statuses, func(word string) bool { return strings.HasPrefix(word, flag[0]) }) {
			status.Add(dreg.New(flag[1]))
		}
	}
	other := dreg.New("other").With("scope", "epp")
	for _, word := range eppWords(d) {
		other.Add(english(dreg, "description", word))
	}
	return status.Add(other)
}

// eppWords lists a domain's statuses and grace periods, once each.
func eppWords(d *lookup.Domain) []string {
	graces := slices.DeleteFunc(slices.Clone(d.Graces), func(word string) bool { return slices.Contains(d.Statuses, word) })
	return slices.Concat(d.Statuses, graces)
}

// host returns dreg's result for a host (RFC 3982, 3.2.3).
func (q *search) host(h *lookup.Host) *xmltree.Element {
	e := dreg.New("host", dreg.Optional("hostHandle", string(h.Handle)), dreg.Text("hostName", h.Name.String()))
	var v6 []*xmltree.Element
	for _, addr := range h.Addresses {
		if addr.Is4() {
			e.Add(dreg.Text("ipV4Address", addr.String()))
		} else {
			v6 = append(v6, dreg.Text("ipV6Address", addr.String()))
		}
	}
	e.Add(v6...).Add(dateTime(dreg, "createdDateTime", h.Created), dateTime(dreg, "lastModificationDateTime", h.Updated))
	if h.Registrar != nil {
		e.Add(q.reference(core.New("seeAlso"), "simpleEntity", entity{dreg1, localClass, string(h.Registrar.ID)}))
	}
	return q.result(e, entity{dreg1, hostName, h.Name.String()})
}

// registrar returns dreg's result for a registrar (RFC 3982, 3.2.5).
func (q *search) registrar(r *lookup.Registrar) *xmltree.Element {
	e := dreg.New("registrationAuthority", dreg.Text("organizationName", r.Name), dreg.New("registrar"))
	for _, zone := range q.view.Zones() {
		e.Add(dreg.Text("domain", zone.String()))
	}
	return q.result(e, entity{dreg1, registrarClass, string(r.ID)})
}

// plainURL matches what is surely an anyURI. Any other address is given only as text.
var plainURL = regexp.MustCompile(`^[a-z]+://[A-Za-z0-9.-]+(:[0-9]{1,5})?(/[A-Za-z0-9._~/-]*)?$`)

// referral says where a registrar answers for its contacts. An entity reference
// cannot, since it points only to another IRIS service.
func (q *search) referral(registry registryType, r *lookup.Registrar) *xmltree.Element {
	e := core.New("simpleEntity", english(core, "property", r.Name).With("name", "registrar"))
	link := func(name, text, url string) {
		if text == "" {
			return
		}
		property := english(core, "property", text).With("name", name)
		if e.Add(property); plainURL.MatchString(url) {
			property.With("uri", url)
		}
	}
	link("rwhois", r.RWhois, "rwhois://"+r.RWhois+"/")
	link("rdap", r.RDAP, r.RDAP)
	return q.result(e, entity{registry, localClass, string(r.ID)})
}
