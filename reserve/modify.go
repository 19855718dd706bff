package reserve

import (
	"bytes"
	"slices"

	"github.com/shared-tld/stld/internal/record"
)

// Modify changes a registered name. It refuses with [NoSuchDomain], [NotHolder],
// [OnlyReserved], [BeingDeleted], [TransferPending], [Locked], [AlreadySet], [NotSet],
// [BadHostCount], [BadRecord], [MissingGlue], [NoParent], or because a host,
// contact or cluster is missing or another's.
type Modify struct {
	Name Name
	Edits
}

// Edits are changes to a name's data. Clearing comes first, then removing, then adding.
type Edits struct {
	ClearNS         bool
	RemoveNS, AddNS []Name
	NSTTL           record.TTL // zero keeps it
	// KnownHosts refuses a name server that has no host yet, rather than making one.
	KnownHosts bool
	// Cluster, if not zero, makes the name use that list in place of its own.
	Cluster ID
	// NewCluster stores the name's edited list as a cluster, which outlives the name.
	NewCluster bool
	// Glue sets the addresses of hosts, making those that are missing.
	Glue []Glue

	ClearDS         bool
	RemoveDS, AddDS []record.Data
	DSTTL           record.TTL

	// Set and Unset may name statuses that are already so.
	Set, Unset Status
	// Password replaces the password unless it is nil.
	Password *Password

	// ClearRoles drops the contacts in those roles.
	ClearRoles                  []Role
	RemoveContacts, AddContacts []ContactLink
	Organization                *string
}

func (e Edits) changesNS() bool { return e.ClearNS || len(e.RemoveNS)+len(e.AddNS) > 0 }

// changesData reports whether anything but statuses is edited.
func (e Edits) changesData() bool {
	return e.changesNS() || e.ClearDS || e.NSTTL+e.DSTTL > 0 || e.Cluster != 0 || e.Password != nil || e.Organization != nil ||
		len(e.Glue)+len(e.RemoveDS)+len(e.AddDS)+len(e.ClearRoles)+len(e.RemoveContacts)+len(e.AddContacts) > 0
}

func (op Modify) apply(c *change) *Refusal {
	d, refusal := c.settled(op.Name)
	if c.privileged() && d != nil && d.Phase != Reserved {
		refusal = nil // the operator holds and locks a name in any phase
	}
	if refusal != nil {
		return refusal
	}
	c.updated(&d.Stamps)
	c.result().Domain = d
	return c.edit(d, op.Edits, "modify", func() *Refusal { return nil })
}

// edit applies edits to d and stores it. It calls pay once the edits themselves have passed.
func (c *change) edit(d *Domain, e Edits, action Action, pay func() *Refusal) *Refusal {
	if refusal := c.restatus(d.Name.String(), &d.Status, e.Set, e.Unset, e.changesData()); refusal != nil {
		return refusal
	}
	before := slices.Clone(d.NS)
	if refusal := firstOf(c.editNS(d, e), d.editDS(e), c.editContacts(&d.Contacts, d.Holder, e.ClearRoles, e.RemoveContacts, e.AddContacts)); refusal != nil {
		return refusal
	}
	if e.Password != nil {
		d.Password = *e.Password
	}
	if e.Organization != nil {
		d.Organization = *e.Organization
	}
	if refusal := pay(); refusal != nil {
		return refusal
	}
	// Hosts under the name need it stored first.
	c.putDomain(d, action)
	if refusal := firstOf(c.setGlue(d.Holder, e.Glue, d.Name), c.useHosts(d.Holder, d.NS, before, e.KnownHosts)); refusal != nil {
		return refusal
	}
	return c.checkGlue(d, before)
}

func (c *change) editNS(d *Domain, e Edits) *Refusal {
	if e.NSTTL != 0 {
		d.NSTTL = e.NSTTL
	}
	if e.Cluster != 0 {
		return c.join(d, e.Cluster)
	}
	if !e.changesNS() {
		return nil
	}
	hosts, refusal := editSet(d.NS, e.ClearNS, e.RemoveNS, e.AddNS, Name.Compare, func(n Name) string { return "name server " + n.String() })
	if refusal != nil || sameHosts(hosts, d.NS) {
		return refusal
	}
	if d.Shared || e.NewCluster {
		d.List, d.Shared = c.newID(), e.NewCluster
	}
	if d.NS = hosts; e.NewCluster {
		c.putCluster(&Cluster{ID: d.List, Holder: d.Holder, Hosts: hosts})
	} else if len(hosts) == 0 {
		return nil
	}
	return c.checkHostCount(hosts)
}

func sameHosts(a, b []Name) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(n Name) bool { return !slices.Contains(b, n) })
}

func (c *change) checkHostCount(hosts []Name) *Refusal {
	if len(hosts) < c.policy.MinHosts || len(hosts) > c.policy.MaxHosts {
		return refuse(BadHostCount, "a name has %d to %d name servers, not %d", c.policy.MinHosts, c.policy.MaxHosts, len(hosts))
	}
	return nil
}

func (d *Domain) editDS(e Edits) *Refusal {
	if e.DSTTL != 0 {
		d.DSTTL = e.DSTTL
	}
	for _, data := range e.AddDS {
		if err := (Record{Name: d.Name, Type: record.DS, Data: data}).Check(); err != nil {
			return refuse(BadRecord, "%v", err)
		}
	}
	set, refusal := editSet(d.DS, e.ClearDS, e.RemoveDS, e.AddDS,
		func(a, b record.Data) int { return bytes.Compare(a, b) }, func(record.Data) string { return "that DS record" })
	if d.DS = set; refusal == nil && len(set) > maxDS && len(e.AddDS) > 0 {
		return refuse(BadRecord, "a name has at most %d DS records", maxDS)
	}
	return refusal
}

// editSet returns a changed copy of a set, which keeps its order.
func editSet[T any](set []T, empty bool, remove, add []T, compare func(a, b T) int, describe func(T) string) ([]T, *Refusal) {
	if set = slices.Clone(set); empty {
		set = nil
	}
	find := func(item T) int {
		return slices.IndexFunc(set, func(other T) bool { return compare(item, other) == 0 })
	}
	for _, item := range remove {
		i := find(item)
		if i < 0 {
			return nil, refuse(NotSet, "%s is not there to remove", describe(item))
		}
		set = slices.Delete(set, i, i+1)
	}
	for _, item := range add {
		if find(item) >= 0 {
			return nil, refuse(AlreadySet, "%s is already there", describe(item))
		}
		set = append(set, item)
	}
	return set, nil
}
