package lookup

import (
	"net/netip"
	"slices"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// Host is what anyone may know of a name server.
//
// Each registrar keeps its own object for a host outside the zones, so such a
// host shows its name and no more. One of the operator's shows its addresses too.
type Host struct {
	Name      reserve.Name
	Handle    Handle     // empty unless a registrar holds it
	Registrar *Registrar // likewise nil
	Dates
	// Statuses has EPP's words (RFC 5732).
	Statuses  []string
	Addresses []netip.Addr
}

// Host returns the host of that name inside the zones, or any other name server that a delegation uses.
func (v *View) Host(name reserve.Name) *Host {
	if host := v.host(v.private.Host(name, "")); host != nil || !v.isNameServer(name) {
		return host
	}
	host := &Host{Name: name, Statuses: []string{"ok", "linked"}}
	for _, r := range v.private.OperatorRecords(name) {
		if r.Type == record.A || r.Type == record.AAAA {
			host.Addresses = append(host.Addresses, r.Addr())
		}
	}
	return host
}

func (v *View) isNameServer(name reserve.Name) bool {
	for range v.private.DomainsUsing(name) {
		return true
	}
	return slices.ContainsFunc(v.private.Zones(), func(zone reserve.Name) bool {
		return slices.ContainsFunc(v.private.OperatorRecords(zone), func(r reserve.Record) bool { return r.Type == record.NS && r.Target() == name })
	})
}

// HostByHandle returns the host with that handle, or with one that its registrar chose, in any letter case.
func (v *View) HostByHandle(handle string) *Host {
	if id, ok := hostHandles.parse(handle); ok {
		return v.host(v.private.HostByID(id))
	}
	return v.host(v.private.HostByHandle(handle))
}

func (v *View) host(h *reserve.Host) *Host {
	if h == nil || !h.Inside {
		return nil
	}
	statuses := h.Status.Names()
	if len(statuses) == 0 {
		statuses = []string{"ok"}
	}
	if v.private.HostInUse(h) {
		statuses = append(statuses, "linked")
	}
	return &Host{
		Name: h.Name, Handle: hostHandles.format(h.ID), Registrar: v.holder(h.Holder),
		Dates: Dates{h.Created, h.Updated, h.Transferred}, Statuses: statuses, Addresses: h.Addresses,
	}
}
