package srsp

import (
	"fmt"
	"slices"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/reserve"
)

// A domain has this many name servers (2.2.2.3).
const (
	minHosts = 2
	maxHosts = 12
)

// roles are a domain's contacts.
var roles = []struct {
	seat seat
	role reserve.Role
}{{"Admin", reserve.Admin}, {"Tech", reserve.Tech}, {"Billing", reserve.Billing}}

func hostSeat(index int) seat { return seat(fmt.Sprint("NS", index+1)) }

func contactFields(d *reserve.Domain) (fields payload.Fields) {
	for _, r := range roles {
		if handle := contactIn(d.Contacts, r.role); handle != "" {
			fields.Add(r.seat.prefix()+"Handle", shown(handle))
		}
	}
	return fields
}

// nameServer is one of a request's hosts.
type nameServer struct {
	reserve.Host
	isNew bool
}

// delegation is what a request says of a domain beside its name and status.
type delegation struct {
	reserve.Edits
	newHosts []reserve.Operation
}

// readDelegation takes the name servers, contacts and organization, and makes the new contacts.
// With no old domain to fall back on, all are mandatory.
func (t *translation) readDelegation(old *reserve.Domain) (d delegation) {
	seats, all := newSeats(t), old == nil
	var servers []nameServer
	if all || t.hasAny("NS") {
		servers, d.ClearNS = t.readNameServers(seats), true
	} else {
		for i, name := range old.NS {
			if host := t.view.Host(name, t.by); host != nil {
				seats.assume(hostSeat(i), contactIn(host.Contacts, reserve.Tech))
			}
		}
	}
	for _, r := range roles {
		if all || t.hasAny(r.seat.prefix()) {
			seats.read(r.seat)
			d.ClearRoles = append(d.ClearRoles, r.role)
		} else {
			seats.assume(r.seat, contactIn(old.Contacts, r.role))
		}
	}
	if all || t.has("Organization") {
		d.Organization = new(t.need("Organization"))
	}
	for _, r := range roles {
		if slices.Contains(d.ClearRoles, r.role) {
			handle := seats.fill(r.seat)
			d.AddContacts = append(d.AddContacts, reserve.ContactLink{Role: r.role, Contact: handle})
			t.say(r.seat.prefix()+"Handle", shown(handle))
		}
	}
	for i, server := range servers {
		if d.AddNS = append(d.AddNS, server.Name); server.isNew {
			server.Contacts = hostContact(seats.fill(hostSeat(i)))
			d.newHosts = append(d.newHosts, reserve.CreateHost{Name: server.Name, Addresses: server.Addresses, Handle: server.Handle, Contacts: server.Contacts})
		}
		if t.say(string(hostSeat(i))+"-Handle", handleOf(&server.Host)); server.Holder == t.by {
			t.say(hostSeat(i).prefix()+"Handle", shown(contactIn(server.Contacts, reserve.Tech)))
		}
	}
	return d
}

func (t *translation) readNameServers(seats *seats) (servers []nameServer) {
	for i := 0; t.hasAny(string(hostSeat(i)) + "-"); i++ {
		servers = append(servers, t.readNameServer(seats, hostSeat(i)))
	}
	if len(servers) < minHosts || len(servers) > maxHosts {
		t.fail(codes[reserve.BadHostCount], "a domain has %d to %d name servers, numbered from NS1 with no gap", minHosts, maxHosts)
	}
	return servers
}

func (t *translation) readNameServer(seats *seats, at seat) nameServer {
	prefix := string(at) + "-"
	if t.has(prefix + "Handle") {
		host := t.host(prefix + "Handle")
		if t.hasAny(prefix) {
			t.fail(strayField, "give either %sHandle or the fields of a new host, not both", prefix)
		}
		seats.assume(at, contactIn(host.Contacts, reserve.Tech))
		if !host.Inside && host.Holder != t.by {
			// Outside the zone each registrar has hosts of its own, and the rules make one if it is missing.
			if own := t.view.Host(host.Name, t.by); own != nil {
				return nameServer{Host: *own}
			}
			return nameServer{Host: reserve.Host{Name: host.Name}}
		}
		return nameServer{Host: *host}
	}
	host := reserve.Host{Name: t.hostName(prefix), Addresses: t.addresses(prefix + "IP-Address"), Holder: t.by, Handle: t.request.seed().Handle('H', string(at))}
	seats.read(at)
	// The draft would make a second host of the same name. Here a name is one host, which serves if it says nothing else.
	if old := t.view.Host(host.Name, t.by); old != nil && (slices.Equal(old.Addresses, host.Addresses) || !old.Inside && len(old.Addresses) == 0) {
		t.memo.Warning = problemf(hostReused, "host %s exists already, and is used as it is", old.Name)
		return nameServer{Host: *old}
	}
	return nameServer{host, true}
}
