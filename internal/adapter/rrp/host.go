package rrp

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/shared-tld/stld/reserve"
)

// maxAddresses is how many a name server may have in RRP (RFC 2832, 4.3.1.2).
const maxAddresses = 13

var hostCodes = codes{
	reserve.NoParent: noParent, reserve.OnlyReserved: noParent,
	reserve.Locked: parentStatus, reserve.OnHold: parentStatus, reserve.BeingDeleted: parentStatus,
}

// checkAddressCount refuses too many, and none for a host inside the zones.
func checkAddressCount(view *reserve.View, name reserve.Name, count int) *reply {
	if _, inside := view.ZoneOf(name); inside && count == 0 {
		return refuse(missingAttribute, "%s needs an IPAddress", name)
	} else if count > maxAddresses {
		return refuse(badValue, "a name server has at most %d addresses", maxAddresses)
	}
	return nil
}

// isOperators reports whether a name server is among the registry's own records.
func (c *call) isOperators(view *reserve.View) bool {
	return view.Host(c.name, c.registrar) == nil && len(view.Addresses(c.name, c.registrar)) > 0
}

func (c *call) addHost() *reply {
	addresses, badAddresses := parseAll(c.values[ipAddress], parseAddress)
	refusal := cmp.Or(checkEncoding(c.name), badAddresses, c.read(func(view *reserve.View) *reply {
		if c.isOperators(view) {
			return refuse(notUnique, "%s is the registry's own name server", c.name)
		}
		return checkAddressCount(view, c.name, len(addresses))
	}))
	if refusal != nil {
		return refusal
	}
	return c.do(hostCodes, reserve.CreateHost{Name: c.name, Addresses: addresses})
}

func (c *call) checkHost() *reply {
	return c.read(func(view *reserve.View) *reply {
		if view.Host(c.name, c.registrar) == nil && !c.isOperators(view) {
			return &reply{code: hostAvailable}
		}
		return (&reply{code: hostTaken}).with("ipAddress", texts(view.Addresses(c.name, c.registrar))...)
	})
}

// ownHost returns the caller's host, or the refusal.
func (c *call) ownHost(view *reserve.View) (*reserve.Host, *reply) {
	switch host := view.Host(c.name, c.registrar); {
	case c.isOperators(view):
		return nil, refuse(notAuthorized, "%s is the registry's own name server", c.name)
	case host == nil:
		return nil, refuse(notFound, "there is no name server %s", c.name)
	case host.Holder != c.registrar:
		return nil, refuse(notAuthorized, "%s belongs to registrar %s", c.name, host.Holder)
	default:
		return host, nil
	}
}

// changeHost submits an operation on a host, unless one of the locks is on it or check refuses.
// The registry has one reason for every lock, so only a look beforehand tells 557 from 551.
func (c *call) changeHost(operation reserve.Operation, locks reserve.Status, check func(*reserve.View, *reserve.Host) *reply) *reply {
	var operations []reserve.Operation
	refusal := c.read(func(view *reserve.View) *reply {
		host, refusal := c.ownHost(view)
		switch {
		case c.isOperators(view):
			return refuse(hostLocked, "%s", refusal.why)
		case refusal != nil:
			return refusal
		case host.Status.Has(locks):
			return refuse(hostLocked, "%s is locked: %s", c.name, host.Status&locks)
		}
		if parent := view.DomainOver(c.name); parent != nil {
			operations = append(operations, unheld(parent.Name))
		}
		return check(view, host)
	})
	if refusal != nil {
		return refusal
	}
	return c.do(hostCodes, append(operations, operation)...)
}

func (c *call) deleteHost() *reply {
	return c.changeHost(reserve.DeleteHost{Name: c.name}, reserve.ClientDeleteProhibited|reserve.ServerDeleteProhibited,
		func(*reserve.View, *reserve.Host) *reply { return nil })
}

func (c *call) modifyHost() *reply {
	remove, add, refusal := parseEdits(c.values[ipAddress], parseAddress)
	name := c.name
	if c.has(newServer) {
		var badName *reply
		name, badName = parseName(c.value(newServer))
		refusal = cmp.Or(refusal, badName, checkEncoding(name))
	} else if !c.has(ipAddress) {
		refusal = refuse(missingAttribute, "give a NewNameServer or an IPAddress to change")
	}
	if refusal != nil {
		return refusal
	}
	operation := reserve.ModifyHost{Name: c.name, NewName: &name, RemoveAddresses: remove, AddAddresses: add}
	return c.changeHost(operation, reserve.ClientUpdateProhibited|reserve.ServerUpdateProhibited, func(view *reserve.View, host *reserve.Host) *reply {
		kept := slices.DeleteFunc(slices.Clone(host.Addresses), func(addr netip.Addr) bool { return slices.Contains(remove, addr) })
		count := len(kept) + len(add)
		if len(add) == 0 {
			count = min(count, maxAddresses) // another door may have given it more
		}
		return checkAddressCount(view, name, count)
	})
}

func (c *call) showHost() *reply {
	return c.read(func(view *reserve.View) *reply {
		host, refusal := c.ownHost(view)
		if refusal != nil {
			return refusal
		}
		return success().with("ipaddress", texts(host.Addresses)...).
			withParty("registrar", host.Holder).withDate("registrar transfer date", host.Transferred).
			withDate("CreatedDate", host.Created).withParty("CreatedBy", host.Creator).
			withDate("UpdatedDate", host.Updated).withParty("UpdatedBy", host.Updater)
	})
}
