package record

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
)

// fixedHeader is the size of a record's type, class, TTL and length.
const fixedHeader = 10

// FromRR converts a record of miekg/dns, whose class it ignores. It does not [Record.Check] it.
func FromRR(rr dns.RR) (Record, error) {
	wire := make([]byte, dns.Len(rr)+1)
	size, err := dns.PackRR(rr, wire, 0, nil, false)
	if err != nil {
		return Record{}, err
	}
	name, owner, err := dnsname.FromWire(wire[:size])
	if err != nil {
		return Record{}, err
	}
	header := rr.Header()
	r := Record{Name: name, Type: Type(header.Rrtype), TTL: TTL(header.Ttl), Data: bytes.Clone(wire[owner+fixedHeader : size])}
	if start, end, ok := r.names(); ok {
		for i := start; i < end; i++ {
			r.Data[i] = dnsname.Lower(r.Data[i]) // a label's length is never a letter
		}
	}
	return r, nil
}

// names finds the names in the data that RFC 4034, 6.2 wants in lower case.
// It fails if one of them is missing.
func (r Record) names() (start, end int, ok bool) {
	count := 1
	switch uint16(r.Type) {
	case dns.TypeNS, dns.TypeMD, dns.TypeMF, dns.TypeCNAME, dns.TypeMB, dns.TypeMG, dns.TypeMR, dns.TypePTR, dns.TypeDNAME, dns.TypeNXT:
	case dns.TypeSOA, dns.TypeMINFO, dns.TypeRP:
		count = 2
	case dns.TypeMX, dns.TypeAFSDB, dns.TypeRT, dns.TypeKX:
		start = 2
	case dns.TypePX:
		start, count = 2, 2
	case dns.TypeSRV:
		start = 6
	case dns.TypeSIG, dns.TypeRRSIG:
		start = 18
	case dns.TypeNAPTR:
		start = 4
		for range 3 {
			if start < len(r.Data) {
				start += 1 + int(r.Data[start])
			}
		}
	default:
		return 0, 0, true
	}
	end = start
	for range count {
		size := dnsname.WireLen(r.Data[min(end, len(r.Data)):])
		if size == 0 {
			return 0, 0, false
		}
		end += size
	}
	return start, end, true
}

// Check says why a secondary could not load the record.
func (r Record) Check() error {
	if err := r.check(); err != nil {
		return fmt.Errorf("bad %s record at %s: %w", r.Type, r.Name, err)
	}
	return nil
}

func (r Record) check() error {
	_, end, whole := r.names()
	switch {
	case r.Type.IsMeta():
		return errors.New("that type holds no data")
	case len(r.Data) == 0:
		return errors.New("it is empty")
	case !whole, r.Type == SOA && len(r.Data) != end+20, r.Type == NS && len(r.Data) != end:
		return errors.New("it is incomplete")
	case r.Type == A && len(r.Data) != 4, r.Type == AAAA && len(r.Data) != 16:
		return errors.New("that is not an address")
	case r.Type == DS:
		return checkDS(r.Data)
	case r.Type == NS, r.Type == A, r.Type == AAAA:
		return nil
	}
	// What does not survive being written out and read again is not whole.
	// dns.NewRR would obey an $INCLUDE in it.
	rr, ok := dns.NewZoneParser(strings.NewReader(r.RR().String()+"\n"), ".", "").Next()
	if !ok {
		return errors.New("its data is malformed")
	}
	if again, err := FromRR(rr); err != nil || !bytes.Equal(again.Data, r.Data) {
		return errors.New("its data is malformed")
	}
	return nil
}

var digestSizes = map[byte]int{dns.SHA1: 20, dns.SHA256: 32, dns.GOST94: 32, dns.SHA384: 48, 5: 32, 6: 32}

func checkDS(data Data) error {
	const fixed = 4
	if len(data) <= fixed {
		return errors.New("it has no digest")
	}
	size, known := digestSizes[data[3]]
	switch {
	case data[2] == 0:
		return errors.New("algorithm 0 signs nothing")
	case !known:
		return fmt.Errorf("digest type %d is unknown", data[3])
	case len(data)-fixed != size:
		return fmt.Errorf("a digest of type %d has %d bytes, not %d", data[3], size, len(data)-fixed)
	}
	return nil
}
