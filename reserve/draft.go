package reserve

import (
	"bytes"
	"iter"
	"slices"

	"github.com/tidwall/btree"

	"github.com/shared-tld/stld/internal/packed"
)

// draft is the state with a round's writes on top. The writes of the update
// being decided can be taken back.
type draft struct {
	base   State
	tables [256]*btree.Map[string, []byte] // an empty value deletes
	undo   []undone
	// final is set when taking back means dropping everything, which needs no log.
	final bool
}

type undone struct {
	key     string
	value   []byte
	written bool
}

func (d *draft) Get(k []byte) []byte {
	if writes := d.tables[k[0]]; writes != nil {
		if value, ok := writes.Get(string(k)); ok {
			return value
		}
	}
	return d.base.Get(k)
}

func (d *draft) Scan(prefix, from []byte) iter.Seq2[[]byte, []byte] {
	writes := d.tables[prefix[0]]
	if writes == nil {
		return d.base.Scan(prefix, from)
	}
	seek := string(from)
	return packed.Over(func() (pair packed.Pair, ok bool) {
		writes.Ascend(seek, func(k string, value []byte) bool {
			if ok = len(k) >= len(prefix) && k[:len(prefix)] == string(prefix); ok {
				pair, seek = packed.Pair{Key: []byte(k), Value: value}, k+"\x00"
			}
			return false
		})
		return pair, ok
	}, d.base.Scan(prefix, from))
}

func (d *draft) put(k key, value []byte) {
	if d.tables[k[0]] == nil {
		d.tables[k[0]] = new(btree.Map[string, []byte])
	}
	text := string(k)
	old, written := d.tables[k[0]].Load(text, value) // Set, but quick at a table's end
	if !d.final {
		d.undo = append(d.undo, undone{text, old, written})
	}
}

func (d *draft) delete(k key) { d.put(k, nil) }

// reindex replaces one object's index entries, each of which points to its key.
func (d *draft) reindex(object key, before, after []key) {
	has := func(keys []key, k key) bool {
		for _, other := range keys {
			if bytes.Equal(k, other) {
				return true
			}
		}
		return false
	}
	for _, k := range before {
		if !has(after, k) {
			d.delete(k)
		}
	}
	for _, k := range after {
		if !has(before, k) {
			d.put(k, object)
		}
	}
}

// begin starts an update.
func (d *draft) begin() {
	d.undo, d.final = d.undo[:0], d.tables == [256]*btree.Map[string, []byte]{}
}

// takeBack undoes the writes since begin.
func (d *draft) takeBack() {
	if d.final {
		clear(d.tables[:])
	}
	for i := len(d.undo) - 1; i >= 0; i-- {
		if u := d.undo[i]; u.written {
			d.tables[u.key[0]].Set(u.key, u.value)
		} else {
			d.tables[u.key[0]].Delete(u.key)
		}
	}
	d.undo = d.undo[:0]
}

func (d *draft) writes() []packed.Pair {
	count, keys := 0, []byte(nil)
	for _, writes := range d.tables {
		if writes != nil {
			count += writes.Len()
		}
	}
	pairs := make([]packed.Pair, 0, count)
	for _, writes := range d.tables {
		if writes != nil {
			writes.Scan(func(k string, value []byte) bool {
				if cap(keys)-len(keys) < len(k) {
					keys = make([]byte, 0, len(k)+min(32*count, 1<<20)) // one block holds many
				}
				keys = append(keys, k...)
				pairs = append(pairs, packed.Pair{Key: slices.Clip(keys[len(keys)-len(k):]), Value: value})
				return true
			})
		}
	}
	return pairs
}
