package reserve

import (
	"cmp"
	"slices"
	"time"
)

// Inheritance is a part of what another registry held. Contacts come before the names
// and hosts that link to them, and names before the hosts under them.
type Inheritance struct {
	// LastID is the highest ID that any part brings. An object with none gets a new one.
	LastID   ID
	Contacts []*Contact
	Domains  []*Domain
	Hosts    []*Host
}

// Reinstate returns the operation that stores an inheritance with its holders and dates, at no
// charge. A period that ran out while nobody could act starts again. It is the operator's, for
// a registry that is being made, and so cannot be sent to another process. It refuses with
// [NoSuchRegistrar], [NoSuchContact], [Exists], [NotOffered], [Protected] or [BadRecord].
func Reinstate(part Inheritance) Operation { return reinstate(part) }

type reinstate Inheritance

type heir struct {
	importer
	copies map[RegistrarID]*copies
}

func (op reinstate) apply(c *change) *Refusal {
	if refusal := c.operatorOnly(); refusal != nil {
		return refusal
	}
	c.counters.ID = max(c.counters.ID, op.LastID)
	h := &heir{importer{change: c}, map[RegistrarID]*copies{}}
	if refusal := firstOf(inherit(op.Contacts, h.takeContact), inherit(op.Domains, h.takeDomain), inherit(op.Hosts, h.takeHost)); refusal != nil {
		return refusal
	}
	h.countWarnings()
	return nil
}

func inherit[T any](objects []*T, take func(T) *Refusal) *Refusal {
	for _, object := range objects {
		if refusal := take(*object); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (h *heir) keepID(id ID) ID {
	if id == 0 || id > h.counters.ID || h.state.Get(idIndex.key().id(id)) != nil {
		return h.newID()
	}
	return id
}

func (h *heir) parties(holder RegistrarID, transfer *Transfer) *Refusal {
	if transfer.IsPending() {
		return firstOf(h.known(holder), h.known(transfer.Gainer), h.known(transfer.Loser))
	}
	return h.known(holder)
}

// ownContacts replaces each link to another registrar's contact by one to a copy.
func (h *heir) ownContacts(links *[]ContactLink, holder RegistrarID) *Refusal {
	for _, link := range *links {
		if h.state.Get(contactKey(link.Contact)) == nil {
			return refuse(NoSuchContact, "there is no contact %s", link.Contact)
		}
	}
	if h.copies[holder] == nil {
		h.copies[holder] = &copies{}
	}
	*links = h.copyContacts(*links, holder, h.copies[holder])
	slices.SortFunc(*links, compareLinks)
	*links = slices.Compact(*links)
	return nil
}

func (h *heir) takeContact(contact Contact) *Refusal {
	if h.Contact(contact.Handle) != nil {
		return refuse(Exists, "contact %s exists already", contact.Handle)
	}
	contact.ID = h.keepID(contact.ID)
	h.putContact(&contact)
	return firstOf(h.parties(contact.Holder, contact.Transfer), checkText("a handle", string(contact.Handle)))
}

func (h *heir) takeDomain(d Domain) *Refusal {
	var inside bool
	if h.Zone, inside = h.ZoneOf(d.Name); !inside || d.Name == h.Zone {
		return refuse(NotOffered, "%s is not in a zone of this registry", d.Name)
	}
	if refusal := firstOf(h.parties(d.Holder, d.Transfer), h.makeRoom(d.Name), h.ownContacts(&d.Contacts, d.Holder)); refusal != nil {
		return refusal
	}
	if len(d.NS) > maxImported || len(d.DS) > maxImported {
		return tooManyImported(d.Name)
	}
	for _, r := range d.Delegation() {
		if err := r.Check(); err != nil {
			return refuse(BadRecord, "%v", err)
		}
	}
	h.resume(&d)
	d.ID, d.LastEvent = h.keepID(d.ID), h.record(h.Zone, nil, "import")
	h.storeDomain(d.Name, nil, &d)
	h.result().Imported++
	h.Registrar = d.Holder
	for _, name := range d.NS {
		if _, inside := h.ZoneOf(name); !inside && h.state.Get(hostKey(name, false, d.Holder)) == nil {
			h.storeHost(nil, h.host(name, false))
		}
	}
	return nil
}

// resume keeps the clock from taking a name whose holder had no registry at which to renew or restore it.
func (h *heir) resume(d *Domain) {
	d.Expires = cmp.Or(d.Expires, h.now)
	if d.Phase == Registered && d.Expires <= h.now {
		d.Phase = Expired
	}
	if d.Phase != Registered && d.Phase != Reserved && d.PhaseEnds <= h.now {
		periods := map[Phase]time.Duration{Expired: h.policy.ExpiryGrace, Redemption: h.policy.Redemption, PendingDelete: h.policy.PendingDelete}
		d.PhaseEnds = h.now.Add(periods[d.Phase])
		h.warn("%s is past its date or deleted, and stays as it is until %s", d.Name, d.PhaseEnds.Date())
	}
}

func (h *heir) takeHost(host Host) *Refusal {
	if _, host.Inside = h.ZoneOf(host.Name); host.Inside {
		parent := h.DomainOver(host.Name)
		if parent == nil || parent.Phase == Reserved {
			h.warn("left out the host %s, which lies under no registered name", host.Name)
			return nil
		}
		host.Holder = parent.Holder
	}
	if refusal := firstOf(h.known(host.Holder), h.ownContacts(&host.Contacts, host.Holder)); refusal != nil {
		return refusal
	}
	if len(host.Addresses) > maxImported {
		return tooManyImported(host.Name)
	}
	if host.Handle != "" && h.HostByHandle(host.Handle) != nil {
		return refuse(Exists, "the host handle %s exists already", host.Handle)
	}
	host.ID = h.keepID(host.ID)
	h.storeHost(h.Host(host.Name, host.Holder), &host)
	return nil
}
