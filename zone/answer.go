package zone

import (
	"bytes"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/internal/wire"
)

// maxAliases is how many CNAMEs one answer follows.
const maxAliases = 8

// answer is one reply being written. All names in it are lower-case wire bytes.
type answer struct {
	*Zone
	w     *wire.Writer
	qtype record.Type
	full  bool // something that must be there did not fit

	// Proofs are gathered and written last, since aliases may add to the answer section after them.
	proofs [maxAliases + 3]packed.Pair
	proved int
}

// Holds reports whether a lower-case name in wire form is at or under the zone's origin.
func (z *Zone) Holds(name []byte) bool { return within(name, z.wire) }

func within(name, top []byte) bool {
	for len(name) > len(top) {
		name = parent(name)
	}
	return bytes.Equal(name, top)
}

func parent(name []byte) []byte { return name[1+name[0]:] }

// Answer writes the reply to a question about a name that the zone [Zone.Holds]
// (RFC 1034, 4.3.2; RFC 4035, 3.1; RFC 5155, 7.2). It allocates nothing.
func (z *Zone) Answer(w *wire.Writer, name []byte, qtype record.Type) {
	a := answer{Zone: z, w: w, qtype: qtype}
	var seen [maxAliases][]byte
	for i := 0; name != nil; i++ {
		seen[i], name = name, a.resolve(name)
		for _, earlier := range seen[:i+1] {
			if name != nil && (bytes.Equal(name, earlier) || i+1 == maxAliases || !z.Holds(name)) {
				name = nil
			}
		}
	}
	a.writeProofs()
	if a.full {
		w.Clear()
		w.Bytes.Set(wire.Truncated)
	}
}

// place is how far a name leads into the zone.
type place struct {
	// size is that of the encloser: the longest part of the name that exists, or the delegation on the way.
	// A slice in its place would move the name to the heap.
	size  int
	node  rrset.Node // the encloser's: nil at an empty non-terminal
	isCut bool
}

func (z *Zone) find(name []byte) place {
	var buffer [1 + dnsname.MaxKey]byte
	key := z.appendKey(buffer[:0], named, name)
	p, rest := place{node: z.apex}, key[1:]
	for len(rest) > 0 && !p.isCut {
		below := rest[bytes.IndexByte(rest, 0)+1:]
		prefix := key[:len(key)-len(below)]
		next, ok := z.tree.Ceiling(prefix)
		if !ok || !bytes.HasPrefix(next.Key, prefix) {
			break
		}
		if p.node, rest = nil, below; len(next.Key) == len(prefix) {
			p.node = next.Value
			p.isCut = p.node.Has(record.NS)
		}
	}
	for range bytes.Count(rest, []byte{0}) {
		name = parent(name)
	}
	p.size = len(name)
	return p
}

// resolve answers for one name, and returns the alias to follow, if any.
func (a *answer) resolve(name []byte) []byte {
	p := a.find(name)
	encloser, exact := name[len(name)-p.size:], p.size == len(name)
	if p.isCut && (!exact || a.qtype != record.DS) {
		a.referral(encloser, p.node)
		return nil
	}
	a.w.Bytes.Set(wire.Authoritative)
	if exact {
		return a.data(name, name, p.node)
	}
	var buffer [2 + dnsname.MaxWire]byte
	wildcard := append(append(buffer[:0], 1, '*'), encloser...)
	nextCloser := name
	for len(parent(nextCloser)) > len(encloser) {
		nextCloser = parent(nextCloser)
	}
	a.prove(nextCloser)
	source := a.find(wildcard)
	if source.size < len(wildcard) {
		a.nameError(encloser, wildcard)
		return nil
	}
	if _, found := a.match(wildcard, source.node); !found {
		a.proveEncloser(encloser)
	}
	return a.data(name, wildcard, source.node)
}

// match picks the set that answers the question. For ANY, one set is enough (RFC 8482, 4.1).
func (a *answer) match(source []byte, node rrset.Node) (rrset.Set, bool) {
	switch {
	case len(node) == 0:
		return rrset.Set{}, false
	case a.qtype == record.ANY, a.qtype == record.RRSIG:
		if soa, ok := node.Find(record.SOA); ok {
			return soa, true
		}
		set, _ := node.Cut()
		return set, true
	case a.qtype == record.NSEC && !a.hashed:
		link, _ := a.linkFor(source)
		node = link.Value
	}
	if set, ok := node.Find(a.qtype); ok {
		return set, true
	}
	return node.Find(record.CNAME)
}

// data answers from the node at source, which is name or the wildcard that stands for it.
func (a *answer) data(name, source []byte, node rrset.Node) (alias []byte) {
	set, found := a.match(source, node)
	switch {
	case !found:
		a.must(wire.Authority, a.wire, a.negative)
		a.proveTypes(source)
	case a.qtype == record.RRSIG:
		for set := range node.Sets {
			a.must(wire.Answer, name, rrset.Set{Type: record.RRSIG, TTL: set.TTL, Data: set.Signatures})
		}
	default:
		a.must(wire.Answer, name, set)
		if set.Type == record.CNAME && a.qtype != record.CNAME && a.qtype != record.ANY {
			return set.First().Data
		}
		a.addresses(set, nil)
	}
	return nil
}

func (a *answer) referral(cut []byte, node rrset.Node) {
	ns, _ := node.Find(record.NS)
	a.must(wire.Authority, cut, ns)
	if ds, secure := node.Find(record.DS); !secure {
		a.proveTypes(cut)
	} else if a.w.DNSSEC {
		a.must(wire.Authority, cut, ds)
	}
	a.addresses(ns, cut)
}

func (a *answer) nameError(encloser, wildcard []byte) {
	a.w.Bytes.SetRcode(dns.RcodeNameError)
	a.must(wire.Authority, a.wire, a.negative)
	a.proveEncloser(encloser)
	if len(encloser) == len(a.wire) {
		a.addProof(a.wildcardLink)
	} else {
		a.prove(wildcard)
	}
}

func (a *answer) must(section wire.Section, owner []byte, set rrset.Set) {
	a.full = a.full || !a.w.Set(section, owner, set)
}

// addresses adds those of the hosts that a set names. The glue under a
// delegation, cut, comes first and must all fit; the rest may be left out (RFC 9471, 3).
func (a *answer) addresses(set rrset.Set, cut []byte) {
	skip := 0
	switch uint16(set.Type) {
	case dns.TypeNS:
	case dns.TypeMX:
		skip = 2
	case dns.TypeSRV:
		skip = 6
	default:
		return
	}
	a.writeProofs()
	var buffer [1 + dnsname.MaxKey]byte
	for _, required := range [2]bool{true, false} {
		for list := set.Data; len(list) > 0; {
			var host []byte
			host, list = list.Cut()
			if host = host[skip:]; !a.Holds(host) || required != (cut != nil && within(host, cut)) {
				continue
			}
			for addresses := range a.Node(a.appendKey(buffer[:0], named, host)).Sets {
				if addresses.Type == record.A || addresses.Type == record.AAAA {
					a.full = !a.w.Set(wire.Additional, host, addresses) && required || a.full
				}
			}
		}
	}
}
