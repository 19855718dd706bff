package store

import (
	"errors"
	"iter"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/zone"
)

// Snapshot is the registry after one entry. It never changes.
type Snapshot struct {
	Position
	// Zones are in canonical order.
	Zones []*zone.Zone

	// What the state file may lack lies on top of it: recent over folding.
	recent, folding packed.Tree
	state           *bolt.DB
}

// Zone returns the zone with that origin, or nil.
func (s *Snapshot) Zone(origin dnsname.Name) *zone.Zone {
	for _, z := range s.Zones {
		if z.Origin() == origin {
			return z
		}
	}
	return nil
}

// View reads the rules' tables as of a snapshot. It may be read from several goroutines.
type View struct {
	*Snapshot
	tx      *bolt.Tx
	folded  Position
	buckets [256]*bolt.Bucket
}

// Read calls read with the latest state.
func (s *Store) Read(read func(*View) error) error {
	for {
		snapshot := s.Snapshot()
		err := snapshot.Read(read)
		if replaced := errors.Is(err, bolterrors.ErrDatabaseNotOpen) && s.Snapshot() != snapshot; !replaced && !errors.Is(err, errStale) {
			return err
		}
	}
}

// Read calls read with the state as of the snapshot. It fails once the state file has moved past that.
func (s *Snapshot) Read(read func(*View) error) error {
	tx, err := s.state.Begin(false)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // that is how a read ends
	return guard(s.state.Path(), func() error {
		p, err := readProgress(tx)
		if err != nil {
			return err
		}
		if p.Reached > s.Index {
			return errStale
		}
		view := &View{Snapshot: s, tx: tx, folded: p.Folded}
		err = tx.ForEach(func(name []byte, bucket *bolt.Bucket) error {
			if len(name) == 1 {
				view.buckets[name[0]] = bucket
			}
			return nil
		})
		if err != nil {
			return err
		}
		return read(view)
	})
}

// Get returns the value of a key, or nil.
func (v *View) Get(key []byte) []byte {
	for _, layer := range [...]packed.Tree{v.recent, v.folding} {
		if value, ok := layer.Get(key); ok && len(value) == 0 {
			return nil
		} else if ok {
			return value
		}
	}
	if bucket := v.buckets[key[0]]; bucket != nil {
		return checked(key, bucket.Get(key))
	}
	return nil
}

// Scan yields the entries that start with prefix, which names one table, and are at least from.
func (v *View) Scan(prefix, from []byte) iter.Seq2[[]byte, []byte] {
	entries := scanBucket(v.buckets[prefix[0]], prefix, from)
	for _, layer := range [...]packed.Tree{v.folding, v.recent} {
		if layer.HasPrefix(prefix) {
			entries = packed.Over(layer.Cursor(prefix, from), entries)
		}
	}
	return entries
}
