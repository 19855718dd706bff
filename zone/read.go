package zone

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// Limits on a zone file.
const (
	maxRecords   = 100_000_000
	maxGenerated = 1_000_000 // records that $GENERATE makes
	maxLine      = 256 << 10
	maxTemplate  = 1024    // bytes in the record of a $GENERATE
	maxRecord    = 1 << 20 // bytes of text, for a record that spans lines
)

// noTTL marks a record that the file gives no TTL.
const noTTL = 1<<32 - 1

// ReadFile reads a zone file, in any order and any encoding that it marks, and returns its
// records in canonical order without repeats. It tells progress, if not nil, how many bytes it has read.
func ReadFile(path string, origin dnsname.Name, progress func(bytes int)) ([]record.Record, error) {
	files := &sources{progress: progress}
	defer files.closeAll()
	parser, err := files.parser(path, origin.FQDN())
	if err != nil {
		return nil, err
	}
	// One core parses while another checks.
	read, batches := reading{origin: origin, room: maxRecords}, make(chan []parsed, 4)
	var failed atomic.Bool
	go func() {
		defer close(batches)
		for batch := files.parse(parser); len(batch) > 0 && !failed.Load(); batch = files.parse(parser) {
			batches <- batch
		}
	}()
	for batch := range batches {
		if err == nil {
			err = read.addAll(batch)
			failed.Store(err != nil)
		}
	}
	switch {
	case err != nil:
		return nil, err
	case files.failure != nil:
		return nil, files.failure
	case parser.Err() != nil:
		return nil, files.locate(parser.Err())
	case len(read.records) == 0:
		return nil, fmt.Errorf("%s holds no records", path)
	}
	return settle(path, sorted(read.records, origin))
}

// parsed is a record, and where it ends.
type parsed struct {
	rr dns.RR
	at position
}

// parse returns the next few records, and none at the end or after a failure.
func (s *sources) parse(parser *dns.ZoneParser) []parsed {
	batch := make([]parsed, 0, 256)
	for len(batch) < cap(batch) && s.failure == nil {
		// The parser makes a record of what it had when the reading failed.
		rr, ok := parser.Next()
		if !ok || s.failure != nil {
			break
		}
		batch, s.unused = append(batch, parsed{rr, s.position()}), 0
	}
	return batch
}

// reading is the records of a file so far.
type reading struct {
	origin  dnsname.Name
	records []record.Record
	room    int // for how many records
	soa     *record.Record
}

// signingState is the type in which BIND notes how far it is with signing.
const signingState record.Type = 65534

func (z *reading) addAll(batch []parsed) error {
	if cap(z.records)-len(z.records) < len(batch) {
		z.records = slices.Grow(z.records, len(z.records)+len(batch)) // append would copy them all many times
	}
	for _, p := range batch {
		if err := z.add(p.rr); err != nil {
			return fmt.Errorf("%s: %w", p.at, err)
		}
	}
	return nil
}

func (z *reading) add(rr dns.RR) error {
	r, err := record.FromTyped(rr)
	switch {
	case err != nil:
		return fmt.Errorf("bad %s record: %w", dns.Type(rr.Header().Rrtype), err)
	case rr.Header().Class != dns.ClassINET:
		return fmt.Errorf("only class IN is served, not %s", dns.Class(rr.Header().Class))
	case !r.Name.Within(z.origin):
		return fmt.Errorf("%s is not in the zone %s", r.Name, z.origin)
	case r.Type.IsSigners(), r.Type == signingState:
		return nil
	case len(z.records) == z.room:
		return fmt.Errorf("a file holds at most %d records", z.room)
	}
	if err := r.Check(); err != nil {
		return err
	}
	if r.Type == record.SOA {
		if z.soa != nil && record.Compare(r, *z.soa) != 0 {
			return errors.New("this SOA differs from the first: give one whole version of the zone, and no IXFR")
		}
		soa := r
		z.soa = &soa
	}
	if r.TTL == noTTL {
		if z.soa == nil {
			return errors.New("the record has no TTL, and no $TTL or SOA comes before it")
		}
		r.TTL = z.soa.NegativeTTL() // as before $TTL was invented (RFC 2308, 4)
	}
	z.records = append(z.records, r)
	return nil
}

// settle gives each set of sorted records the lowest of its TTLs (RFC 2181, 5.2), and drops repeats.
func settle(path string, records []record.Record) ([]record.Record, error) {
	for start, end := 0, 0; start < len(records); start = end {
		first := records[start]
		for ; end < len(records) && records[end].Name == first.Name && records[end].Type == first.Type; end++ {
			first.TTL = min(first.TTL, records[end].TTL)
		}
		if first.Type == record.CNAME && record.Compare(first, records[end-1]) != 0 {
			return nil, fmt.Errorf("%s: %s has more than one CNAME", path, first.Name)
		}
		for i := start; i < end; i++ {
			records[i].TTL = first.TTL
		}
	}
	return slices.CompactFunc(records, func(a, b record.Record) bool { return record.Compare(a, b) == 0 }), nil
}

// OriginOf returns the owner of the SOA that starts a file, if the file spells it out.
func OriginOf(path string) (dnsname.Name, bool) {
	files := &sources{}
	defer files.closeAll()
	if parser, err := files.parser(path, ""); err == nil {
		if rr, ok := parser.Next(); ok && rr.Header().Rrtype == dns.TypeSOA {
			name, err := dnsname.Parse(rr.Header().Name)
			return name, err == nil
		}
	}
	return dnsname.Root, false
}
