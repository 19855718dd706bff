// Package rrset is the form in which a zone holds the records of one name: as
// wire bytes, from which answers are copied.
package rrset

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// List is the data of several records, each behind its two-byte length.
type List []byte

// Add appends one record's data.
func (l List) Add(data []byte) List {
	return append(binary.BigEndian.AppendUint16(l, uint16(len(data))), data...)
}

// Cut returns the first record's data, and the rest.
func (l List) Cut() (record.Data, List) {
	end := 2 + int(binary.BigEndian.Uint16(l))
	return record.Data(l[2:end:end]), l[end:]
}

// All yields each record's data.
func (l List) All(yield func(record.Data) bool) {
	for len(l) > 0 {
		var data record.Data
		if data, l = l.Cut(); !yield(data) {
			return
		}
	}
}

// Set is the records of one name and type, in canonical order, with their signatures.
type Set struct {
	Type       record.Type
	TTL        record.TTL
	Data       List
	Signatures List
}

// SameRecords reports whether two sets are equal but for their signatures.
func (s Set) SameRecords(other Set) bool {
	return s.Type == other.Type && s.TTL == other.TTL && bytes.Equal(s.Data, other.Data)
}

// First returns the set's first record, without a name.
func (s Set) First() record.Record {
	data, _ := s.Data.Cut()
	return record.Record{Type: s.Type, TTL: s.TTL, Data: data}
}

// Group sorts the records of one name, and returns them as sets.
func Group(records []record.Record) []Set {
	slices.SortFunc(records, record.Compare)
	var sets []Set
	for i, r := range records {
		if i == 0 || r.Type != records[i-1].Type {
			sets = append(sets, Set{Type: r.Type, TTL: r.TTL})
		} else if bytes.Equal(r.Data, records[i-1].Data) {
			continue
		}
		sets[len(sets)-1].Data = sets[len(sets)-1].Data.Add(r.Data)
	}
	return sets
}

// Node is a name's sets, by type. Each is its type, TTL, the sizes of its two lists, and the lists.
type Node []byte

const headerSize = 10

// Pack encodes sets.
func Pack(sets ...Set) Node {
	size := 0
	for _, s := range sets {
		size += headerSize + len(s.Data) + len(s.Signatures)
	}
	node := make(Node, 0, size)
	for _, s := range sets {
		node = binary.BigEndian.AppendUint16(node, uint16(s.Type))
		node = binary.BigEndian.AppendUint32(node, uint32(s.TTL))
		node = binary.BigEndian.AppendUint16(node, uint16(len(s.Data)))
		node = binary.BigEndian.AppendUint16(node, uint16(len(s.Signatures)))
		node = append(append(node, s.Data...), s.Signatures...)
	}
	return node
}

// Cut returns the first set, and the rest.
func (n Node) Cut() (Set, Node) {
	middle := headerSize + int(binary.BigEndian.Uint16(n[6:]))
	end := middle + int(binary.BigEndian.Uint16(n[8:]))
	return Set{
		Type: record.Type(binary.BigEndian.Uint16(n)), TTL: record.TTL(binary.BigEndian.Uint32(n[2:])),
		Data: List(n[headerSize:middle:middle]), Signatures: List(n[middle:end:end]),
	}, n[end:]
}

// Sets yields each set.
func (n Node) Sets(yield func(Set) bool) {
	for len(n) > 0 {
		var s Set
		if s, n = n.Cut(); !yield(s) {
			return
		}
	}
}

// Find returns the set of a type.
func (n Node) Find(t record.Type) (Set, bool) {
	for len(n) > 0 {
		var s Set
		if s, n = n.Cut(); s.Type == t {
			return s, true
		}
	}
	return Set{}, false
}

// Has reports whether there is a set of a type.
func (n Node) Has(t record.Type) bool {
	_, ok := n.Find(t)
	return ok
}

// Records yields the node's records, each set followed by its signatures.
func (n Node) Records(owner dnsname.Name) iter.Seq[record.Record] {
	return func(yield func(record.Record) bool) {
		for s := range n.Sets {
			for data := range s.Data.All {
				if !yield(record.Record{Name: owner, Type: s.Type, TTL: s.TTL, Data: data}) {
					return
				}
			}
			for data := range s.Signatures.All {
				if !yield(record.Record{Name: owner, Type: record.RRSIG, TTL: s.TTL, Data: data}) {
					return
				}
			}
		}
	}
}
