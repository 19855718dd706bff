package epp

import (
	"cmp"
	"net/netip"

	"github.com/shared-tld/stld/reserve"
)

var hostUpdateShape = one("update", one("name"),
	optional("add", many("addr"), many("status")), optional("rem", many("addr"), many("status")), optional("chg", optional("name")))

func (c *command) createHost() (response, error) {
	result, err := c.submit(reserve.CreateHost{Name: c.name(c.subject()), Addresses: c.addresses(c.body)})
	if err != nil {
		return response{}, err
	}
	return success(hostNS.New("creData", hostNS.Text("name", result.Host.Name.String()), date(hostNS, "crDate", result.Host.Created))), nil
}

func (c *command) addresses(parent *element) (all []netip.Addr) {
	for _, e := range parent.All("addr") {
		addr, err := netip.ParseAddr(e.Token())
		if declared := cmp.Or(e.Attr("ip"), "v4"); err != nil || family(addr) != declared {
			c.reject(valueSyntaxError, e, "%q is not an address of the kind ip=%q", e.Token(), declared)
		}
		all = append(all, addr)
	}
	return all
}

func family(addr netip.Addr) string {
	if addr.Is4() {
		return "v4"
	}
	return "v6"
}

func (c *command) updateHost() (response, error) {
	c.requireChanges()
	add, rem := c.body.Child("add"), c.body.Child("rem")
	op := reserve.ModifyHost{
		Name: c.name(c.subject()), RemoveAddresses: c.addresses(rem), AddAddresses: c.addresses(add), Unset: c.statuses(rem), Set: c.statuses(add),
	}
	if e := c.body.Child("chg").Child("name"); e != nil {
		op.NewName = new(c.name(e))
	}
	return c.do(op)
}

func (c *command) deleteHost() (response, error) {
	return c.do(reserve.DeleteHost{Name: c.name(c.subject())})
}

func (c *command) hostInfo() (response, error) {
	name := c.name(c.subject())
	return c.query(func(view *reserve.View) (response, error) {
		host := view.Host(name, c.registrar.ID)
		if host == nil {
			return response{}, c.missing()
		}
		var transfer *reserve.Transfer
		if above := view.DomainOver(name); above != nil {
			transfer = above.Transfer
		}
		data := hostNS.New("infData", hostNS.Text("name", name.String()), roid(hostNS, 'H', host.ID))
		data.Add(linkableStatuses(hostNS, host.Status, transfer, view.HostInUse(host))...)
		for _, addr := range host.Addresses {
			data.Add(addressInfo(addr))
		}
		return success(data.Add(stamps(hostNS, host.Holder, host.Stamps)...).Add(date(hostNS, "trDate", host.Transferred))), nil
	})
}

func addressInfo(addr netip.Addr) *element {
	text := addr.String()
	if text == "::" {
		text = "::0" // the schema wants three characters
	}
	return hostNS.Text("addr", text).With("ip", family(addr))
}
