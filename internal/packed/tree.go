// Package packed is an immutable, ordered map of bytes to bytes.
//
// It is a B+ tree whose versions share their pages. A page is one block of
// bytes, so the collector chases one pointer for dozens of entries and a
// lookup touches few cache lines. Trees with a pointer to each item cost
// several times as much of both at ten million entries.
package packed

import (
	"bytes"
	"encoding/binary"
	"iter"
)

// Pair is a key and its value.
type Pair struct{ Key, Value []byte }

// ByKey orders pairs.
func ByKey(a, b Pair) int { return bytes.Compare(a.Key, b.Key) }

// Tree is one version of the map. The zero Tree is empty.
// The bytes that it returns must not be changed.
type Tree struct{ root *page }

// page holds count+1 offsets and the keys, and then the same for the values. The keys stand
// together so that a search, whose time goes into waiting for memory, touches little of it.
// An inner page has empty values; each key is the lowest under the child in the same place.
type page struct {
	data     []byte
	children []*page
}

const offsetSize = 4

// offset reads the ith of the offsets that start at table.
func (p *page) offset(table, i int) int {
	return int(binary.LittleEndian.Uint32(p.data[table+i*offsetSize:]))
}

func (p *page) item(table, i int) []byte {
	end := p.offset(table, i+1)
	return p.data[p.offset(table, i):end:end]
}

func (p *page) count() int { return p.offset(0, 0)/offsetSize - 1 }

func (p *page) key(i int) []byte { return p.item(0, i) }

func (p *page) pair(i int) Pair { return Pair{p.key(i), p.item(p.offset(0, p.count()), i)} }

// upTo counts the entries whose key is at most key.
func (p *page) upTo(key []byte) int {
	low, high := 0, p.count()
	for low < high {
		if middle := int(uint(low+high) >> 1); bytes.Compare(p.key(middle), key) <= 0 {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// IsEmpty reports whether the tree has no entry.
func (t Tree) IsEmpty() bool { return t.root == nil }

// Get returns the value of key.
func (t Tree) Get(key []byte) ([]byte, bool) {
	if floor, ok := t.Floor(key); ok && bytes.Equal(floor.Key, key) {
		return floor.Value, true
	}
	return nil, false
}

// Floor returns the last entry whose key is at most key.
func (t Tree) Floor(key []byte) (Pair, bool) {
	for p := t.root; p != nil; {
		i := p.upTo(key) - 1
		if i < 0 {
			break
		}
		if p.children == nil {
			return p.pair(i), true
		}
		p = p.children[i]
	}
	return Pair{}, false
}

// Before returns the last entry whose key is less than key.
func (t Tree) Before(key []byte) (Pair, bool) {
	for p := t.root; p != nil; {
		i := p.upTo(key) - 1
		if i >= 0 && bytes.Equal(p.key(i), key) {
			i--
		}
		if i < 0 {
			break
		}
		if p.children == nil {
			return p.pair(i), true
		}
		p = p.children[i]
	}
	return Pair{}, false
}

// Ceiling returns the first entry whose key is at least key.
func (t Tree) Ceiling(key []byte) (Pair, bool) {
	var following *page // the nearest subtree to the right of the path
	for p := t.root; p != nil; {
		i := p.upTo(key)
		if p.children != nil {
			if i = max(i, 1); i < len(p.children) {
				following = p.children[i]
			}
			p = p.children[i-1]
			continue
		}
		if i > 0 && bytes.Equal(p.key(i-1), key) {
			i--
		}
		if i < p.count() {
			return p.pair(i), true
		}
		p, following = following, nil
	}
	return Pair{}, false
}

// HasPrefix reports whether some key starts with prefix.
func (t Tree) HasPrefix(prefix []byte) bool {
	next, ok := t.Ceiling(prefix)
	return ok && bytes.HasPrefix(next.Key, prefix)
}

// From yields, in order, the entries whose key is at least key.
func (t Tree) From(key []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		if t.root != nil {
			t.root.walk(key, yield)
		}
	}
}

func (p *page) walk(from []byte, yield func(key, value []byte) bool) bool {
	first := 0
	if len(from) > 0 {
		first = max(p.upTo(from)-1, 0)
		if p.children == nil && bytes.Compare(p.key(first), from) < 0 {
			first++
		}
	}
	for i, count := first, p.count(); i < count; i++ {
		if p.children == nil {
			if pair := p.pair(i); !yield(pair.Key, pair.Value) {
				return false
			}
		} else if !p.children[i].walk(from, yield) {
			return false
		}
		from = nil
	}
	return true
}
