package zone

import (
	"bytes"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/internal/wire"
)

// prove adds the link that matches or covers a name, and reports whether it matches.
func (a *answer) prove(name []byte) bool {
	if !a.w.DNSSEC {
		return true
	}
	link, matches := a.linkFor(name)
	a.addProof(link)
	return matches
}

// proveTypes shows which types a name has. A delegation that opt-out leaves
// off the chain is covered instead, beside a match for the name above it.
func (a *answer) proveTypes(name []byte) {
	if !a.prove(name) {
		a.proveEncloser(parent(name))
	}
}

// proveEncloser shows that a name exists, which an NSEC's two ends already do.
func (a *answer) proveEncloser(name []byte) {
	switch {
	case !a.hashed:
	case len(name) == len(a.wire):
		a.addProof(a.apexLink)
	default:
		a.prove(name)
	}
}

func (a *answer) addProof(link packed.Pair) {
	if !a.w.DNSSEC || link.Key == nil {
		return
	}
	for _, other := range a.proofs[:a.proved] {
		if bytes.Equal(other.Key, link.Key) {
			return
		}
	}
	a.proofs[a.proved] = link
	a.proved++
}

func (a *answer) writeProofs() {
	var buffer [dnsname.MaxWire]byte
	for _, link := range a.proofs[:a.proved] {
		set, _ := rrset.Node(link.Value).Cut()
		a.must(wire.Authority, a.AppendOwner(buffer[:0], link.Key), set)
	}
	a.proved = 0
}
