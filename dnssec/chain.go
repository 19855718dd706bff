package dnssec

import (
	"bytes"
	"crypto/sha1"
	"slices"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/zone"
)

// relink returns, sorted, the links of the denial chain that change once the
// names are as in shape. NSEC and NSEC3 differ only in how a link is keyed and spelled.
func (j job) relink(shape *zone.Zone, owners []dnsname.Name) []packed.Pair {
	// First which links there are, and their types; then where each leads.
	links := pairsOf(j.withAncestors(owners), func(name dnsname.Name) packed.Pair {
		types, linked := j.typesAt(shape, name)
		if key := shape.LinkKey(name); linked {
			return packed.Pair{Key: key, Value: j.link(shape, key, TypeBitmap(types))}
		} else if j.old.Node(key) != nil {
			return packed.Pair{Key: key}
		}
		return packed.Pair{}
	})
	links = slices.DeleteFunc(links, func(link packed.Pair) bool { return link.Key == nil })
	slices.SortFunc(links, packed.ByKey)
	ring := shape.With(links)
	return pairsOf(j.neighbours(ring, links), func(key zone.Key) packed.Pair {
		node := ring.Node(key)
		if node == nil {
			return packed.Pair{Key: key}
		}
		set, _ := j.link(ring, ring.LinkAfter(key), bitmapOf(node)).Cut()
		return j.carrySignatures(key, set)
	})
}

// withAncestors adds, once each, the names between sorted owners and the apex.
func (j job) withAncestors(owners []dnsname.Name) []dnsname.Name {
	names, previous := slices.Clip(owners), j.origin
	for _, owner := range owners {
		for above := range owner.Parent().UpTo(j.origin) {
			if previous.Within(above) {
				break // that was an owner, or above one
			}
			names = append(names, above)
		}
		previous = owner
	}
	return names
}

// neighbours returns, sorted, the keys of the links and of those that lead to one that comes or goes.
func (j job) neighbours(ring *zone.Zone, links []packed.Pair) []zone.Key {
	var keys []zone.Key
	for _, link := range links {
		if keys = append(keys, link.Key); (j.old.Node(link.Key) == nil) != (link.Value == nil) {
			keys = append(keys, ring.LinkBefore(link.Key))
		}
	}
	// Every link has the TTL of a denial, so a new one changes them all.
	soa, _ := ring.SOA()
	if old, ok := j.old.SOA(); ok && old.NegativeTTL() != soa.NegativeTTL() {
		for key := range ring.Nodes(nil) {
			if !zone.IsLink(key) {
				break
			}
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, bytes.Compare)
	return slices.CompactFunc(keys, bytes.Equal)
}

// typesAt returns the types that a name's link shows, if it has one.
func (s *Signer) typesAt(z *zone.Zone, name dnsname.Name) (types []record.Type, linked bool) {
	node, denial := z.Node(z.NameKey(name)), s.keys.Denial()
	switch isCut := name != s.origin && node.Has(record.NS); {
	case z.IsHidden(name):
		return nil, false
	case node == nil:
		// Opt-out could leave some empty non-terminals out, but then nothing proves them.
		return nil, denial != NSEC && z.Exists(name)
	case isCut && node.Has(record.DS):
		types = []record.Type{record.NS, record.DS, record.RRSIG}
	case isCut && denial == NSEC3OptOut:
		return nil, false
	case isCut:
		types = []record.Type{record.NS}
	default:
		for set := range node.Sets {
			types = append(types, set.Type)
		}
		types = append(types, record.RRSIG)
	}
	if denial == NSEC {
		types = append(types, record.RRSIG, record.NSEC)
	}
	return types, true
}

// nsec3Head is the size of an NSEC3's data before its types: parameters, no salt, and the next hash.
const nsec3Head = 6 + sha1.Size

func (s *Signer) link(z *zone.Zone, next zone.Key, bitmap []byte) rrset.Node {
	soa, _ := z.SOA()
	set, data := rrset.Set{Type: record.NSEC3, TTL: soa.NegativeTTL()}, make([]byte, 0, 64)
	switch s.keys.Denial() {
	case NSEC:
		set.Type, data = record.NSEC, z.AppendOwner(data, next)
	case NSEC3:
		data = append(append(data, dns.SHA1, 0, 0, 0, 0, sha1.Size), next[1:]...)
	case NSEC3OptOut:
		data = append(append(data, dns.SHA1, 1, 0, 0, 0, sha1.Size), next[1:]...)
	}
	set.Data = set.Data.Add(append(data, bitmap...))
	return rrset.Pack(set)
}

func bitmapOf(link rrset.Node) []byte {
	set, _ := link.Cut()
	data := set.First().Data
	if set.Type == record.NSEC {
		return data[dnsname.WireLen(data):]
	}
	return data[nsec3Head:]
}
