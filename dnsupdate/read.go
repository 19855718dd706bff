// Package dnsupdate speaks DNS UPDATE (RFC 2136) both ways: a registrar's [Client]
// sends signed requests, and the master reads them as the registry's operations.
package dnsupdate

import (
	"encoding/binary"
	"fmt"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/reserve"
)

// Error is an answer other than NOERROR, with its reason in words.
type Error struct {
	Rcode  int
	Reason string
}

func (e *Error) Error() string {
	if e.Reason == "" {
		return dns.RcodeToString[e.Rcode]
	}
	return fmt.Sprintf("%s (%s)", e.Reason, dns.RcodeToString[e.Rcode])
}

func malformed(format string, args ...any) *Error {
	return &Error{dns.RcodeFormatError, fmt.Sprintf(format, args...)}
}

var rcodes = map[reserve.Reason]int{
	reserve.NameTaken:       dns.RcodeYXDomain,
	reserve.AlreadyYours:    dns.RcodeYXDomain,
	reserve.NameInUse:       dns.RcodeYXDomain,
	reserve.NameNotInUse:    dns.RcodeNameError,
	reserve.RecordsMissing:  dns.RcodeNXRrset,
	reserve.RecordsInTheWay: dns.RcodeYXRrset,
	reserve.Conflict:        dns.RcodeNotAuth, // the signature's window closed while it waited
}

// ErrorFor returns the answer to a refusal. DNS has few codes, so most are REFUSED.
func ErrorFor(refusal *reserve.Refusal) *Error {
	if rcode, ok := rcodes[refusal.Reason]; ok {
		return &Error{rcode, refusal.Text}
	}
	return &Error{dns.RcodeRefused, refusal.Text}
}

// entry is a record of an UPDATE, whose class says what it means.
type entry struct {
	record.Record
	class uint16
}

// Read returns the operations of an UPDATE message, whose signature the caller has checked.
// serves says whether a zone is ours.
func Read(message []byte, serves func(zone reserve.Name) bool) ([]reserve.Operation, *Error) {
	var r wire.Request
	if len(message) < wire.HeaderSize || !r.Parse(message) {
		return nil, malformed("the message is malformed")
	}
	if r.Name == nil || r.Type != record.SOA {
		return nil, malformed("an UPDATE names one zone, with the type SOA")
	}
	zone, _, _ := dnsname.FromWire(r.Name)
	if r.Class != dns.ClassINET || !serves(zone) {
		return nil, &Error{dns.RcodeNotAuth, fmt.Sprintf("the zone %s is not served here", zone)}
	}
	prerequisites := r.Raw.Count(wire.Answer)
	entries := make([]entry, prerequisites+r.Raw.Count(wire.Authority))
	at := r.Records
	for i := range entries {
		var ok bool
		if entries[i], at, ok = readEntry(message, at); !ok {
			return nil, malformed("record %d of the message is malformed", i+1)
		}
		if !inZone(entries[i].Name, zone, serves) {
			return nil, &Error{dns.RcodeNotZone, fmt.Sprintf("%s is not in the zone %s", entries[i].Name, zone)}
		}
	}
	operations, err := readPrerequisites(zone, entries[:prerequisites])
	if err != nil {
		return nil, err
	}
	steps, err := readSteps(entries[prerequisites:])
	if err != nil {
		return nil, err
	}
	return append(operations, reserve.Amend{Zone: zone, Steps: steps}), nil
}

// inZone reports whether a name is in a zone, and not in another of ours inside it (RFC 2136, 3.4.1.3).
func inZone(name, zone reserve.Name, serves func(reserve.Name) bool) bool {
	for at := range name.UpTo(zone) {
		if serves(at) {
			return false
		}
	}
	return name.Within(zone)
}

// readEntry reads a record whose bounds [wire.Request.Parse] has checked.
func readEntry(message []byte, start int) (e entry, end int, ok bool) {
	name, at, ok := wire.ReadName(message, start)
	if !ok {
		return e, 0, false
	}
	fixed := message[at:]
	e.Name, e.Type, e.class = name, record.Type(binary.BigEndian.Uint16(fixed)), binary.BigEndian.Uint16(fixed[2:])
	e.TTL = record.TTL(binary.BigEndian.Uint32(fixed[4:]))
	at += wire.FixedSize
	end = at + int(binary.BigEndian.Uint16(fixed[8:]))
	switch e.Data = message[at:end:end]; {
	case at == end, e.Type == record.DS, e.Type == record.A, e.Type == record.AAAA:
	case e.Type == record.NS:
		host, hostEnd, whole := wire.ReadName(message, at)
		e.Data, ok = host.Wire(), whole && hostEnd == end
	default:
		rr, _, err := dns.UnpackRR(message, start)
		if err == nil {
			e.Record, err = record.FromRR(rr)
		}
		ok = err == nil
	}
	return e, end, ok
}

// readPrerequisites follows RFC 2136, 3.2.5: those that name data are gathered into sets, and checked last.
func readPrerequisites(zone reserve.Name, entries []entry) ([]reserve.Operation, *Error) {
	var operations []reserve.Operation
	var sets []reserve.Prerequisite
	type setID struct {
		name reserve.Name
		kind record.Type
	}
	places := map[setID]int{}
	for _, e := range entries {
		p := reserve.Prerequisite{Zone: zone, Name: e.Name, Type: e.Type, Absent: e.class == dns.ClassNONE}
		switch {
		case e.TTL == 0 && len(e.Data) == 0 && (e.class == dns.ClassANY || e.class == dns.ClassNONE):
			operations = append(operations, p)
		case e.TTL == 0 && e.class == dns.ClassINET && !e.Type.IsMeta():
			i, found := places[setID{e.Name, e.Type}]
			if !found {
				i, sets = len(sets), append(sets, p)
				places[setID{e.Name, e.Type}] = i
			}
			sets[i].Data = append(sets[i].Data, e.Data)
		default:
			return nil, malformed("the prerequisite at %s has a wrong class, TTL or length", e.Name)
		}
	}
	for _, set := range sets {
		operations = append(operations, set)
	}
	return operations, nil
}

// readSteps follows RFC 2136, 3.4.1.3.
func readSteps(entries []entry) ([]reserve.Step, *Error) {
	steps := make([]reserve.Step, 0, len(entries))
	var refused *Error // a malformed record further on comes first
	for _, e := range entries {
		switch isData := !e.Type.IsMeta(); {
		case e.class == dns.ClassINET && e.Type == record.TXT && len(e.Data) > 0:
			for _, text := range e.Texts() {
				step, err := instruction(e.Record, text)
				if steps = append(steps, step); refused == nil {
					refused = err
				}
			}
		case e.class == dns.ClassINET && isData:
			steps = append(steps, reserve.Step{Kind: reserve.AddRecord, Record: e.Record})
		case e.class == dns.ClassANY && e.TTL == 0 && len(e.Data) == 0 && (isData || e.Type == record.ANY):
			steps = append(steps, reserve.Step{Kind: reserve.DeleteSet, Record: e.Record})
		case e.class == dns.ClassNONE && e.TTL == 0 && isData:
			steps = append(steps, reserve.Step{Kind: reserve.DeleteRecord, Record: e.Record})
		default:
			return nil, malformed("the update at %s has a wrong class, type, TTL or length", e.Name)
		}
	}
	return steps, refused
}
