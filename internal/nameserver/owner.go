package nameserver

import (
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

const ownerLabel = "\x06_owner"

// isOwners reports whether a question is for a zone's _owner zone, whose DS the parent holds.
func isOwners(z *zone.Zone, name []byte, t record.Type) bool {
	at := len(name) - len(z.Origin().Key()) - 1 - len(ownerLabel)
	if at < 0 || string(name[at:at+len(ownerLabel)]) != ownerLabel {
		return false
	}
	start := 0
	for start < at {
		start += 1 + int(name[start])
	}
	return start == at && (at > 0 || t != record.DS)
}

// owner answers from the _owner zone, whose records are made and signed on demand.
func (x *exchange) owner(parent *zone.Zone, c client) []byte {
	later, send := x.detach(), c.later()
	reply := func(message []byte) {
		send(message)
		later.release()
	}
	switch {
	case x.owners.offer(func() { reply(later.answerOwner(parent)) }):
	case x.tcp:
		reply(later.fail(dns.RcodeServerFailure, "too many lookups: try again"))
	default:
		reply(later.truncated())
	}
	return nil
}

// ownerZone is one zone's _owner zone, for the time of one answer.
type ownerZone struct {
	*exchange
	view   *reserve.View
	parent *zone.Zone
	origin dnsname.Name
	signer dnssec.Child
	soa    record.Record
	err    error
	full   bool
}

func (x *exchange) answerOwner(parent *zone.Zone) []byte {
	o := &ownerZone{exchange: x, parent: parent, origin: reserve.OwnerZone(parent.Origin())}
	o.signer = x.snapshot.Signers[parent.Origin()].Child(o.origin)
	o.soa, _ = parent.SOA()
	o.soa.Name, o.soa.TTL = o.origin, min(o.soa.NegativeTTL(), 60)
	x.start()
	err := x.master.Read(func(view *reserve.View) error {
		o.view = view
		o.answer()
		return o.err
	})
	switch {
	case err != nil:
		x.Log.Error("cannot answer a lookup", "error", err)
		return x.fail(dns.RcodeServerFailure, "")
	case o.full:
		return x.truncated()
	}
	x.writer.Bytes.Set(wire.Authoritative)
	return x.done()
}

// at returns the records at a name of the zone, and whether the name exists.
func (o *ownerZone) at(name dnsname.Name) (records []record.Record, exists bool) {
	if name == o.origin {
		return append(append(o.view.OperatorRecords(name), o.soa), o.signer.Keys(record.DNSKEY)...), true
	}
	subject, _ := name.Rebase(o.origin, o.parent.Origin())
	if d := o.view.Domain(subject); d != nil {
		pointer := o.view.Pointer(d)
		pointer.Name = name
		return []record.Record{pointer}, true
	}
	return nil, o.view.AnyDomainWithin(subject)
}

func (o *ownerZone) answer() {
	name, _, _ := dnsname.FromWire(o.request.Name)
	records, exists := o.at(name)
	if exists && o.request.Type == record.NSEC {
		records = []record.Record{o.link(name, records)}
	}
	for _, set := range rrset.Group(records) {
		if set.Type == o.request.Type || o.request.Type == record.ANY {
			o.write(wire.Answer, name, set)
			return
		}
	}
	o.write(wire.Authority, o.origin, rrset.Group([]record.Record{o.soa})[0])
	if !exists {
		o.writer.Bytes.SetRcode(dns.RcodeNameError)
	}
	if !o.request.DNSSEC {
		return
	}
	for _, proof := range o.proofs(name, records, exists) {
		o.write(wire.Authority, proof.Name, rrset.Group([]record.Record{proof})[0])
	}
}

// proofs returns NSEC records that deny as little as they can (RFC 4470).
func (o *ownerZone) proofs(name dnsname.Name, records []record.Record, exists bool) []record.Record {
	if exists {
		return []record.Record{o.link(name, records)}
	}
	for {
		if _, encloses := o.at(name.Parent()); encloses {
			break
		}
		name = name.Parent()
	}
	proofs := []record.Record{o.cover(name)}
	if wildcard, ok := name.Parent().Child("*"); ok && wildcard != name {
		proofs = append(proofs, o.cover(wildcard))
	}
	return proofs
}

// link returns the NSEC at a name that exists.
func (o *ownerZone) link(name dnsname.Name, records []record.Record) record.Record {
	next, ok := name.Child("\x00")
	if !ok {
		next = after(name)
	}
	return o.nsec(name, next, records)
}

// cover returns an NSEC around a name that does not exist, and all under it.
func (o *ownerZone) cover(name dnsname.Name) record.Record {
	label, before := []byte(name.Label()), name.Parent()
	if last := len(label) - 1; label[last] > 0 {
		if label[last]--; label[last] == 'Z' {
			label[last] = 'A' - 1 // capitals sort as small letters
		}
		before = sibling(name, string(label)+strings.Repeat("\xff", room(name)))
	} else if last > 0 {
		before = sibling(name, string(label[:last]))
	}
	// Where that is a real name, which only a name at the limit of length or with a zero byte can cause, its types must show.
	records, _ := o.at(before)
	return o.nsec(before, after(name), records)
}

// room returns by how much a name's first label can grow.
func room(name dnsname.Name) int { return min(63-len(name.Label()), dnsname.MaxWire-len(name.Wire())) }

func sibling(name dnsname.Name, label string) dnsname.Name {
	other, _ := name.Parent().Child(label)
	return other
}

// after returns the first name past a name and all under it.
func after(name dnsname.Name) dnsname.Name {
	if room(name) > 0 {
		return sibling(name, name.Label()+"\x00")
	}
	label := []byte(name.Label())
	for len(label) > 0 && label[len(label)-1] == 0xff {
		label = label[:len(label)-1]
	}
	if len(label) == 0 {
		return after(name.Parent())
	}
	if label[len(label)-1]++; label[len(label)-1] == 'A' {
		label[len(label)-1] = 'Z' + 1
	}
	return sibling(name, string(label))
}

func (o *ownerZone) nsec(name, next dnsname.Name, records []record.Record) record.Record {
	types := []record.Type{record.RRSIG, record.NSEC}
	for _, r := range records {
		types = append(types, r.Type)
	}
	if !next.Within(o.origin) {
		next = o.origin // the chain is a ring
	}
	return record.Record{Name: name, Type: record.NSEC, TTL: o.soa.TTL, Data: slices.Concat(next.Wire(), dnssec.TypeBitmap(types))}
}

func (o *ownerZone) write(section wire.Section, owner dnsname.Name, set rrset.Set) {
	if o.request.DNSSEC && o.err == nil {
		set.Signatures, o.err = o.signer.Sign(owner, set, o.now)
	}
	o.full = o.full || !o.writer.Set(section, owner.Wire(), set)
}
