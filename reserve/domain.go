package reserve

import (
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/record"
)

// Phase is where a name stands in its life.
type Phase uint8

// The phases, in order. Their values are stored.
const (
	Registered Phase = iota
	Reserved
	Expired // past its date, but still resolving and renewable
	Redemption
	PendingDelete
)

// Stamps says who made an object and who last changed it.
type Stamps struct {
	Creator     RegistrarID `cbor:"20,keyasint,omitempty" json:"creator,omitempty"`
	Created     Instant     `cbor:"21,keyasint,omitempty" json:"created,omitempty"`
	Updater     RegistrarID `cbor:"22,keyasint,omitempty" json:"updater,omitempty"`
	Updated     Instant     `cbor:"23,keyasint,omitempty" json:"updated,omitempty"`
	Transferred Instant     `cbor:"19,keyasint,omitempty" json:"transferred,omitempty"`
}

func (c *change) created() Stamps { return Stamps{Creator: c.by, Created: c.now} }

func (c *change) updated(s *Stamps) { s.Updater, s.Updated = c.by, c.now }

// Domain is a name that is reserved or registered.
type Domain struct {
	Name   Name        `cbor:"1,keyasint" json:"name"`
	ID     ID          `cbor:"2,keyasint" json:"id"`
	Holder RegistrarID `cbor:"3,keyasint" json:"registrar"`
	Stamps
	Phase Phase `cbor:"4,keyasint,omitempty" json:"-"`
	// Expires is the end of the reservation or of the paid term, and PhaseEnds that of a later phase.
	Expires   Instant `cbor:"5,keyasint" json:"expires"`
	PhaseEnds Instant `cbor:"6,keyasint,omitempty" json:"phase_ends,omitempty"`
	Status    Status  `cbor:"7,keyasint,omitempty" json:"statuses"`

	NS    []Name        `cbor:"8,keyasint,omitempty" json:"ns,omitempty"`
	NSTTL record.TTL    `cbor:"9,keyasint,omitempty" json:"-"`
	DS    []record.Data `cbor:"10,keyasint,omitempty" json:"-"`
	DSTTL record.TTL    `cbor:"11,keyasint,omitempty" json:"-"`
	// List is zero while the name's list of name servers is its first, and then
	// the ID of the list. If Shared, that is a stored [Cluster], which NS copies.
	List   ID   `cbor:"12,keyasint,omitempty" json:"-"`
	Shared bool `cbor:"13,keyasint,omitempty" json:"-"`

	Password Password      `cbor:"14,keyasint,omitempty" json:"-"`
	Contacts []ContactLink `cbor:"15,keyasint,omitempty" json:"contacts,omitempty"`
	// Organization is the registrant's name, which like contacts is never published.
	Organization string `cbor:"24,keyasint,omitempty" json:"organization,omitempty"`

	Graces []Grace `cbor:"16,keyasint,omitempty" json:"graces,omitempty"`
	// Refunded is what a delete gave back for years that the name still has, should it be restored.
	Refunded Money `cbor:"25,keyasint,omitempty" json:"-"`
	// Transfer is the pending transfer, or else the last one.
	Transfer *Transfer `cbor:"17,keyasint,omitempty" json:"transfer,omitempty"`

	LastEvent ID `cbor:"18,keyasint" json:"-"`
}

// Standing is a name's status in one word, as DNS and whois show it.
type Standing string

// Standing returns reserved, active, inactive, hold, expired, redemption or pending-delete.
func (d *Domain) Standing() Standing {
	switch {
	case d.Phase == Reserved:
		return "reserved"
	case d.Phase == Redemption:
		return "redemption"
	case d.Phase == PendingDelete:
		return "pending-delete"
	case d.Status.Has(AnyHold):
		return "hold"
	case d.Phase == Expired:
		return "expired"
	case len(d.NS) == 0:
		return "inactive"
	}
	return "active"
}

// IsLive reports whether the name is registered, and not on its way out.
func (d *Domain) IsLive() bool { return d.Phase == Registered || d.Phase == Expired }

// IsDelegated reports whether DNS gives a referral for the name.
func (d *Domain) IsDelegated() bool { return d.IsLive() && len(d.NS) > 0 && !d.Status.Has(AnyHold) }

// Cluster returns the ID under which [View.Cluster] finds the name's list of name servers.
func (d *Domain) Cluster() ID {
	if d.List == 0 {
		return d.ID
	}
	return d.List
}

// Statuses returns the name's statuses in EPP's words (RFC 5731, 2.3), those that follow from its state too.
func (d *Domain) Statuses() []string {
	names := d.Status.Names()
	switch {
	case d.Phase == Reserved:
		return []string{"pendingCreate"}
	case !d.IsLive():
		names = append((d.Status &^ noDelete).Names(), "pendingDelete")
	case d.Transfer.IsPending():
		names = append((d.Status &^ noTransfer).Names(), "pendingTransfer")
	}
	if len(d.NS) == 0 {
		names = append(names, "inactive")
	}
	if len(names) == 0 {
		return []string{"ok"}
	}
	return names
}

