package zone

import (
	"iter"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
)

// Sets is a stream of sets, each with its owner's name in wire form, which is valid only until the next.
type Sets = iter.Seq2[[]byte, rrset.Set]

// soaOf returns the SOA alone: in a transfer, its signatures travel with the rest.
func soaOf(apex rrset.Node) rrset.Set {
	soa, _ := apex.Find(record.SOA)
	soa.Signatures = nil
	return soa
}

func withoutSOA(set rrset.Set) rrset.Set {
	if set.Type == record.SOA {
		set.Data = nil
	}
	return set
}

// Current yields the SOA alone, which tells a secondary that it is up to date (RFC 1995, 2).
func (z *Zone) Current(yield func([]byte, rrset.Set) bool) { yield(z.wire, soaOf(z.apex)) }

// Full yields the zone as an AXFR carries it (RFC 5936, 2.2).
func (z *Zone) Full(yield func([]byte, rrset.Set) bool) {
	if !yield(z.wire, soaOf(z.apex)) {
		return
	}
	var owner []byte
	for key, node := range z.tree.From(nil) {
		owner = z.AppendOwner(owner[:0], key)
		for set := range rrset.Node(node).Sets {
			if !yield(owner, withoutSOA(set)) {
				return
			}
		}
	}
	z.Current(yield)
}

// Incremental yields the diffs that lead to this version, as an IXFR carries them (RFC 1995, 4).
// If they stop short of it, so does the stream, without its closing SOA.
func (z *Zone) Incremental(diffs iter.Seq[Diff]) Sets {
	return func(yield func([]byte, rrset.Set) bool) {
		if !yield(z.wire, soaOf(z.apex)) {
			return
		}
		for diff := range diffs {
			before := func(i int) rrset.Node { return diff.Old[i] }
			after := func(i int) rrset.Node { return diff.New[i].Value }
			if !z.half(diff, before, after, yield) || !z.half(diff, after, before, yield) {
				return
			}
			if diff.To == z.Serial() {
				z.Current(yield)
				return
			}
		}
	}
}

// half yields one side's SOA, and then what only that side of a diff has.
func (z *Zone) half(diff Diff, side, other func(int) rrset.Node, yield func([]byte, rrset.Set) bool) bool {
	for i, node := range diff.New {
		if len(node.Key) == 1 && !IsLink(node.Key) && !yield(z.wire, soaOf(side(i))) {
			return false
		}
	}
	var owner []byte
	for i, node := range diff.New {
		owner = z.AppendOwner(owner[:0], node.Key)
		for set := range side(i).Sets {
			if !yield(owner, withoutSOA(only(set, other(i)))) {
				return false
			}
		}
	}
	return true
}
