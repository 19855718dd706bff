// Package zone holds a DNS zone in memory as immutable snapshots, answers
// queries from it, and reads and writes it as a zone file.
package zone

import (
	"bytes"
	"crypto/sha1"
	"encoding/base32"
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
)

// Zone is one version of a zone. Versions share what they have in common, and need no lock.
type Zone struct {
	origin dnsname.Name
	wire   []byte // the origin's
	tree   packed.Tree

	// What nearly every answer needs is looked up once.
	apex                   rrset.Node
	negative               rrset.Set // the SOA, as a denial carries it
	hashed                 bool
	apexLink, wildcardLink packed.Pair
}

// Key is where a node stands in a zone: a kind, then a name's key less the
// origin's, or its hash. Keys sort canonically within a kind.
type Key = []byte

// The kinds of key. The links of the denial chain are kept apart from the names,
// so that a link's neighbour is the next key whatever glue lies between.
const (
	plainLink  = 'c' // an NSEC
	hashedLink = 'h' // an NSEC3
	named      = 'n'
)

// Empty returns a zone with no records.
func Empty(origin dnsname.Name) *Zone { return &Zone{origin: origin, wire: origin.Wire()} }

// With returns the zone with other nodes under some keys, which are sorted. An empty node removes its key.
func (z *Zone) With(nodes []packed.Pair) *Zone {
	next := &Zone{origin: z.origin, wire: z.wire, tree: z.tree.Apply(nodes)}
	next.apex = next.Node(Key{named})
	next.hashed = next.apex.Has(record.NSEC3PARAM)
	if soa, ok := next.apex.Find(record.SOA); ok {
		next.negative = soa
		next.negative.TTL = soa.First().NegativeTTL()
	}
	next.apexLink, _ = next.linkFor(z.wire)
	next.wildcardLink, _ = next.linkFor(append([]byte{1, '*'}, z.wire...))
	return next
}

// Origin returns the name at the zone's apex.
func (z *Zone) Origin() dnsname.Name { return z.origin }

// SOA returns the zone's SOA record. It fails for an empty zone.
func (z *Zone) SOA() (record.Record, bool) {
	set, ok := z.apex.Find(record.SOA)
	if !ok {
		return record.Record{}, false
	}
	soa := set.First()
	soa.Name = z.origin
	return soa, true
}

// Serial returns the zone's version.
func (z *Zone) Serial() record.Serial {
	if soa, ok := z.SOA(); ok {
		return soa.Serial()
	}
	return 0
}

// NameKey returns the key of a name in the zone.
func (z *Zone) NameKey(name dnsname.Name) Key {
	return append(append(make(Key, 0, 1+len(name.Key())), named), name.Key()[len(z.origin.Key()):]...)
}

// LinkKey returns the key of a name's link in the zone's denial chain.
func (z *Zone) LinkKey(name dnsname.Name) Key { return z.appendLinkKey(nil, name.Wire()) }

// IsLink reports whether a key is that of a link in the denial chain.
func IsLink(key Key) bool { return key[0] != named }

// appendLinkKey hashes as RFC 9276 asks: once, with no salt.
func (z *Zone) appendLinkKey(dst, name []byte) Key {
	if z.hashed {
		hash := sha1.Sum(name)
		return append(append(dst, hashedLink), hash[:]...)
	}
	return z.appendKey(dst, plainLink, name)
}

// appendKey appends the key of a name in wire form.
func (z *Zone) appendKey(dst []byte, kind byte, name []byte) Key {
	start := len(dst) + 1
	dst = dnsname.AppendKey(append(dst, kind), name)
	return append(dst[:start], dst[start+len(z.origin.Key()):]...)
}

var base32hex = base32.NewEncoding("0123456789abcdefghijklmnopqrstuv").WithPadding(base32.NoPadding)

// AppendOwner appends, in wire form, the name of the records under a key.
func (z *Zone) AppendOwner(dst []byte, key Key) []byte {
	if key[0] == hashedLink {
		dst = base32hex.AppendEncode(append(dst, 32), key[1:])
	} else {
		dst = dnsname.AppendLabels(dst, key[1:])
	}
	return append(dst, z.wire...)
}

// Owner returns the name of the records under a key.
func (z *Zone) Owner(key Key) dnsname.Name {
	if key[0] != hashedLink {
		return dnsname.FromKey(z.origin.Key() + string(key[1:]))
	}
	name, _, _ := dnsname.FromWire(z.AppendOwner(nil, key))
	return name
}

// Node returns the node under a key, or nil.
func (z *Zone) Node(key Key) rrset.Node {
	node, _ := z.tree.Get(key)
	return node
}

// Nodes yields the nodes from a key on: the denial chain, and then the names.
func (z *Zone) Nodes(from Key) iter.Seq2[Key, rrset.Node] {
	return func(yield func(Key, rrset.Node) bool) {
		for key, node := range z.tree.From(from) {
			if !yield(key, node) {
				return
			}
		}
	}
}

// Exists reports whether there are records at or under a name.
func (z *Zone) Exists(name dnsname.Name) bool { return z.tree.HasPrefix(z.NameKey(name)) }

// IsHidden reports whether a name lies under a delegation.
func (z *Zone) IsHidden(name dnsname.Name) bool {
	for above := range name.Parent().UpTo(z.origin) {
		if z.Node(z.NameKey(above)).Has(record.NS) {
			return true
		}
	}
	return false
}

var afterLinks = Key{hashedLink + 1}

// LinkBefore returns the key of the link before a place in the chain, which is a ring.
func (z *Zone) LinkBefore(key Key) Key {
	link, ok := z.tree.Before(key)
	if !ok {
		link, _ = z.tree.Before(afterLinks)
	}
	return link.Key
}

// LinkAfter returns the key of the link after a place in the chain.
func (z *Zone) LinkAfter(key Key) Key {
	link, ok := z.tree.Ceiling(append(slices.Clip(key), 0))
	if !ok || !IsLink(link.Key) {
		link, _ = z.tree.Ceiling(nil)
	}
	return link.Key
}

// linkFor returns the link that matches a name, or else the one that covers it.
func (z *Zone) linkFor(name []byte) (link packed.Pair, matches bool) {
	var buffer [1 + dnsname.MaxKey]byte
	key := z.appendLinkKey(buffer[:0], name)
	link, ok := z.tree.Floor(key)
	if !ok {
		link, _ = z.tree.Floor(afterLinks)
	}
	return link, bytes.Equal(link.Key, key)
}

// At returns the records at a name, with its signatures and its NSEC.
func (z *Zone) At(name dnsname.Name) []record.Record {
	records := slices.Collect(z.Node(z.NameKey(name)).Records(name))
	if !z.hashed {
		records = slices.AppendSeq(records, z.Node(z.LinkKey(name)).Records(name))
	}
	return records
}
