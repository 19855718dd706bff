package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// Entries that have been folded stay for IXFR and for followers, within these bounds.
const (
	keepBytes = 256 << 20
	keepFor   = 7 * 24 * time.Hour
)

// partSize is the most of an entry that one value holds. Only an import needs more.
const partSize = 16 << 20

// ErrTrimmed reports an entry that the journal no longer has.
var ErrTrimmed = errors.New("the journal no longer reaches back that far")

var entryBucket = []byte("entries")

// journal holds entries under their index and part. An entry counts once its first part, which is written last, is there.
// The bucket's sequence number is the last index, so that entries cannot vanish from the end unseen.
type journal struct {
	db   database
	size atomic.Int64
	// wedged is set once a write met damage, after which bbolt may hold its lock for ever.
	wedged atomic.Pointer[error]
}

// database is a [bolt.DB], or in a test one whose disk fails.
type database interface {
	View(func(*bolt.Tx) error) error
	Update(func(*bolt.Tx) error) error
	Path() string
	Close() error
}

func partKey(index Index, part int) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(nil, uint64(index)), uint32(part))
}

func indexOf(key []byte) Index { return Index(binary.BigEndian.Uint64(key)) }

func (j *journal) view(read func(*bolt.Bucket) error) error {
	return guard(j.db.Path(), func() error {
		return j.db.View(func(tx *bolt.Tx) error { return read(tx.Bucket(entryBucket)) })
	})
}

func (j *journal) update(write func(*bolt.Bucket) error) error {
	if err := j.wedged.Load(); err != nil {
		return *err
	}
	err := guard(j.db.Path(), func() error {
		return j.db.Update(func(tx *bolt.Tx) error {
			entries := tx.Bucket(entryBucket)
			entries.FillPercent = 1 // it only grows at its end
			return write(entries)
		})
	})
	if errors.Is(err, errDamaged) {
		j.wedged.Store(&err)
	}
	return err
}

func (j *journal) close() error {
	if err := j.wedged.Load(); err != nil {
		return *err
	}
	return j.db.Close()
}

// last measures the journal, and returns the index of its last whole entry.
func (j *journal) last() (last Index, err error) {
	j.size.Store(0)
	err = j.view(func(entries *bolt.Bucket) error {
		last = Index(entries.Sequence())
		return entries.ForEach(func(_, value []byte) error {
			j.size.Add(int64(len(value)))
			return nil
		})
	})
	return last, err
}

func (j *journal) append(index Index, data []byte) error {
	for part := (len(data) - 1) / partSize; part >= 0; part-- {
		err := j.update(func(entries *bolt.Bucket) error {
			if part == (len(data)-1)/partSize {
				// An earlier try at this index may have left parts.
				if err := j.remove(entries, index, func(Index, []byte) bool { return true }); err != nil {
					return err
				}
			}
			if part == 0 {
				if err := entries.SetSequence(uint64(index)); err != nil {
					return err
				}
			}
			return entries.Put(partKey(index, part), data[part*partSize:min((part+1)*partSize, len(data))])
		})
		if err != nil {
			return err
		}
	}
	j.size.Add(int64(len(data)))
	return nil
}

// remove deletes parts from an index on, for as long as they match.
func (j *journal) remove(entries *bolt.Bucket, from Index, match func(Index, []byte) bool) error {
	var keys [][]byte // deleting under a cursor makes it skip
	cursor := entries.Cursor()
	for key, value := cursor.Seek(partKey(from, 0)); key != nil && match(indexOf(key), value); key, value = cursor.Next() {
		keys = append(keys, slices.Clone(key))
		j.size.Add(-int64(len(value)))
	}
	for _, key := range keys {
		if err := entries.Delete(key); err != nil {
			return err
		}
	}
	return nil
}

// has reports whether an entry is there, or might be.
func (j *journal) has(index Index) bool {
	found := true
	_ = j.view(func(entries *bolt.Bucket) error {
		found = entries.Get(partKey(index, 0)) != nil
		return nil
	})
	return found
}

// read returns a copy of an entry, so that no transaction stays open while it is used.
func (j *journal) read(index Index) (*Entry, error) {
	var data []byte
	err := j.view(func(entries *bolt.Bucket) error {
		for part := 0; ; part++ {
			value := entries.Get(partKey(index, part))
			if data = append(data, value...); len(value) < partSize {
				return nil
			}
		}
	})
	if err != nil {
		return nil, err
	}
	if data == nil {
		return nil, ErrTrimmed
	}
	entry, err := DecodeEntry(data)
	if err != nil {
		return nil, damaged(j.db.Path(), fmt.Errorf("entry %d: %w", index, err))
	}
	return entry, nil
}

// trim drops old entries, up to one that has been folded. It works in short steps, since it holds up commits.
func (j *journal) trim(folded Position) error {
	for more := true; more; {
		more = false
		count, dropping := 0, Index(0)
		old := func(index Index, value []byte) bool {
			if index != dropping {
				tooOld := folded.Time.Sub((&decoder{data: value}).head().Time) > keepFor
				if more = count >= 500; more || index > folded.Index || !tooOld && j.size.Load() <= keepBytes {
					return false
				}
			}
			count, dropping = count+1, index
			return true
		}
		if err := j.update(func(entries *bolt.Bucket) error { return j.remove(entries, 0, old) }); err != nil {
			return err
		}
	}
	return nil
}

func (j *journal) clear() error {
	return j.update(func(entries *bolt.Bucket) error {
		return errors.Join(entries.SetSequence(0), j.remove(entries, 0, func(Index, []byte) bool { return true }))
	})
}

// Entry returns an entry of the journal, or [ErrTrimmed].
func (s *Store) Entry(index Index) (*Entry, error) { return s.journal.read(index) }

// Oldest returns the index of the journal's first entry or, if it is empty, of the next.
func (s *Store) Oldest() Index {
	oldest := s.Snapshot().Index + 1
	_ = s.journal.view(func(entries *bolt.Bucket) error { // damage shows when the entry is read
		if key, _ := entries.Cursor().First(); key != nil {
			oldest = indexOf(key)
		}
		return nil
	})
	return oldest
}

// Since lists the entries, up to one, that changed a zone after it had a serial. It fails if the journal does not reach that far.
func (s *Store) Since(origin dnsname.Name, serial record.Serial, upTo Index) (indexes []Index, found bool) {
	err := s.journal.view(func(entries *bolt.Bucket) error {
		for index := upTo; !found; index-- {
			head := entries.Get(partKey(index, 0))
			if head == nil || len(head) == partSize {
				return nil // past an import, the whole zone is the shorter answer
			}
			for _, diff := range (&decoder{data: head}).head().Diffs {
				if diff.Origin == origin {
					indexes, found = append(indexes, index), diff.From == serial
				}
			}
		}
		return nil
	})
	slices.Reverse(indexes)
	return indexes, found && err == nil
}
