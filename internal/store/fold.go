package store

import (
	"bytes"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

// The larger a fold, the more of its keys share a page. These bound the memory, and the replay after a crash.
const (
	foldAt      = 64 << 20
	maxUnfolded = 192 << 20
	foldEvery   = 20 * time.Second
)

// forgetAfter keeps receipts past their time, in case the clock is set back.
const forgetAfter = time.Hour

// backlog is what a fold needs to know of entries, beside the snapshot that they led to.
type backlog struct {
	bytes int
	nodes map[dnsname.Name][]zone.Key
}

func (b *backlog) add(entry *Entry) {
	b.bytes += len(entry.Bytes())
	for _, diff := range entry.Diffs {
		if b.nodes == nil {
			b.nodes = map[dnsname.Name][]zone.Key{}
		}
		keys := slices.Grow(b.nodes[diff.Origin], len(diff.New))
		for _, node := range diff.New {
			keys = append(keys, node.Key)
		}
		b.nodes[diff.Origin] = keys
	}
}

func (s *Store) foldInBackground() {
	ticker := time.NewTicker(foldEvery)
	defer ticker.Stop()
	for {
		select {
		case <-s.done:
			return
		case <-s.wake:
		case <-ticker.C:
		}
		s.foldAndLog()
	}
}

func (s *Store) foldAndLog() {
	if err := s.Fold(); err != nil {
		s.log.Error("cannot fold the journal into the state; the journal keeps everything", "error", err)
	}
}

// Fold brings the state file up to date, and trims the journal.
func (s *Store) Fold() error {
	s.folder.Lock()
	defer s.folder.Unlock()
	frozen := s.freeze()
	if frozen.Index == Index(s.foldedUpTo.Load()) {
		return nil
	}
	err := guard(frozen.state.Path(), func() error { return s.write(frozen) })
	s.mu.Lock()
	if s.foldErr = err; err == nil {
		next := *s.Snapshot()
		next.folding, s.inFold = packed.Tree{}, backlog{}
		s.snapshot.Store(&next)
		s.foldedUpTo.Store(uint64(frozen.Index))
	} else {
		s.unfolded.bytes += s.inFold.bytes // it is all still in memory
		s.inFold.bytes = 0
	}
	s.folded.Broadcast()
	s.mu.Unlock()
	if err != nil {
		return err
	}
	return s.journal.trim(frozen.Position)
}

// freeze moves the recent changes to the layer being folded, which a failed fold may have left.
func (s *Store) freeze() *Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := *s.Snapshot()
	if next.folding.IsEmpty() {
		next.folding = next.recent
	} else {
		var changes []packed.Pair
		for key, value := range next.recent.From(nil) {
			changes = append(changes, packed.Pair{Key: key, Value: value})
		}
		next.folding = next.folding.Overlay(changes)
	}
	for origin, keys := range s.inFold.nodes {
		if s.unfolded.nodes == nil {
			s.unfolded.nodes = map[dnsname.Name][]zone.Key{}
		}
		s.unfolded.nodes[origin] = append(keys, s.unfolded.nodes[origin]...)
	}
	next.recent, s.inFold, s.unfolded = packed.Tree{}, s.unfolded, backlog{}
	s.snapshot.Store(&next)
	s.folded.Broadcast()
	return &next
}

func (s *Store) write(frozen *Snapshot) error {
	w := &batchWriter{db: frozen.state}
	defer w.abort()
	var forgotten [][]byte
	err := frozen.Read(func(view *View) (err error) {
		prefix, end := reserve.ForgottenBefore(reserve.At(frozen.Time.Add(-forgetAfter)))
		for key := range scanBucket(view.buckets[prefix[0]], prefix, prefix) {
			if bytes.Compare(key, end) >= 0 || len(forgotten) == 1<<20 {
				break
			}
			forgotten = append(forgotten, bytes.Clone(key))
		}
		w.partial = progress{Folded: view.folded, Reached: frozen.Index}
		return nil
	})
	if err != nil {
		return err
	}
	for key, value := range frozen.folding.From(nil) {
		if err := w.put(key[:1], key, value); err != nil {
			return err
		}
	}
	for origin, keys := range s.inFold.nodes {
		slices.SortFunc(keys, bytes.Compare)
		z, bucket := frozen.Zone(origin), []byte(zoneBucket+origin.Key())
		s.inFold.nodes[origin] = slices.CompactFunc(keys, bytes.Equal)
		for _, key := range s.inFold.nodes[origin] {
			if err := w.put(bucket, key, z.Node(key)); err != nil {
				return err
			}
		}
	}
	if err := w.commit(progress{Folded: frozen.Position, Reached: frozen.Index}); err != nil || len(forgotten) == 0 {
		return err
	}
	// In a transaction of their own: a cursor is not safe in a bucket that deletes have emptied.
	w.partial.Folded = frozen.Position
	for _, key := range forgotten {
		if err := w.put(key[:1], key, nil); err != nil {
			return err
		}
	}
	return w.commit(w.partial)
}
