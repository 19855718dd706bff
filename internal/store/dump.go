package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"github.com/shared-tld/stld/internal/codec"
)

// A dump is the whole registry as a stream: a head, then each entry's bucket, key and
// value, every field behind its length; then an empty field, and a checksum of it all.

type dumpHead struct {
	Format   int
	Position Position
}

const maxField = 64 << 20

// Dump writes everything that the view holds, in bounded memory. Now and then it tells progress how many entries it has written, of about how many.
func (v *View) Dump(out io.Writer, progress func(done, total int)) error {
	done, total := 0, v.keys()
	sum := crc32.New(castagnoli)
	buffered := bufio.NewWriterSize(io.MultiWriter(out, sum), 256<<10)
	var scratch encoder
	write := func(fields ...[]byte) error {
		if done++; done%(1<<16) == 0 {
			progress(done, total)
		}
		scratch = scratch[:0]
		scratch.fields(fields...)
		_, err := buffered.Write(scratch)
		return err
	}
	if err := write(codec.Encode(dumpHead{Format, v.Position})); err != nil {
		return err
	}
	for table := range 256 {
		prefix := []byte{byte(table)}
		for key, value := range v.Scan(prefix, prefix) {
			if err := write(prefix, key, value); err != nil {
				return err
			}
		}
	}
	for _, z := range v.Zones {
		bucket := []byte(zoneBucket + z.Origin().Key())
		for key, node := range z.Nodes(nil) {
			if err := write(bucket, key, node); err != nil {
				return err
			}
		}
	}
	if err := errors.Join(write(nil), buffered.Flush()); err != nil {
		return err
	}
	_, err := out.Write(sum.Sum(nil))
	return err
}

// keys counts what the state file holds.
func (v *View) keys() (count int) {
	_ = v.tx.ForEach(func(_ []byte, bucket *bolt.Bucket) error { // the function never fails
		count += int(bucket.Sequence())
		return nil
	})
	return count
}

type dumpReader struct {
	in  *bufio.Reader
	sum uint32
	err error
}

func (r *dumpReader) field() []byte {
	if r.err != nil {
		return nil
	}
	var size uint64
	if size, r.err = binary.ReadUvarint(r.in); size > maxField {
		r.err = errors.New("a field is too large")
	}
	if r.err != nil {
		return nil
	}
	field := binary.AppendUvarint(make([]byte, 0, size+4), size)
	start := len(field)
	field = field[:start+int(size)]
	_, r.err = io.ReadFull(r.in, field[start:])
	r.sum = crc32.Update(r.sum, castagnoli, field)
	return field[start:]
}

func fillFrom(in io.Reader) func(*batchWriter) (Position, error) {
	return func(w *batchWriter) (Position, error) {
		r := &dumpReader{in: bufio.NewReaderSize(in, 256<<10)}
		head, err := codec.Decode[dumpHead](r.field())
		if err != nil {
			return Position{}, fmt.Errorf("the copy of the registry is damaged: %w", errors.Join(r.err, err))
		}
		if err := checkFormat("the copy of the registry", head.Format); err != nil {
			return Position{}, err
		}
		for bucket := r.field(); len(bucket) > 0; bucket = r.field() {
			if key, value := r.field(), r.field(); r.err == nil {
				if err := w.put(bucket, key, value); err != nil {
					return Position{}, err
				}
			}
		}
		var sum uint32
		if r.err == nil {
			r.err = binary.Read(r.in, binary.BigEndian, &sum)
		}
		if r.err == nil && sum != r.sum {
			r.err = errors.New("its checksum is wrong")
		}
		if r.err != nil {
			return Position{}, fmt.Errorf("the copy of the registry is damaged or cut off: %w", r.err)
		}
		return head.Position, nil
	}
}

// Restore makes a store from a dump, in a folder that has none.
func Restore(dir string, dump io.Reader) error { return create(dir, fillFrom(dump)) }

// Replace puts a dump in the place of all that an open store holds. Readers go on meanwhile.
func (s *Store) Replace(dump io.Reader) error {
	path := filepath.Join(s.dir, StateFile)
	_ = os.Remove(path + ".new") // left by a crash, if at all
	if err := createState(path+".new", fillFrom(dump)); err != nil {
		return err
	}
	// With nothing left to replay, a crash at any line below leaves the old state or the new, whole.
	if err := s.Fold(); err != nil {
		return err
	}
	s.folder.Lock()
	defer s.folder.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.Snapshot().state
	if err := s.journal.clear(); err != nil {
		return err
	}
	if err := os.Rename(path+".new", path); err != nil {
		return err
	}
	if err := errors.Join(SyncDir(s.dir), s.load()); err != nil {
		s.stopped = err
		return err
	}
	s.background.Go(func() { _ = old.Close() }) // it waits for its last reader
	return nil
}
