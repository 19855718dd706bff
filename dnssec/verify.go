package dnssec

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/zone"
)

// Verify checks a zone's denial chain against one built afresh, and every
// signature with miekg/dns, which shares no code with the signer. It returns the first fault.
func (s *Signer) Verify(z *zone.Zone, now time.Time) error {
	var names, links []packed.Pair
	var owners []dnsname.Name
	for key, node := range z.Nodes(nil) {
		if zone.IsLink(key) {
			links = append(links, packed.Pair{Key: key, Value: node})
		} else {
			names, owners = append(names, packed.Pair{Key: key, Value: node}), append(owners, z.Owner(key))
		}
	}
	empty := zone.Empty(s.origin)
	fresh := job{s, empty, now}.relink(empty.With(names), owners)
	for i := range max(len(fresh), len(links)) {
		if i >= min(len(fresh), len(links)) {
			return fmt.Errorf("the denial chain of %s has %d links, but should have %d", s.origin, len(links), len(fresh))
		}
		have, _ := rrset.Node(links[i].Value).Cut()
		want, _ := rrset.Node(fresh[i].Value).Cut()
		if !bytes.Equal(links[i].Key, fresh[i].Key) || !have.SameRecords(want) {
			return fmt.Errorf("the denial chain is wrong at %s", z.Owner(links[i].Key))
		}
	}
	keys := map[uint16]*dns.DNSKEY{}
	for _, r := range z.At(s.origin) {
		if key, ok := r.RR().(*dns.DNSKEY); ok {
			keys[key.KeyTag()] = key
		}
	}
	nodes := slices.Concat(links, names)
	return inParallel(len(nodes), 64, func(i int) error { return verifyNode(z, nodes[i], keys, now) })
}

func verifyNode(z *zone.Zone, pair packed.Pair, keys map[uint16]*dns.DNSKEY, now time.Time) error {
	owner, node := z.Owner(pair.Key), rrset.Node(pair.Value)
	hidden, isCut := z.IsHidden(owner), owner != z.Origin() && node.Has(record.NS)
	for set := range node.Sets {
		if unsigned := hidden || isCut && set.Type != record.DS; unsigned && len(set.Signatures) > 0 {
			return fmt.Errorf("the %s at %s must not be signed", set.Type, owner)
		} else if unsigned {
			continue
		}
		var records []dns.RR
		valid := 0
		for r := range rrset.Pack(set).Records(owner) {
			signature, ok := r.RR().(*dns.RRSIG)
			if !ok {
				records = append(records, r.RR())
			} else if key := keys[signature.KeyTag]; key != nil {
				if signature.Verify(key, records) != nil || !signature.ValidityPeriod(now) {
					return fmt.Errorf("the signature by key %d of the %s at %s is bad or out of date", signature.KeyTag, set.Type, owner)
				}
				valid++
			}
		}
		if valid == 0 {
			return fmt.Errorf("no published key has signed the %s at %s", set.Type, owner)
		}
	}
	return nil
}
