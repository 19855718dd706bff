package reserve

import (
	"bytes"
	"fmt"
	"iter"
)

// Audit yields every way in which the state contradicts itself.
func (v *View) Audit() iter.Seq[error] {
	return func(yield func(error) bool) {
		a := &audit{View: v, yield: yield, reservations: map[RegistrarID]int{}}
		a.domains()
		a.others()
		a.accounts()
		a.strays()
	}
}

type audit struct {
	*View
	yield        func(error) bool
	stopped      bool
	entries      int // that the objects call for in the indexes
	reservations map[RegistrarID]int
}

func (a *audit) expect(holds bool, format string, args ...any) {
	if !holds && !a.stopped {
		a.stopped = !a.yield(fmt.Errorf(format, args...))
	}
}

func (a *audit) indexed(object key, entries []key) {
	seen := map[string]bool{}
	for _, entry := range entries {
		seen[string(entry)] = true
		a.expect(bytes.Equal(a.state.Get(entry), object), "index entry %q does not point to %q", entry, object)
	}
	a.entries += len(seen)
}

func (a *audit) linked(links []ContactLink, holder RegistrarID, user Name) {
	for _, link := range links {
		contact := a.Contact(link.Contact)
		a.expect(contact != nil && contact.Holder == holder, "contact %s of %s is missing or another registrar's", link.Contact, user)
	}
}

func (a *audit) domains() {
	count, previous := 0, Name{}
	for d := range a.Domains(Name{}, Name{}) {
		a.expect(count == 0 || !d.Name.Within(previous), "%s lies under %s, which is taken", d.Name, previous)
		count, previous = count+1, d.Name
		a.expect(a.state.Get(registrarKey(d.Holder)) != nil, "%s has the unknown holder %s", d.Name, d.Holder)
		a.expect(a.state.Get(eventTable.key().id(d.LastEvent)) != nil, "%s has no history", d.Name)
		a.indexed(domainKey(d.Name), d.indexKeys())
		a.linked(d.Contacts, d.Holder, d.Name)
		if d.Phase == Reserved {
			a.reservations[d.Holder]++
		}
		if d.Shared {
			cluster := a.Cluster(d.List)
			a.expect(cluster != nil && cluster.Holder == d.Holder && sameHosts(cluster.Hosts, d.NS), "%s disagrees with cluster %d", d.Name, d.List)
		}
	}
	a.expect(count == a.DomainCount(), "there are %d names, but %d are counted", count, a.DomainCount())
}

func (a *audit) others() {
	for host := range a.HostsUnder(Name{}) {
		a.indexed(host.key(), host.indexKeys())
		a.linked(host.Contacts, host.Holder, host.Name)
		if host.Inside {
			parent := a.DomainOver(host.Name)
			a.expect(parent != nil && parent.Holder == host.Holder, "host %s does not belong to the holder of the name above", host.Name)
		}
	}
	for contact := range a.Contacts() {
		a.indexed(contactKey(contact.Handle), contact.indexKeys())
	}
	for cluster := range a.Clusters() {
		a.indexed(clusterKey(cluster.ID), cluster.indexKeys())
	}
	for records := range each[[]Record](a.View, operatorTable.key(), operatorTable.key()) {
		a.indexed(operatorKey((*records)[0].Name), operatorUses(*records))
	}
}

func (a *audit) accounts() {
	for registrar := range a.Registrars() {
		var sum Account
		for line := range a.Ledger(registrar.ID, 0) {
			sum.Balance += line.Amount
			a.expect(line.Balance == sum.Balance, "ledger line %d of %s does not add up", line.ID, registrar.ID)
		}
		for range a.Messages(registrar.ID, 0) {
			sum.Messages++
		}
		sum.Reservations = a.reservations[registrar.ID]
		a.expect(sum == a.Account(registrar.ID), "the account of %s is %+v, but should be %+v", registrar.ID, a.Account(registrar.ID), sum)
	}
}

func (a *audit) strays() {
	found := 0
	for _, index := range []table{dueIndex, idIndex, useIndex, memberIndex, contactUseIndex, addressIndex, handleIndex} {
		for range a.state.Scan(index.key(), index.key()) {
			found++
		}
	}
	a.expect(found == a.entries, "the indexes have %d entries, but the objects call for %d", found, a.entries)
}
