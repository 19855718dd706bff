package reserve

import (
	"cmp"

	"github.com/shared-tld/stld/internal/record"
)

// The labels under each zone that belong to the registry.
const (
	ownerLabel     = "_owner"
	registrarLabel = "_registrar"
)

// pointerTTL is the longest that a name's status is cached.
const pointerTTL record.TTL = 60

// OwnerZone returns the child zone that says who holds each name of a zone.
func OwnerZone(zone Name) Name {
	name, _ := zone.Child(ownerLabel)
	return name
}

// RegistrarName returns where a registrar's keys and details stand in a zone.
func RegistrarName(id RegistrarID, zone Name) Name {
	parent, _ := zone.Child(registrarLabel)
	name, _ := parent.Child(string(id))
	return name
}

func orDefault(ttl record.TTL) record.TTL { return cmp.Or(ttl, defaultTTL) }

func sameRecord(a, b Record) bool { return record.Compare(a, b) == 0 }

// Pointer returns the TXT record that says who holds a name, and whom to ask about it.
func (v *View) Pointer(d *Domain) Record { return d.pointer(v.Registrar(d.Holder)) }

func (d *Domain) pointer(holder *Registrar) Record {
	ttl := pointerTTL
	if d.Phase == Reserved {
		ttl = min(ttl, record.TTL(d.Expires.Sub(d.Created).Seconds()))
	}
	texts := []string{"status=" + string(d.Standing()), "registrar=" + string(d.Holder)}
	if holder != nil && holder.RWhois != "" {
		texts = append(texts, "rwhois="+holder.RWhois)
	}
	return record.Text(d.Name, ttl, append(texts, "expires="+d.Expires.String())...)
}

// Delegation returns the name's NS and DS records, published or not.
func (d *Domain) Delegation() []Record {
	records := make([]Record, 0, len(d.NS)+len(d.DS))
	for _, host := range d.NS {
		records = append(records, Record{Name: d.Name, Type: record.NS, TTL: orDefault(d.NSTTL), Data: host.Wire()})
	}
	for _, data := range d.DS {
		records = append(records, Record{Name: d.Name, Type: record.DS, TTL: orDefault(d.DSTTL), Data: data})
	}
	return records
}

// StoredRecords returns all that the registry holds for a name as records, published
// or not: its status, its delegation, and the addresses of the hosts under it.
func (v *View) StoredRecords(d *Domain) []Record {
	records := append([]Record{d.pointer(nil)}, d.Delegation()...)
	for host := range v.HostsUnder(d.Name) {
		records = append(records, host.records()...)
	}
	return records
}

// Published returns the records that stand at just that name in its innermost zone, before signing.
func (v *View) Published(name Name) []Record {
	zone, _ := v.ZoneOf(name)
	d := v.DomainOver(name)
	switch {
	case d == nil && name.Labels() == zone.Labels()+2 && name.Parent().Label() == registrarLabel:
		return v.Registrar(RegistrarID(name.Label())).records(name)
	case d == nil:
		return v.OperatorRecords(name)
	case !d.IsDelegated() && name == d.Name:
		return []Record{v.Pointer(d)}
	case !d.IsDelegated():
		return nil
	}
	var records []Record
	if name == d.Name {
		records = d.Delegation()
	}
	if host := v.Host(name, ""); host != nil && (v.any(useKey(name, byDomain)) || v.any(useKey(name, byOperator))) {
		records = append(records, host.records()...)
	}
	return records
}

func (r *Registrar) records(at Name) []Record {
	if r == nil {
		return nil
	}
	texts := []string{"registrar=" + string(r.ID), "name=" + cmp.Or(r.Name, string(r.ID))}
	if r.RWhois != "" {
		texts = append(texts, "rwhois="+r.RWhois)
	}
	records := []Record{record.Text(at, defaultTTL, texts...)}
	for key := range r.Valid(SIG0Key) {
		records = append(records, Record{Name: at, Type: record.KEY, TTL: defaultTTL, Data: key.Public})
	}
	return records
}

// Owners returns every name that may have [View.Published] records, in no order and with repeats.
func (v *View) Owners(yield func(Name) bool) {
	for _, t := range []table{operatorTable, domainTable} {
		for k := range v.state.Scan(t.key(), t.key()) {
			if !yield(nameIn(k)) {
				return
			}
		}
	}
	for host := range v.HostsUnder(Name{}) {
		if host.Inside && !yield(host.Name) {
			return
		}
	}
	for registrar := range v.Registrars() {
		for _, zone := range v.Zones() {
			if !yield(RegistrarName(registrar.ID, zone)) {
				return
			}
		}
	}
}
