// Package store keeps the registry durable, in two bbolt files.
//
// A round commits by appending one entry to the journal, which costs the same
// however large the registry is. A background job folds entries into the state
// in large sorted batches; until then, their changes are read from memory.
package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"

	"github.com/shared-tld/stld/zone"
)

// ErrOtherState reports an entry that was decided on another state than this one.
var ErrOtherState = errors.New("the entry does not follow the last one")

// Store is an open registry.
type Store struct {
	dir      string
	log      *slog.Logger
	journal  *journal
	snapshot atomic.Pointer[Snapshot]

	// mu orders appends, and guards the rest.
	mu       sync.Mutex
	unfolded backlog
	folded   *sync.Cond
	foldErr  error
	stopped  error // why no more can be appended

	folder     sync.Mutex // held through a fold
	inFold     backlog    // guarded by folder
	foldedUpTo atomic.Uint64
	wake, done chan struct{}
	background sync.WaitGroup
}

// Create makes an empty store in a folder that has none.
func Create(dir string) error {
	return create(dir, func(*batchWriter) (Position, error) { return Position{}, nil })
}

func create(dir string, fill func(*batchWriter) (Position, error)) error {
	if err := createState(filepath.Join(dir, StateFile), fill); err != nil {
		return err
	}
	db, err := createFile(filepath.Join(dir, JournalFile), entryBucket)
	if err != nil {
		return err
	}
	return errors.Join(db.Close(), SyncDir(dir))
}

func createState(path string, fill func(*batchWriter) (Position, error)) error {
	db, err := createFile(path)
	if err != nil {
		return err
	}
	w := &batchWriter{db: db}
	position, err := fill(w)
	if err == nil {
		err = w.commit(progress{Folded: position, Reached: position.Index})
	}
	w.abort()
	return errors.Join(err, db.Close())
}

// Open loads the state and replays the journal's tail. It signs and decides nothing.
func Open(dir string, log *slog.Logger) (*Store, error) {
	db, err := openFile(filepath.Join(dir, JournalFile), true)
	if err != nil {
		return nil, err
	}
	s := &Store{dir: dir, log: log, journal: &journal{db: db}, wake: make(chan struct{}, 1), done: make(chan struct{})}
	s.folded = sync.NewCond(&s.mu)
	if err := s.load(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	s.background.Go(s.foldInBackground)
	return s, nil
}

func (s *Store) load() error {
	path := filepath.Join(s.dir, StateFile)
	state, err := openFile(path, false)
	if err != nil {
		return err
	}
	snapshot := &Snapshot{state: state}
	var p progress
	verified := make(chan error, 1)
	go func() { verified <- verifyState(state, decides) }()
	err = guard(path, func() error {
		return state.View(func(tx *bolt.Tx) (err error) {
			if p, err = readProgress(tx); err != nil {
				return damaged(path, err)
			}
			snapshot.Position = p.Folded
			snapshot.Zones, err = loadZones(tx)
			return err
		})
	})
	if err = cmp.Or(<-verified, err); err == nil {
		snapshot, err = s.replay(snapshot, p)
	}
	if err != nil {
		return errors.Join(err, state.Close())
	}
	s.foldedUpTo.Store(uint64(p.Folded.Index))
	s.snapshot.Store(snapshot)
	return nil
}

func (s *Store) replay(snapshot *Snapshot, p progress) (*Snapshot, error) {
	last, err := s.journal.last()
	if err != nil {
		return nil, err
	}
	if (last != 0 || p.Reached > p.Folded.Index) && last < p.Reached {
		return nil, damaged(s.journal.db.Path(), fmt.Errorf("it ends at entry %d, before %s", last, StateFile))
	}
	for snapshot.Index < last {
		entry, err := s.journal.read(snapshot.Index + 1)
		if errors.Is(err, ErrTrimmed) || err == nil && !entry.After.Is(snapshot.Position) {
			err = damaged(s.journal.db.Path(), fmt.Errorf("it does not go on from entry %d, where %s ends", snapshot.Index, StateFile))
		}
		if err != nil {
			return nil, err
		}
		snapshot = snapshot.After(entry)
		s.unfolded.add(entry)
	}
	return snapshot, nil
}

// Snapshot returns the latest state.
func (s *Store) Snapshot() *Snapshot { return s.snapshot.Load() }

// After returns the snapshot that an entry leads to, whether or not that is durable yet.
func (s *Snapshot) After(entry *Entry) *Snapshot {
	if entry.from == s {
		return entry.to
	}
	next := *s
	entry.from, entry.to = s, &next
	var beside sync.WaitGroup
	defer beside.Wait()
	beside.Go(func() { next.recent = s.recent.Overlay(entry.Writes) })
	next.Position, next.Zones = entry.Position(), slices.Clone(s.Zones)
	for _, diff := range entry.Diffs {
		i, found := slices.BinarySearchFunc(next.Zones, diff, func(z *zone.Zone, d zone.Diff) int { return z.Origin().Compare(d.Origin) })
		if !found {
			next.Zones = slices.Insert(next.Zones, i, zone.Empty(diff.Origin))
		}
		next.Zones[i] = next.Zones[i].Apply(diff)
	}
	return &next
}

// Append makes an entry durable, and then visible. It waits while the fold is far behind.
// After a failure that leaves it unknown whether the entry is on disk, it takes no more.
func (s *Store) Append(entry *Entry) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.unfolded.bytes > maxUnfolded && s.stopped == nil {
		if s.foldErr != nil {
			return fmt.Errorf("the state cannot be written: %w", s.foldErr)
		}
		s.folded.Wait()
	}
	if s.stopped != nil {
		return s.stopped
	}
	snapshot := s.Snapshot()
	if !entry.After.Is(snapshot.Position) {
		return ErrOtherState
	}
	index, data := snapshot.Index+1, entry.Bytes()
	if err := s.journal.append(index, data); err != nil {
		err = fmt.Errorf("cannot write %s: %w", s.journal.db.Path(), err)
		if s.journal.has(index) {
			s.stopped = fmt.Errorf("%w; writes have stopped: mend the disk, and restart", err)
			return s.stopped
		}
		return err
	}
	s.snapshot.Store(snapshot.After(entry))
	if s.unfolded.add(entry); s.unfolded.bytes > foldAt {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
	return nil
}

// Unfolded counts the entries that the state file still lacks.
func (s *Store) Unfolded() int { return int(uint64(s.Snapshot().Index) - s.foldedUpTo.Load()) }

// Close folds what is left, so that the next start is quick. Nothing is lost if that fails.
func (s *Store) Close() error {
	close(s.done)
	s.background.Wait()
	s.mu.Lock()
	s.stopped = errors.New("the store is closed")
	s.folded.Broadcast()
	s.mu.Unlock()
	s.foldAndLog()
	return errors.Join(s.Snapshot().state.Close(), s.journal.close())
}
