package dnssec

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
)

// backdate allows for validators whose clocks are slow.
const backdate = time.Hour

// Signer signs one zone with one set of keys. It is safe for concurrent use.
type Signer struct {
	origin     dnsname.Name
	keys       Keys
	validity   time.Duration
	ksks, zsks []signingKey
}

// NewSigner loads keys, and proves each by signing and verifying a probe.
func NewSigner(origin dnsname.Name, keys Keys, timing Timing) (*Signer, error) {
	s := &Signer{origin: origin, keys: keys, validity: timing.Validity}
	for _, k := range keys.state.Keys {
		if !k.Signs {
			continue
		}
		loaded, err := k.load()
		if err == nil {
			err = s.probe(k, loaded)
		}
		if err != nil {
			return nil, fmt.Errorf("%s %d of %s does not work: %w", k.Role, k.tag(), origin, err)
		}
		if k.Role == KSK {
			s.ksks = append(s.ksks, loaded)
		} else {
			s.zsks = append(s.zsks, loaded)
		}
	}
	return s, nil
}

func (s *Signer) probe(k key, loaded signingKey) error {
	probe := record.Text(s.origin, 1, "probe")
	list, err := s.signSet([]signingKey{loaded}, s.origin.Wire(), s.origin.Wire(), rrset.Group([]record.Record{probe})[0], time.Unix(1<<30, 0))
	if err != nil {
		return err
	}
	data, _ := list.Cut()
	signature, _ := record.Record{Name: s.origin, Type: record.RRSIG, Data: data}.RR().(*dns.RRSIG)
	return signature.Verify(k.dnskey(s.origin), []dns.RR{probe.RR()})
}

// Keys returns the keys that it signs with.
func (s *Signer) Keys() Keys { return s.keys }

func (s *Signer) keysFor(t record.Type) []signingKey {
	if t == record.DNSKEY || t == record.CDS || t == record.CDNSKEY {
		return s.ksks
	}
	return s.zsks
}

// The places in an RRSIG's data (RFC 4034, 3.1).
const (
	algorithmAt  = 2
	expirationAt = 8
	inceptionAt  = 12
	tagAt        = 16
)

// signSet returns a set's signatures. Their lives differ by up to a third, so that those made together do not fall due together.
func (s *Signer) signSet(keys []signingKey, signer, owner []byte, set rrset.Set, now time.Time) (rrset.List, error) {
	labels := 0
	for at := 0; owner[at] != 0; at += 1 + int(owner[at]) {
		labels++
	}
	if owner[0] == 1 && owner[1] == '*' {
		labels--
	}
	life := s.validity - s.validity/3/1024*time.Duration(crc32.ChecksumIEEE(owner)%1024)
	var list rrset.List
	for _, k := range keys {
		data := binary.BigEndian.AppendUint16(make([]byte, 0, 256), uint16(set.Type))
		data = binary.BigEndian.AppendUint32(append(data, byte(k.algorithm), byte(labels)), uint32(set.TTL))
		data = binary.BigEndian.AppendUint32(data, uint32(now.Add(life).Unix()))
		data = binary.BigEndian.AppendUint32(data, uint32(now.Add(-backdate).Unix()))
		data = append(binary.BigEndian.AppendUint16(data, k.tag), signer...)
		head := len(data)
		for item := range set.Data.All {
			data = binary.BigEndian.AppendUint16(append(data, owner...), uint16(set.Type))
			data = binary.BigEndian.AppendUint32(append(data, 0, dns.ClassINET), uint32(set.TTL))
			data = rrset.List(data).Add(item)
		}
		signature, err := k.sign(data[:head], data)
		if err != nil {
			return nil, err
		}
		list = list.Add(signature)
	}
	return list, nil
}

// apexRecords returns what the signer adds at the apex.
func (s *Signer) apexRecords() []record.Record {
	var records []record.Record
	for _, k := range s.keys.state.Keys {
		if k.Published {
			records = append(records, k.record(s.origin, record.DNSKEY))
		}
	}
	if s.keys.state.asksParent() {
		for _, k := range s.keys.parental() {
			records = append(records, k.record(s.origin, record.CDNSKEY), k.ds(s.origin, record.CDS))
		}
	}
	if s.keys.Denial() != NSEC {
		records = append(records, record.Record{Name: s.origin, Type: record.NSEC3PARAM, Data: record.Data{dns.SHA1, 0, 0, 0, 0}})
	}
	return records
}

// Child is a zone under a signer's own that is signed on demand, with the
// signer's ZSKs as its only keys. Both ends of its delegation are then in one
// hand, so it rolls with the ZSK and needs no rollover of its own.
type Child struct {
	signer *Signer
	origin dnsname.Name
}

// Child returns the zone at origin.
func (s *Signer) Child(origin dnsname.Name) Child { return Child{s, origin} }

// Keys returns the child's DNSKEY records, or the DS records for them.
func (c Child) Keys(t record.Type) []record.Record {
	var records []record.Record
	for _, k := range c.signer.keys.state.Keys {
		if k.Role == ZSK && k.Published && t == record.DS {
			records = append(records, k.ds(c.origin, t))
		} else if k.Role == ZSK && k.Published {
			records = append(records, k.record(c.origin, t))
		}
	}
	return records
}

// Sign returns a set's signatures.
func (c Child) Sign(owner dnsname.Name, set rrset.Set, now time.Time) (rrset.List, error) {
	return c.signer.signSet(c.signer.zsks, c.origin.Wire(), owner.Wire(), set, now)
}

// TypeBitmap encodes the types of an NSEC or NSEC3 (RFC 4034, 4.1.2).
func TypeBitmap(types []record.Type) []byte {
	slices.Sort(types)
	var bitmap []byte
	block := -1
	for i, t := range types {
		if i == 0 || t>>8 != types[i-1]>>8 {
			block, bitmap = len(bitmap), append(bitmap, byte(t>>8), 0)
		}
		for bitmap[block+1] <= byte(t)/8 {
			bitmap = append(bitmap, 0)
			bitmap[block+1]++
		}
		bitmap[len(bitmap)-1] |= 0x80 >> (t % 8)
	}
	return bitmap
}
