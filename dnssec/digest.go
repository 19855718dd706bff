package dnssec

import (
	"crypto/sha512"
	"encoding/binary"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/zone"
)

// WithDigest returns a copy of a zone, under the same serial, with a signed ZONEMD (RFC 8976, 3).
// The served zone has none, since the digest costs a pass over all of it.
func (s *Signer) WithDigest(z *zone.Zone, now time.Time) (*zone.Zone, error) {
	soa, _ := z.SOA()
	head := append(binary.BigEndian.AppendUint32(nil, uint32(z.Serial())), dns.ZoneMDSchemeSimple, dns.ZoneMDHashAlgSHA384)
	withApex := func(z *zone.Zone, digest []byte) (*zone.Zone, error) {
		j := job{s, z, now}
		records := slices.DeleteFunc(z.At(s.origin), func(r record.Record) bool { return r.Type.IsSigners() })
		records = append(records, record.Record{Name: s.origin, Type: record.ZONEMD, TTL: soa.TTL, Data: slices.Concat(head, digest)})
		apex := j.build(s.origin, records)
		shape := z.With([]packed.Pair{apex})
		nodes := append(j.relink(shape, []dnsname.Name{s.origin}), apex)
		for i, node := range nodes {
			var err error
			if nodes[i].Value, err = j.finish(shape, node.Key, rrset.Node(node.Value)); err != nil {
				return nil, err
			}
		}
		return z.With(nodes), nil
	}
	// A placeholder puts the type into the denial chain, which the digest covers.
	draft, err := withApex(z, make([]byte, sha512.Size384))
	if err != nil {
		return nil, err
	}
	hash := sha512.New384()
	var buffer []byte
	for r := range draft.Records {
		covered := r.Type
		if r.Type == record.RRSIG {
			covered = record.Type(binary.BigEndian.Uint16(r.Data))
		}
		if r.Name != s.origin || covered != record.ZONEMD {
			buffer = r.AppendWire(buffer[:0])
			hash.Write(buffer)
		}
	}
	return withApex(draft, hash.Sum(nil))
}
