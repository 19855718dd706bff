package reserve

import (
	"net/netip"
	"slices"
)

// CreateHost makes a host. It refuses with [Exists], [BadName], [NoParent], [NotHolder],
// [Locked], [BadValue], [AddressTaken] or [AddressRestricted].
type CreateHost struct {
	Name      Name
	Addresses []netip.Addr
	Handle    string
	Contacts  []ContactLink
}

func (op CreateHost) apply(c *change) *Refusal {
	if refusal := firstOf(c.registrarOnly(), c.checkHostFree(op.Name, c.by)); refusal != nil {
		return refusal
	}
	if op.Handle != "" && c.HostByHandle(op.Handle) != nil {
		return refuse(Exists, "the handle %s is taken", op.Handle)
	}
	host, refusal := c.newHost(op.Name, c.by)
	if refusal != nil {
		return refusal
	}
	host.Handle = op.Handle
	if refusal := firstOf(c.checkParentUnlocked(host), c.editAddresses(host, false, nil, op.Addresses),
		c.editContacts(&host.Contacts, c.by, nil, nil, op.Contacts)); refusal != nil {
		return refusal
	}
	c.putHost(nil, host)
	c.result().Host = host
	return nil
}

func (c *change) checkHostFree(name Name, holder RegistrarID) *Refusal {
	if c.Host(name, holder) != nil {
		return refuse(Exists, "host %s exists already", name)
	}
	return nil
}

// newHost returns a host that holder may make, without storing it.
func (c *change) newHost(name Name, holder RegistrarID) (*Host, *Refusal) {
	inside, refusal := c.mayOwnHost(name, holder)
	if refusal != nil {
		return nil, refusal
	}
	return &Host{Name: name, ID: c.newID(), Holder: holder, Stamps: c.created(), Inside: inside}, nil
}

func (c *change) mayOwnHost(name Name, holder RegistrarID) (inside bool, _ *Refusal) {
	if _, inside = c.ZoneOf(name); !inside {
		return false, checkHostname(name)
	}
	switch parent := c.current(c.DomainOver(name)); {
	case parent == nil:
		return true, refuse(NoParent, "host %s lies under no registered name", name)
	case parent.Holder != holder:
		return true, refuse(NotHolder, "host %s lies under %s, which belongs to registrar %s", name, parent.Name, parent.Holder)
	default:
		return true, firstOf(checkHostname(name), parent.checkLive())
	}
}

func checkHostname(name Name) *Refusal {
	if name.Labels() < 2 || !name.IsHostname() {
		return refuse(BadName, "%s is not a host name", name)
	}
	return nil
}

// checkParentUnlocked keeps a lock on a name from being dodged through its glue.
func (c *change) checkParentUnlocked(host *Host) *Refusal {
	if parent := c.current(c.DomainOver(host.Name)); parent != nil {
		return c.forbids(parent.Name.String(), parent.Status, noUpdate)
	}
	return nil
}

// ownHost returns the caller's host.
func (c *change) ownHost(name Name) (*Host, *Refusal) {
	switch host := c.Host(name, c.by); {
	case host == nil:
		return nil, noSuchHost(name)
	case !c.acts(host.Holder):
		c.current(c.DomainOver(name))
		return nil, refuse(NotHolder, "host %s belongs to registrar %s", name, host.Holder)
	default:
		return host, c.checkParentUnlocked(host)
	}
}

func noSuchHost(name Name) *Refusal { return refuse(NoSuchHost, "there is no host %s", name) }

// ModifyHost changes a host. A new name reaches every name and cluster that uses the host.
// It refuses as [CreateHost] does, and with [NoSuchHost], [AlreadySet], [NotSet] or [MissingGlue].
type ModifyHost struct {
	Name                          Name
	NewName                       *Name
	ClearAddresses                bool
	RemoveAddresses, AddAddresses []netip.Addr
	Set, Unset                    Status
	// Contacts, unless it is empty, replaces the host's contacts.
	Contacts []ContactLink
}

func (op ModifyHost) apply(c *change) *Refusal {
	old, refusal := c.ownHost(op.Name)
	if refusal != nil {
		return refusal
	}
	if (op.Set|op.Unset)&^(noDelete|noUpdate) != 0 {
		return refuse(BadValue, "a host can only be locked against deletes and updates")
	}
	host := old.clone()
	renames := op.NewName != nil && *op.NewName != old.Name
	if renames {
		host.Name = *op.NewName
		host.Inside, refusal = c.mayOwnHost(host.Name, host.Holder)
		refusal = firstOf(refusal, c.checkHostFree(host.Name, host.Holder), c.checkParentUnlocked(host), c.checkRename(old, host))
	}
	if len(op.Contacts) > 0 {
		host.Contacts = nil
	}
	edits := renames || op.ClearAddresses || len(op.RemoveAddresses)+len(op.AddAddresses)+len(op.Contacts) > 0
	if refusal := firstOf(refusal, c.restatus("host "+old.Name.String(), &host.Status, op.Set, op.Unset, edits),
		c.editAddresses(host, op.ClearAddresses, op.RemoveAddresses, op.AddAddresses),
		c.editContacts(&host.Contacts, host.Holder, nil, nil, op.Contacts)); refusal != nil {
		return refusal
	}
	c.updated(&host.Stamps)
	c.putHost(old, host)
	if renames {
		c.rewriteUsers(c.usersOf(old), "rename name server", func(hosts []Name) []Name {
			i := slices.Index(hosts, old.Name)
			if i >= 0 && slices.Contains(hosts, host.Name) {
				return slices.Delete(hosts, i, i+1)
			} else if i >= 0 {
				hosts[i] = host.Name
			}
			return hosts
		})
	}
	c.result().Host = host
	return c.checkGlueOf(host)
}

// checkRename keeps a rename from reaching where its registrar could not: into
// a locked name, or out of the zones with other registrars' names.
func (c *change) checkRename(old, host *Host) *Refusal {
	for _, user := range c.usersOf(old) {
		if user.table() == operatorTable {
			return refuse(InUse, "host %s serves the registry's own records", old.Name)
		}
		holder, refusal := RegistrarID(""), (*Refusal)(nil)
		if user.table() == clusterTable {
			holder = get[Cluster](c.View, user).Holder
		} else if d := get[Domain](c.View, user); d != nil {
			holder, refusal = d.Holder, c.forbids(d.Name.String(), d.Status, ServerUpdateProhibited)
		}
		if refusal != nil {
			return refusal
		}
		if holder != old.Holder && !host.Inside {
			return refuse(InUse, "host %s serves names of registrar %s, so it must stay inside the zone", old.Name, holder)
		}
	}
	return nil
}

// DeleteHost removes a host that nothing uses. It refuses with [NoSuchHost], [NotHolder], [Locked] or [InUse].
type DeleteHost struct{ Name Name }

func (op DeleteHost) apply(c *change) *Refusal {
	host, refusal := c.ownHost(op.Name)
	if refusal != nil {
		return refusal
	}
	if c.HostInUse(host) {
		return refuse(InUse, "host %s is in use", host.Name)
	}
	c.putHost(host, nil)
	return c.forbids("host "+host.Name.String(), host.Status, noDelete)
}
