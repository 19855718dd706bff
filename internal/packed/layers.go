package packed

import (
	"bytes"
	"iter"
)

// Over yields, in order, the entries of lower as an upper layer changes them:
// an upper entry replaces the lower one, and hides it if its value is empty.
// next returns the upper layer's entries one by one.
func Over(next func() (Pair, bool), lower iter.Seq2[[]byte, []byte]) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		upper, more := next()
		emit := func() bool {
			pair := upper
			upper, more = next()
			return len(pair.Value) == 0 || yield(pair.Key, pair.Value)
		}
		for key, value := range lower {
			hidden := false
			for more && bytes.Compare(upper.Key, key) <= 0 {
				hidden = bytes.Equal(upper.Key, key)
				if !emit() {
					return
				}
			}
			if !hidden && !yield(key, value) {
				return
			}
		}
		for more {
			if !emit() {
				return
			}
		}
	}
}

// Cursor returns, one a call, the entries that start with prefix and are at least from.
func (t Tree) Cursor(prefix, from []byte) func() (Pair, bool) {
	var batch []Pair
	size, done := 1, false
	return func() (Pair, bool) {
		if len(batch) == 0 && !done {
			// Most scans end at once, so batches start small.
			start := from
			done, size = true, min(size*4, 1024)
			for key, value := range t.From(start) {
				if !bytes.HasPrefix(key, prefix) {
					break
				}
				if len(batch) == size {
					from, done = key, false
					break
				}
				batch = append(batch, Pair{key, value})
			}
		}
		if len(batch) == 0 {
			return Pair{}, false
		}
		pair := batch[0]
		batch = batch[1:]
		return pair, true
	}
}
