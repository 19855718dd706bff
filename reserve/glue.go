package reserve

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/shared-tld/stld/internal/record"
)

// Glue is all the addresses that a host is to have. With none, a host that nothing uses is removed.
type Glue struct {
	Host       Name
	Addresses  []netip.Addr
	TTL4, TTL6 record.TTL // zero keeps it
	// Partial is for a protocol that sees only some of a host's addresses. If the host has these,
	// whoever holds it, nothing changes. Otherwise they replace those of their own family.
	Partial bool
}

// Addresses returns those of a host as a registrar sees it, or of one among the operator's records.
func (v *View) Addresses(name Name, registrar RegistrarID) []netip.Addr {
	if host := v.Host(name, registrar); host != nil {
		return host.Addresses
	}
	var addresses []netip.Addr
	for _, r := range v.OperatorRecords(name) {
		if isAddress(r) {
			addresses = append(addresses, r.Addr())
		}
	}
	return addresses
}

// complete returns all the addresses that partial glue leaves a host with, and whether that is a change.
func (g Glue) complete(present []netip.Addr) (_ []netip.Addr, changes bool) {
	all := slices.Clone(present)
	for _, addr := range g.Addresses {
		changes = changes || !slices.Contains(present, addr)
		all = slices.DeleteFunc(all, func(other netip.Addr) bool { return other.Is4() == addr.Is4() })
	}
	return append(all, g.Addresses...), changes
}

// setGlue sets addresses. The edited name, if any, has passed its own lock, and may be setting one now.
func (c *change) setGlue(holder RegistrarID, all []Glue, edited Name) *Refusal {
	for _, glue := range all {
		if glue.Partial {
			var changes bool
			if glue.Addresses, changes = glue.complete(c.Addresses(glue.Host, holder)); !changes {
				continue
			}
		}
		if refusal := c.setAddresses(holder, glue, edited); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (c *change) setAddresses(holder RegistrarID, glue Glue, edited Name) *Refusal {
	old := c.Host(glue.Host, holder)
	if old == nil && len(glue.Addresses) == 0 || old != nil && old.has(glue) {
		return nil
	}
	if old == nil && c.isOperatorsHost(glue.Host) {
		return refuse(Protected, "the addresses of %s are the operator's", glue.Host)
	}
	var host *Host
	var refusal *Refusal
	if old == nil {
		host, refusal = c.newHost(glue.Host, holder)
	} else {
		host = old.clone()
		_, refusal = c.mayOwnHost(glue.Host, holder)
		refusal = firstOf(refusal, c.forbids("host "+old.Name.String(), old.Status, noUpdate))
		c.updated(&host.Stamps)
	}
	if refusal != nil {
		return refusal
	}
	if parent := c.DomainOver(host.Name); parent != nil && parent.Name != edited {
		refusal = c.checkParentUnlocked(host)
	}
	if refusal := firstOf(refusal, c.editAddresses(host, true, nil, glue.Addresses)); refusal != nil {
		return refusal
	}
	host.TTL4, host.TTL6 = cmp.Or(glue.TTL4, host.TTL4), cmp.Or(glue.TTL6, host.TTL6)
	if len(host.Addresses) == 0 && !c.HostInUse(host) && !host.Status.Has(noDelete) {
		c.putHost(old, nil)
		return nil
	}
	c.putHost(old, host)
	return c.checkGlueOf(host)
}

func (h *Host) has(glue Glue) bool {
	return slices.Equal(h.Addresses, slices.SortedFunc(slices.Values(glue.Addresses), netip.Addr.Compare)) &&
		cmp.Or(glue.TTL4, h.TTL4) == h.TTL4 && cmp.Or(glue.TTL6, h.TTL6) == h.TTL6
}

func (c *change) editAddresses(host *Host, empty bool, remove, add []netip.Addr) *Refusal {
	if len(add) > maxAddresses {
		return tooManyAddresses()
	}
	for _, addr := range add {
		if refusal := c.checkAddress(host, addr); refusal != nil {
			return refusal
		}
	}
	set, refusal := editSet(host.Addresses, empty, remove, add, netip.Addr.Compare, func(a netip.Addr) string { return "address " + a.String() })
	slices.SortFunc(set, netip.Addr.Compare)
	if host.Addresses = set; len(set) > maxAddresses {
		return tooManyAddresses()
	}
	return refusal
}

func tooManyAddresses() *Refusal {
	return refuse(BadValue, "a host has at most %d addresses", maxAddresses)
}

// restricted holds the unicast ranges that are not for the public, beside the private ones (RFC 6890).
var restricted = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"), netip.MustParsePrefix("100.64.0.0/10"), netip.MustParsePrefix("192.0.0.0/24"),
	netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("198.18.0.0/15"), netip.MustParsePrefix("198.51.100.0/24"),
	netip.MustParsePrefix("203.0.113.0/24"), netip.MustParsePrefix("240.0.0.0/4"), netip.MustParsePrefix("2001:db8::/32"),
}

func (c *change) checkAddress(host *Host, addr netip.Addr) *Refusal {
	if !addr.IsValid() || addr.Zone() != "" || addr.Is4In6() {
		return refuse(BadValue, "%s is not an address for a name server", addr)
	}
	if c.policy.PublicAddresses && (!addr.IsGlobalUnicast() || addr.IsPrivate() ||
		slices.ContainsFunc(restricted, func(p netip.Prefix) bool { return p.Contains(addr) })) {
		return refuse(AddressRestricted, "%s is not a public address", addr)
	}
	if c.policy.UniqueAddresses {
		for other := range c.HostsAt(addr) {
			if other.ID != host.ID {
				return refuse(AddressTaken, "%s is the address of host %s", addr, other.Name)
			}
		}
	}
	return nil
}

// checkGlue refuses a new name server under the very name that it serves, if it has no address.
func (c *change) checkGlue(d *Domain, before []Name) *Refusal {
	for _, name := range d.NS {
		if name.Within(d.Name) && !slices.Contains(before, name) {
			if host := c.Host(name, d.Holder); host == nil || len(host.Addresses) == 0 {
				return missingGlue(name)
			}
		}
	}
	return nil
}

// checkGlueOf refuses a host that is left without an address while the name above needs one.
func (c *change) checkGlueOf(host *Host) *Refusal {
	if len(host.Addresses) == 0 {
		if parent := c.DomainOver(host.Name); parent != nil && slices.Contains(parent.NS, host.Name) {
			return missingGlue(host.Name)
		}
	}
	return nil
}

func missingGlue(host Name) *Refusal {
	return refuse(MissingGlue, "name server %s lies under the name that it serves, so it needs an address", host)
}
