package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"hash/fnv"
	"os"
	"unsafe"

	bolt "go.etcd.io/bbolt"

	"github.com/shared-tld/stld/reserve"
)

// bbolt has no checksums over its pages. Unseen, one wrong bit could make a taken name look free.

// decides reports whether a bucket bears on answers or decisions. Those are verified at every start,
// whose time thus grows with the names, but not with their history.
func decides(bucket []byte) bool { return len(bucket) > 1 || !reserve.IsArchive(bucket[0]) }

// Verify looks for damage in all of the state file, and in every entry of the journal.
func (s *Store) Verify() error {
	for index := s.Oldest(); index <= s.Snapshot().Index; index++ {
		if _, err := s.Entry(index); err != nil && !errors.Is(err, ErrTrimmed) {
			return err
		}
	}
	return verifyState(s.Snapshot().state, func([]byte) bool { return true })
}

func sumNames(tx *bolt.Tx) (count int, sum uint32) {
	_ = tx.ForEach(func(name []byte, _ *bolt.Bucket) error { // the function never fails
		count, sum = count+1, sum+crc32.Checksum(name, castagnoli)
		return nil
	})
	return count, sum
}

func verifyState(db *bolt.DB, wanted func(bucket []byte) bool) error {
	return guard(db.Path(), func() error {
		err := db.View(func(tx *bolt.Tx) error {
			p, err := readProgress(tx)
			if count, sum := sumNames(tx); err != nil || count != p.Buckets || sum != p.NameSum {
				return errors.New("its list of tables is wrong")
			}
			return tx.ForEach(func(name []byte, bucket *bolt.Bucket) error {
				if bytes.Equal(name, metaBucket) || !wanted(name) {
					return nil
				}
				return verifyBucket(name, bucket)
			})
		})
		if err != nil {
			return damaged(db.Path(), err)
		}
		return nil
	})
}

// verifyBucket checks each value, the order and number of the keys, and that a search finds
// the first and the last key of each page, and so all between.
func verifyBucket(name []byte, bucket *bolt.Bucket) error {
	lost := func(key []byte) bool { return key != nil && bucket.Get(key) == nil }
	var previous []byte
	count, end := uint64(0), uintptr(0)
	for key, value := range scanBucket(bucket, nil, nil) {
		start := uintptr(unsafe.Pointer(unsafe.SliceData(key))) // within a page, each key starts where the last value ends
		if bytes.Compare(key, previous) <= 0 || start != end && (lost(previous) || lost(key)) {
			return fmt.Errorf("the table %q is out of order", name)
		}
		previous, count, end = key, count+1, start+uintptr(len(key)+len(value)+sumSize)
	}
	if count != bucket.Sequence() || lost(previous) {
		return fmt.Errorf("the table %q does not have its %d keys", name, bucket.Sequence())
	}
	return nil
}

// verifyJournal checks the journal's structure. Each entry's own checksum is checked when it is read.
func verifyJournal(tx *bolt.Tx) error {
	path, entries := tx.DB().Path(), tx.Bucket(entryBucket)
	if err := verifyHeads(path, tx.DB().Info().PageSize); err != nil {
		return err
	}
	var previous []byte
	return entries.ForEach(func(key, _ []byte) error {
		// The later parts of the next entry may be there, from an append that was cut short.
		if bytes.Compare(key, previous) <= 0 || entries.Get(key) == nil || uint64(indexOf(key)) > entries.Sequence() && bytes.Equal(key, partKey(indexOf(key), 0)) {
			return damaged(path, errors.New("its entries are out of order"))
		}
		previous = key
		return nil
	})
}

// verifyHeads checks the two pages that say which commit is the last. If one is bad, bbolt goes by the
// other, which may lack an acknowledged entry. Each lies within one sector, so no crash tears it.
func verifyHeads(path string, pageSize int) error {
	const start, sumAt, end = 16, 72, 80
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	for page := range 2 {
		head, sum := make([]byte, end), fnv.New64a()
		if _, err := file.ReadAt(head, int64(page*pageSize)); err != nil {
			return err
		}
		if _, _ = sum.Write(head[start:sumAt]); sum.Sum64() != binary.NativeEndian.Uint64(head[sumAt:]) {
			return damaged(path, errors.New("the record of its last commits has a wrong checksum"))
		}
	}
	return nil
}
