package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"

	bolt "go.etcd.io/bbolt"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/zone"
)

// The state file has a bucket for each table of the rules, named by the first byte of
// its keys, and one for each zone. Every value ends with a checksum of itself and its key,
// and each bucket's sequence number counts its keys, so that none can change or vanish unseen.

const zoneBucket = "zone "

var progressKey = []byte("progress")

// progress says how far the state has come.
type progress struct {
	// Folded is the last entry that the state holds whole.
	Folded Position
	// Reached is the last of which it holds anything. Folding an entry twice does no harm.
	Reached Index
	// Buckets counts the file's buckets, and NameSum adds up the checksums of their names.
	Buckets int
	NameSum uint32
}

func readProgress(tx *bolt.Tx) (progress, error) {
	p, err := codec.Decode[progress](checked(progressKey, tx.Bucket(metaBucket).Get(progressKey)))
	if err != nil {
		return progress{}, err
	}
	return *p, nil
}

func writeProgress(tx *bolt.Tx, p progress) error {
	p.Buckets, p.NameSum = sumNames(tx)
	return tx.Bucket(metaBucket).Put(progressKey, summed(progressKey, codec.Encode(p)))
}

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

func summed(key, value []byte) []byte {
	return binary.BigEndian.AppendUint32(append(make([]byte, 0, len(value)+sumSize), value...), checksum(key, value))
}

// checked returns a stored value without its checksum. On damage it panics, as bbolt does, for [guard] to report.
func checked(key, stored []byte) []byte {
	if stored == nil {
		return nil
	}
	size := len(stored) - sumSize
	if size < 0 || checksum(key, stored[:size]) != binary.BigEndian.Uint32(stored[size:]) {
		panic(fmt.Sprintf("wrong checksum under the key %q", key))
	}
	return stored[:size:size]
}

func scanBucket(bucket *bolt.Bucket, prefix, from []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		if bucket == nil {
			return
		}
		cursor := bucket.Cursor()
		for key, value := cursor.Seek(from); key != nil && bytes.HasPrefix(key, prefix); key, value = cursor.Next() {
			if !yield(key, checked(key, value)) {
				return
			}
		}
	}
}

func loadZones(tx *bolt.Tx) (zones []*zone.Zone, err error) {
	err = tx.ForEach(func(name []byte, bucket *bolt.Bucket) error {
		origin, isZone := bytes.CutPrefix(name, []byte(zoneBucket))
		if !isZone {
			return nil
		}
		z, batch := zone.Empty(dnsname.FromKey(string(origin))), make([]packed.Pair, 0, 1<<15)
		for key, node := range scanBucket(bucket, nil, nil) {
			if batch = append(batch, packed.Pair{Key: key, Value: node}); len(batch) == cap(batch) {
				z, batch = z.With(batch), batch[:0]
			}
		}
		zones = append(zones, z.With(batch))
		return nil
	})
	return zones, err
}

// A transaction keeps every page that it touches in memory, so a fold is cut into several.
// A key that goes at the end of its bucket shares its page with many; any other may have one to itself.
const (
	transactionBudget = 400_000
	appendCost        = 8
	insertCost        = 40
)

// batchWriter writes sorted keys to the state, in as many transactions as that takes.
type batchWriter struct {
	db *bolt.DB
	// partial is recorded with every transaction but the last.
	partial progress

	tx     *bolt.Tx
	name   []byte
	bucket *bolt.Bucket
	last   []byte // the bucket's last key before this transaction
	spent  int
}

func (w *batchWriter) open(name, first []byte) (err error) {
	if w.tx == nil {
		if w.tx, err = w.db.Begin(true); err != nil {
			return err
		}
	}
	if w.bucket, err = w.tx.CreateBucketIfNotExists(name); err != nil {
		return err
	}
	w.name = bytes.Clone(name)
	if w.last, _ = w.bucket.Cursor().Last(); bytes.Compare(first, w.last) > 0 {
		w.bucket.FillPercent = 0.9
	} else {
		w.bucket.FillPercent = 0.7
	}
	return nil
}

// put stores a value, or deletes its key if it is empty. Each bucket's keys come together.
func (w *batchWriter) put(bucket, key, value []byte) error {
	if w.spent >= transactionBudget {
		if err := w.commit(w.partial); err != nil {
			return err
		}
	}
	if !bytes.Equal(bucket, w.name) {
		if err := w.open(bucket, key); err != nil {
			return err
		}
	}
	count := w.bucket.Sequence()
	if w.spent += appendCost + len(value)/128; bytes.Compare(key, w.last) <= 0 {
		if w.spent += insertCost; w.bucket.Get(key) != nil {
			count--
		}
	}
	if len(value) == 0 {
		return errors.Join(w.bucket.SetSequence(count), w.bucket.Delete(key))
	}
	return errors.Join(w.bucket.SetSequence(count+1), w.bucket.Put(key, summed(key, value)))
}

func (w *batchWriter) commit(p progress) (err error) {
	if w.tx == nil {
		if w.tx, err = w.db.Begin(true); err != nil {
			return err
		}
	}
	if err := writeProgress(w.tx, p); err != nil {
		return err
	}
	err = w.tx.Commit() // if damage makes this panic, the transaction is still there for abort
	w.tx, w.name, w.spent = nil, nil, 0
	return err
}

// abort drops what has not been committed.
func (w *batchWriter) abort() {
	if w.tx != nil {
		_ = w.tx.Rollback() // it fails only if the transaction is closed
	}
}

var errStale = errors.New("the state has moved past the snapshot")
