package reserve

import (
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/record"
)

// maxOperatorData bounds the data at one of the operator's names, so that it fits a message with its signatures.
const maxOperatorData = 32 << 10

func operatorKey(name Name) key { return operatorTable.key().name(name) }

// OperatorRecords returns the operator's own records at just that name.
func (v *View) OperatorRecords(name Name) []Record {
	if records := get[[]Record](v, operatorKey(name)); records != nil {
		return *records
	}
	return nil
}

// AllOperatorRecords yields the operator's records in every zone, in canonical order.
func (v *View) AllOperatorRecords() iter.Seq[Record] {
	return func(yield func(Record) bool) {
		for records := range each[[]Record](v, operatorTable.key(), operatorTable.key()) {
			for _, r := range *records {
				if !yield(r) {
					return
				}
			}
		}
	}
}

func (v *View) isOperatorsHost(name Name) bool {
	return slices.ContainsFunc(v.OperatorRecords(name), isAddress)
}

func isAddress(r Record) bool { return r.Type == record.A || r.Type == record.AAAA }

func ofType(t record.Type) func(Record) bool { return func(r Record) bool { return r.Type == t } }

// AddZone starts to serve a zone. The same update must give it an SOA, and NS
// at the apex and at [OwnerZone], by [EditRecords]. It is the operator's.
type AddZone struct{ Name Name }

func (op AddZone) apply(c *change) *Refusal {
	if slices.Contains(c.Zones(), op.Name) {
		return refuse(Exists, "zone %s is named twice", op.Name)
	}
	if c.counters.Domains > 0 {
		return refuse(NotAllowed, "zones are added before any name is taken")
	}
	if !op.Name.IsRoot() && !op.Name.IsHostname() || len(op.Name.Wire()) > 200 {
		return refuse(BadName, "%s cannot be a zone: use letters, digits and hyphens, and at most 200 bytes", op.Name)
	}
	c.draft.put(zoneTable.key().name(op.Name), []byte{1})
	c.zones, c.settings = nil, true
	for registrar := range c.Registrars() {
		c.republish(RegistrarName(registrar.ID, op.Name))
	}
	return c.operatorOnly()
}

// EditRecords changes the operator's own records. One to delete matches by name,
// by type unless that is ANY, and by data if it has any. An added record gives
// its TTL to its set, and an SOA or CNAME replaces the one there.
// It refuses with [NotOffered], [Protected], [BadRecord] or [NotSet].
type EditRecords struct{ Delete, Add []Record }

