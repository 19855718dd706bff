package packed

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A page that outgrows its limit is cut into even pages of about the usual size.
// Pages are allocated to fit, so one that shrinks wastes nothing and is never merged.
const (
	usualLeaf     = 2048
	largestLeaf   = 3072
	usualChildren = 32
	mostChildren  = 48
)

// Apply returns the tree with the changes, which are sorted by key without
// repeats. An empty value deletes its key. The bytes are copied.
func (t Tree) Apply(changes []Pair) Tree { return t.merge(changes, false) }

// Overlay is [Tree.Apply], but keeps empty values, which can then hide the keys of a lower layer.
func (t Tree) Overlay(changes []Pair) Tree { return t.merge(changes, true) }

type merger struct {
	keepEmpty bool
	scratch   []Pair
}

func (t Tree) merge(changes []Pair, keepEmpty bool) Tree {
	if len(changes) == 0 {
		return t
	}
	m := merger{keepEmpty: keepEmpty}
	pages := m.rewrite(nil, t.root, changes)
	for len(pages) > 1 {
		pages = m.appendInner(nil, pages)
	}
	if len(pages) == 0 {
		return Tree{}
	}
	root := pages[0]
	for len(root.children) == 1 {
		root = root.children[0]
	}
	return Tree{root}
}

// rewrite appends the pages that take the place of p.
func (m *merger) rewrite(out []*page, p *page, changes []Pair) []*page {
	if p == nil || p.children == nil {
		return appendLeaves(out, m.mergeLeaf(p, changes))
	}
	children, done := make([]*page, 0, len(p.children)+1), 0
	for len(changes) > 0 {
		i, mine := max(p.upTo(changes[0].Key)-1, 0), len(changes)
		if i+1 < len(p.children) {
			mine, _ = slices.BinarySearchFunc(changes, Pair{Key: p.key(i + 1)}, ByKey)
		}
		children = m.rewrite(append(children, p.children[done:i]...), p.children[i], changes[:mine])
		changes, done = changes[mine:], i+1
	}
	children = append(children, p.children[done:]...)
	if p.hasKeysOf(children) {
		return append(out, &page{p.data, children})
	}
	return m.appendInner(out, children)
}

func (p *page) hasKeysOf(children []*page) bool {
	if len(children) != len(p.children) {
		return false
	}
	for i, child := range children {
		if child != p.children[i] && !bytes.Equal(child.key(0), p.key(i)) {
			return false
		}
	}
	return true
}

func (m *merger) mergeLeaf(p *page, changes []Pair) []Pair {
	next, count := 0, 0
	if p != nil {
		count = p.count()
	}
	pairs := slices.Grow(m.scratch[:0], count+len(changes))
	for _, change := range changes {
		for ; next < count; next++ {
			old := p.pair(next)
			order := ByKey(old, change)
			if order > 0 {
				break
			}
			if order < 0 {
				pairs = append(pairs, old)
			}
		}
		if m.keepEmpty || len(change.Value) > 0 {
			pairs = append(pairs, change)
		}
	}
	for ; next < count; next++ {
		pairs = append(pairs, p.pair(next))
	}
	m.scratch = pairs
	return pairs
}

func (p Pair) size() int { return 2*offsetSize + len(p.Key) + len(p.Value) }

func appendLeaves(out []*page, pairs []Pair) []*page {
	total := 0
	for _, pair := range pairs {
		total += pair.size()
	}
	limit := total
	if total > largestLeaf {
		limit = total / (total/usualLeaf + 1)
	}
	for len(pairs) > 0 {
		count := 0
		for size := 0; count < len(pairs) && size < limit; count++ {
			size += pairs[count].size()
		}
		out, pairs = append(out, &page{data: pack(pairs[:count])}), pairs[count:]
	}
	return out
}

func (m *merger) appendInner(out, children []*page) []*page {
	limit := len(children)
	if limit > mostChildren {
		limit = len(children)/(len(children)/usualChildren+1) + 1
	}
	for group := range slices.Chunk(children, max(limit, 1)) {
		m.scratch = m.scratch[:0]
		for _, child := range group {
			m.scratch = append(m.scratch, Pair{Key: child.key(0)})
		}
		out = append(out, &page{pack(m.scratch), slices.Clone(group)})
	}
	return out
}

func pack(pairs []Pair) []byte {
	size := 2 * offsetSize
	for _, pair := range pairs {
		size += pair.size()
	}
	keys := appendItems(make([]byte, 0, size), pairs, func(pair *Pair) []byte { return pair.Key })
	return appendItems(keys, pairs, func(pair *Pair) []byte { return pair.Value })
}

// appendItems appends offsets, and then one side of each pair. There must be room for it all.
func appendItems(data []byte, pairs []Pair, side func(*Pair) []byte) []byte {
	offsets := data[len(data) : len(data)+offsetSize*(len(pairs)+1)]
	data = data[:len(data)+len(offsets)]
	for i := range pairs {
		binary.LittleEndian.PutUint32(offsets[i*offsetSize:], uint32(len(data)))
		data = append(data, side(&pairs[i])...)
	}
	binary.LittleEndian.PutUint32(offsets[len(pairs)*offsetSize:], uint32(len(data)))
	return data
}
