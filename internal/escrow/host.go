package escrow

import (
	"net/netip"
	"slices"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

func writeHost(view *reserve.View, h *reserve.Host, n note) *xmltree.Element {
	ns := rdeHost
	e := ns.New("host", ns.Text("name", h.Name.String()), ns.Text("roid", roid(hosts, h.ID)))
	// A host cannot show a transfer lock (RFC 5732, 2.3).
	statuses := statusesOf(h.Status&(reserve.ClientDeleteProhibited|reserve.ClientUpdateProhibited|reserve.ServerDeleteProhibited|reserve.ServerUpdateProhibited),
		nil, view.HostInUse(h))
	addStatuses(e, ns, "status", statuses)
	for _, addr := range h.Addresses {
		version := "v6"
		if addr.Is4() {
			version = "v4"
		}
		// The schema wants three characters at least, which "::" lacks.
		text := addr.String()
		if len(text) < 3 {
			text = addr.StringExpanded()
		}
		e.Add(ns.Text("addr", text).With("ip", version))
	}
	addStamps(e, ns, h.Holder, h.Stamps, 0)
	noteHidden(n, h.Status, statuses)
	set(n, "a-ttl", h.TTL4)
	set(n, "aaaa-ttl", h.TTL6)
	set(n, "handle", h.Handle)
	for _, link := range h.Contacts {
		set(n, "contact", contactID(view, link.Contact))
	}
	return e.Add(date(ns, "trDate", h.Transferred))
}

func readHost(f fields) (string, *object) {
	h := &reserve.Host{
		Name: f.name(f.need("name")), ID: f.id(hosts), Holder: f.holder(), Stamps: f.stamps(), Status: f.status(), Addresses: f.addresses("addr"),
		TTL4: f.ttl("a-ttl"), TTL6: f.ttl("aaaa-ttl"), Handle: f.note.get("handle"),
	}
	for _, id := range f.note["contact"] {
		h.Contacts = append(h.Contacts, reserve.ContactLink{Role: reserve.Tech, Contact: reserve.ContactID(id)})
	}
	return f.text("roid"), &object{host: h}
}

func (f fields) addresses(name string) (all []netip.Addr) {
	for _, e := range f.all(name) {
		addr, err := netip.ParseAddr(e.Token())
		if err != nil || addr.Zone() != "" {
			f.fail("%q is not an IP address", e.Token())
		}
		all = append(all, addr)
	}
	return sortedSet(all, netip.Addr.Compare)
}

func sortedSet[T comparable](all []T, compare func(a, b T) int) []T {
	slices.SortFunc(all, compare)
	return slices.Compact(all)
}