func (op EditRecords) apply(c *change) *Refusal {
	if refusal := c.operatorOnly(); refusal != nil {
		return refusal
	}
	edited := map[Name]bool{}
	for _, gone := range op.Delete {
		records := c.OperatorRecords(gone.Name)
		kept := slices.DeleteFunc(slices.Clone(records), func(r Record) bool {
			return gone.Type == record.ANY || r.Type == gone.Type && (len(gone.Data) == 0 || sameRecord(r, gone))
		})
		if len(kept) == len(records) {
			return refuse(NotSet, "the operator has no such record at %s", gone.Name)
		}
		c.putOperatorRecords(gone.Name, kept)
		edited[gone.Name] = true
	}
	for _, added := range op.Add {
		if refusal := c.addOperatorRecord(added); refusal != nil {
			return refusal
		}
		edited[added.Name] = true
	}
	for name := range edited {
		if refusal := c.checkOperatorName(name); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (c *change) addOperatorRecord(added Record) *Refusal {
	if refusal := c.checkOperatorRecord(added); refusal != nil {
		return refusal
	}
	records := slices.DeleteFunc(c.OperatorRecords(added.Name), func(r Record) bool {
		return sameRecord(r, added) || r.Type == added.Type && (r.Type == record.SOA || r.Type == record.CNAME)
	})
	for i := range records {
		if records[i].Type == added.Type {
			records[i].TTL = added.TTL
		}
	}
	if added.Type == record.SOA {
		if c.serials == nil {
			c.serials = map[Name]record.Serial{}
		}
		c.serials[added.Name] = added.Serial()
	}
	c.putOperatorRecords(added.Name, append(records, added))
	return nil
}

func (c *change) checkOperatorRecord(r Record) *Refusal {
	zone, inside := c.ZoneOf(r.Name)
	if err := r.Check(); err != nil {
		return refuse(BadRecord, "%v", err)
	}
	switch owner := OwnerZone(zone); {
	case !inside:
		return refuse(NotOffered, "%s is not in a zone of this registry", r.Name)
	case r.Type.IsSigners(), r.Type == record.DS:
		return refuse(BadRecord, "%s records are not the operator's to add", r.Type)
	case r.Type == record.DNAME:
		return refuse(BadRecord, "DNAME records are not served")
	case r.TTL > 1<<31-1:
		return refuse(BadRecord, "the TTL at %s is too large", r.Name)
	case r.Type == record.SOA && r.Name != zone:
		return refuse(BadRecord, "an SOA stands only at the apex, not at %s", r.Name)
	case r.Type == record.NS && r.Name != zone && r.Name != owner:
		return refuse(BadRecord, "to delegate %s, register it", r.Name)
	case r.Name.Within(RegistrarName("x", zone).Parent()), r.Name.Within(owner) && (r.Name != owner || r.Type != record.NS):
		return refuse(Protected, "the registry makes the records at %s itself", r.Name)
	}
	if d := c.current(c.DomainOver(r.Name)); d != nil {
		return refuse(Protected, "%s belongs to registrar %s", d.Name, d.Holder)
	}
	return nil
}

// checkOperatorName checks the records at a name as a whole.
func (c *change) checkOperatorName(name Name) *Refusal {
	records, size := c.OperatorRecords(name), 0
	for _, r := range records {
		size += len(r.Data) + 12
	}
	has := func(t record.Type) bool { return slices.ContainsFunc(records, ofType(t)) }
	switch zone, _ := c.ZoneOf(name); {
	case has(record.CNAME) && len(records) > 1:
		return refuse(BadRecord, "a CNAME must stand alone at %s", name)
	case name == zone && !has(record.SOA), (name == zone || name == OwnerZone(zone)) && !has(record.NS):
		return refuse(BadRecord, "%s cannot do without that record: add its replacement first", name)
	case size > maxOperatorData:
		return refuse(BadRecord, "the records at %s pass %d bytes", name, maxOperatorData)
	case !c.isOperatorsHost(name) && slices.Contains(c.apexHosts(zone), name):
		return refuse(MissingGlue, "%s is a name server of the zone, so it needs an address", name)
	case name == zone:
		for _, host := range c.apexHosts(zone) {
			if at, _ := c.ZoneOf(host); host.Within(zone) && at == zone && c.DomainOver(host) == nil && !c.isOperatorsHost(host) {
				return refuse(MissingGlue, "%s is to be a name server of the zone, so add its address first", host)
			}
		}
	}
	return nil
}

func (v *View) apexHosts(zone Name) []Name {
	var hosts []Name
	for _, r := range v.OperatorRecords(zone) {
		if r.Type == record.NS {
			hosts = append(hosts, r.Target())
		}
	}
	return hosts
}

func operatorUses(records []Record) []key {
	var keys []key
	for _, r := range records {
		if r.Type == record.NS {
			keys = append(keys, useKey(r.Target(), byOperator).name(r.Name))
		}
	}
	return keys
}

func (c *change) putOperatorRecords(name Name, records []Record) {
	k, old := operatorKey(name), c.OperatorRecords(name)
	slices.SortFunc(records, record.Compare)
	if len(records) == 0 {
		c.draft.delete(k)
	} else {
		c.draft.put(k, codec.Encode(records))
	}
	c.draft.reindex(k, operatorUses(old), operatorUses(records))
	c.republish(name)
	for _, r := range slices.Concat(old, records) {
		if _, inside := c.ZoneOf(r.Target()); r.Type == record.NS && inside {
			c.republish(r.Target())
		}
	}
}
