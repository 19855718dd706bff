package nameserver

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/zone"
)

// transferMessage is the size at which a transfer's message is cut: names past 16 KiB cannot be pointed to.
const transferMessage = 16<<10 - 512

// transfer answers AXFR and IXFR from one snapshot, so a slow secondary holds no lock and delays nobody.
func (x *exchange) transfer(z *zone.Zone, c client) []byte {
	r := &x.request
	if z == nil || len(r.Name) > len(z.Origin().Wire()) {
		return x.fail(dns.RcodeNotAuth, "that name is not a zone that can be transferred")
	}
	if !x.mayTransfer() {
		x.logStranger("transfer refused", x.from, "it has neither a valid key nor a listed address")
		return x.fail(dns.RcodeRefused, "a transfer needs a registrar's key, a transfer key or a listed address")
	}
	have, ok := secondarySerial(r)
	switch {
	case r.Type == record.IXFR && !ok:
		return x.fail(dns.RcodeFormatError, "an IXFR carries the secondary's SOA")
	case r.Type == record.IXFR && (!x.tcp || !have.Before(z.Serial())):
		return x.send(z.Current, c) // over UDP, this tells the secondary to use TCP (RFC 1995, 2)
	case !x.tcp:
		return x.fail(dns.RcodeNotImplemented, "AXFR needs TCP")
	}
	who := secondary{x.from, x.sender.Key}
	if !x.transfers.take(who) {
		return x.fail(dns.RcodeServerFailure, "too many transfers are under way: try again")
	}
	defer x.transfers.give(who)
	if r.Type == record.IXFR {
		if indexes, found := x.master.Store.Since(z.Origin(), have, x.snapshot.Index); found {
			x.Log.Debug("IXFR", "zone", z.Origin(), "to", x.from, "from_serial", have, "serial", z.Serial())
			return x.sendDiffs(z, indexes, c)
		}
	}
	x.Log.Info("AXFR", "zone", z.Origin(), "to", x.from, "key", x.sender.Key, "serial", z.Serial())
	return x.send(z.Full, c)
}

func (x *exchange) mayTransfer() bool {
	if x.signed {
		return !x.sender.Suspended
	}
	return x.MayTransfer(x.from) || slices.ContainsFunc(x.snapshot.Secondaries, func(s master.Secondary) bool {
		address, err := netip.ParseAddrPort(s.Address)
		return err == nil && s.Registrar == "" && s.Own == nil && address.Addr().Unmap() == x.from
	})
}

func secondarySerial(r *wire.Request) (record.Serial, bool) {
	if r.Raw.Count(wire.Answer) != 0 || r.Raw.Count(wire.Authority) != 1 {
		return 0, false
	}
	fixed := r.Raw[wire.SkipName(r.Raw, r.Records):]
	size := int(binary.BigEndian.Uint16(fixed[8:]))
	if record.Type(binary.BigEndian.Uint16(fixed)) != record.SOA || size < 22 {
		return 0, false
	}
	return record.Record{Data: record.Data(fixed[wire.FixedSize : wire.FixedSize+size])}.Serial(), true
}

// sendDiffs reads a zone's diffs from the journal one by one, which fails if it is trimmed meanwhile.
func (x *exchange) sendDiffs(z *zone.Zone, indexes []store.Index, c client) []byte {
	var err error
	last := x.fill(z.Incremental(func(yield func(zone.Diff) bool) {
		for _, index := range indexes {
			var entry *store.Entry
			if entry, err = x.master.Store.Entry(index); err != nil {
				return
			}
			for _, diff := range entry.Diffs {
				if diff.Origin == z.Origin() && !yield(diff) {
					return
				}
			}
		}
	}), c)
	if err != nil {
		// Silence would leave the secondary waiting, and the opening SOA alone would tell it that it is up to date.
		x.Log.Warn("IXFR cut short", "zone", z.Origin(), "to", x.from, "error", err)
		return x.fail(dns.RcodeServerFailure, "those changes are no longer kept: try again")
	}
	return last()
}

// send streams sets in as many messages as they need, and returns the last.
func (x *exchange) send(sets zone.Sets, c client) []byte { return x.fill(sets, c)() }

// fill streams all messages but the last, and returns how to close that one.
func (x *exchange) fill(sets zone.Sets, c client) (last func() []byte) {
	w := &x.writer
	start := func() {
		x.now = x.master.Now()
		x.start()
		w.DNSSEC = true
		w.Bytes.Set(wire.Authoritative)
		w.Bytes.Unset(wire.CheckingDisabled) // RFC 5936, 2.2.1
	}
	start()
	var previous []byte
	for owner, set := range sets {
		if !slices.Equal(owner, previous) {
			w.Forget()
			previous = append(previous[:0], owner...)
		}
		if len(w.Bytes) > transferMessage || !w.Set(wire.Answer, owner, set) {
			if !x.tcp {
				return x.truncated
			}
			if err := c.stream(x.done()); err != nil {
				x.Log.Warn("a secondary stopped reading its transfer", "to", x.from, "error", err)
				return func() []byte { return nil }
			}
			if start(); !w.Set(wire.Answer, owner, set) {
				return func() []byte { return x.fail(dns.RcodeServerFailure, "a set is too large for a message") }
			}
		}
	}
	return x.done
}