func domainKey(name Name) key { return domainTable.key().name(name) }

// Domain returns the domain with just that name.
func (v *View) Domain(name Name) *Domain { return get[Domain](v, domainKey(name)) }

// DomainByID returns the domain with that number.
func (v *View) DomainByID(id ID) *Domain {
	if k := key(v.state.Get(idIndex.key().id(id))); k != nil && k.table() == domainTable {
		if d := get[Domain](v, k); d != nil && d.ID == id {
			return d
		}
	}
	return nil
}

// DomainOver returns the domain at or above name.
func (v *View) DomainOver(name Name) *Domain {
	if zone, inside := v.ZoneOf(name); inside {
		for at := range name.UpTo(zone) {
			if d := v.Domain(at); d != nil {
				return d
			}
		}
	}
	return nil
}

// Domains yields the domains at or under top in canonical order, starting at from if that is later.
func (v *View) Domains(top, from Name) iter.Seq[*Domain] {
	return each[Domain](v, domainKey(top), domainKey(slices.MaxFunc([]Name{top, from}, Name.Compare)))
}

// AnyDomainWithin reports whether a name at or under top is taken.
func (v *View) AnyDomainWithin(top Name) bool { return v.any(domainKey(top)) }

// current sets d aside for the clock if its time is up.
func (c *change) current(d *Domain) *Domain {
	if d != nil {
		c.checkDue(domainKey(d.Name), d.due())
	}
	return d
}

// held returns the caller's domain.
func (c *change) held(name Name) (*Domain, *Refusal) {
	switch d := c.current(c.Domain(name)); {
	case d == nil:
		return nil, noSuchDomain(name)
	case !c.acts(d.Holder):
		return nil, refuse(NotHolder, "%s belongs to registrar %s", name, d.Holder)
	default:
		return d, nil
	}
}

// settled returns the caller's domain if it is live and no transfer is pending.
func (c *change) settled(name Name) (*Domain, *Refusal) {
	d, refusal := c.held(name)
	if refusal != nil {
		return nil, refusal
	}
	return d, firstOf(d.checkLive(), d.Transfer.checkNone(name.String()))
}

func noSuchDomain(name Name) *Refusal { return refuse(NoSuchDomain, "%s is not registered", name) }

func (d *Domain) checkLive() *Refusal {
	switch {
	case d.Phase == Reserved:
		return refuse(OnlyReserved, "%s is only reserved: confirm it first", d.Name)
	case !d.IsLive():
		return refuse(BeingDeleted, "%s is in %s until %s", d.Name, d.Standing(), d.PhaseEnds)
	}
	return nil
}

func hostUseKey(host Name, holder RegistrarID, user ID) key {
	return useKey(host, byDomain).registrar(holder).id(user)
}

func (d *Domain) indexKeys() []key {
	if d == nil {
		return nil
	}
	keys := d.ownIndexKeys()
	for _, host := range d.NS {
		keys = append(keys, hostUseKey(host, d.Holder, d.ID))
	}
	return keys
}

// ownIndexKeys leaves out the uses of hosts.
func (d *Domain) ownIndexKeys() []key {
	keys := append(make([]key, 0, 4+len(d.NS)), dueIndex.key().time(d.due()).id(d.ID), idIndex.key().id(d.ID))
	if d.Shared {
		keys = append(keys, memberIndex.key().id(d.List).id(d.ID))
	} else if d.List != 0 {
		keys = append(keys, idIndex.key().id(d.List))
	}
	return appendContactUses(keys, d.Contacts, d.ID)
}

// putDomain stores d, and adds the action to its history.
func (c *change) putDomain(d *Domain, action Action) {
	old := c.Domain(d.Name)
	d.LastEvent = c.record(d.Name, old, action)
	c.storeDomain(d.Name, old, d)
}

// storeDomain replaces old with d, either of which may be nil, and keeps indexes, counts and DNS in step.
func (c *change) storeDomain(name Name, old, d *Domain) { c.storeIndexed(name, old, d, d.indexKeys()) }

func (c *change) storeIndexed(name Name, old, d *Domain, indexKeys []key) {
	k := domainKey(name)
	if d == nil {
		c.draft.delete(k)
	} else {
		c.draft.put(k, codec.Encode(d))
	}
	c.draft.reindex(k, old.indexKeys(), indexKeys)
	c.republish(name)
	c.count(old, -1)
	c.count(d, +1)
	if old != nil && (d == nil || old.IsDelegated() != d.IsDelegated()) {
		for host := range c.HostsUnder(name) {
			c.republish(host.Name)
		}
	}
}

func (c *change) count(d *Domain, step int) {
	if d == nil {
		return
	}
	c.counters.Domains += step
	if d.Phase == Reserved {
		account := c.Account(d.Holder)
		account.Reservations += step
		c.putAccount(d.Holder, account)
	}
	for _, host := range d.NS {
		if _, inside := c.ZoneOf(host); inside {
			c.republish(host) // its glue depends on being used
		}
	}
}
