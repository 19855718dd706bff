package srsp

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// handleOf returns a host's handle. One that another door made goes by its name.
func handleOf(host *reserve.Host) string {
	return strings.ToUpper(cmp.Or(host.Handle, host.Name.String()))
}

// host takes the handle of a host that exists. What has a dot in it is a name, so no handle can pass for another's host.
func (t *translation) host(keyword string) *reserve.Host {
	handle := t.handle(keyword)
	host := t.view.HostByHandle(handle)
	if name, err := reserve.ParseName(handle); err == nil && strings.Contains(handle, ".") {
		host = t.view.Host(name, t.by)
	}
	if host == nil {
		t.fail(codes[reserve.NoSuchHost], "there is no host %s", handle)
		return &reserve.Host{}
	}
	return host
}

// ownHost takes the handle of a host to change. Operations find a host by name, which for another
// registrar's host outside the zone would find the caller's own, so that is refused here.
func (t *translation) ownHost() *reserve.Host {
	host := t.host("Handle")
	if t.countersign.Host = host.ID; host.Holder != t.by {
		t.fail(codes[reserve.NotHolder], "host %s belongs to registrar %s", handleOf(host), host.Holder)
	}
	return host
}

// addresses takes a list of addresses, and sorts it.
func (f *form) addresses(keyword string) (addresses []netip.Addr) {
	for _, text := range strings.Fields(strings.ReplaceAll(f.need(keyword), ",", " ")) {
		address, err := netip.ParseAddr(text)
		if err != nil {
			f.fail(badField, "%s: %s is not an IP address", keyword, text)
		}
		addresses = append(addresses, address)
	}
	if len(addresses) == 0 {
		f.fail(missingField, "%s is missing", keyword)
	}
	slices.SortFunc(addresses, netip.Addr.Compare)
	return slices.Compact(addresses)
}

func (f *form) hostName(prefix string) reserve.Name {
	return f.name(prefix+"Domain-Name", f.need(prefix+"Domain-Name"))
}

func contactIn(links []reserve.ContactLink, role reserve.Role) reserve.ContactID {
	for _, link := range links {
		if link.Role == role {
			return link.Contact
		}
	}
	return ""
}

func hostContact(handle reserve.ContactID) []reserve.ContactLink {
	return []reserve.ContactLink{{Role: reserve.Tech, Contact: handle}}
}

// soleContact takes the contact of a host that is the whole request.
func (t *translation) soleContact() []reserve.ContactLink {
	seats := newSeats(t)
	seats.read("")
	handle := seats.fill("")
	t.say("Contact-Handle", shown(handle))
	return hostContact(handle)
}

func (t *translation) createHost() {
	op := reserve.CreateHost{Handle: t.request.seed().Handle('H', "host")}
	if t.has("Handle") {
		if op.Handle = t.handle("Handle"); strings.Contains(op.Handle, ".") {
			t.fail(badField, "a host's handle has no dot in it")
		}
	}
	op.Name, op.Addresses, op.Contacts = t.hostName(""), t.addresses("IP-Address"), t.soleContact()
	t.do(op)
	t.say("Host-Handle", op.Handle)
}

func (t *translation) modifyHost() {
	op := reserve.ModifyHost{Name: t.ownHost().Name}
	if t.has("Domain-Name") {
		op.NewName = new(t.hostName(""))
	}
	if t.has("IP-Address") {
		op.ClearAddresses, op.AddAddresses = true, t.addresses("IP-Address")
	}
	if t.hasAny("Contact-") {
		op.Contacts = t.soleContact()
	}
	t.do(op)
}

func (t *translation) removeHost() { t.do(reserve.DeleteHost{Name: t.ownHost().Name}) }

func (t *translation) transferHost() {
	t.countersign.Host, t.memo.Contacts = t.host("Handle").ID, true
	t.claim()
}
