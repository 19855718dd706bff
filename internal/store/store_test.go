package store

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/packed"
)

var quiet = slog.New(slog.DiscardHandler)

// fixture is a store beside a map of what it has acknowledged.
type fixture struct {
	*Store
	t    *testing.T
	rng  *rand.Rand
	want map[string]string
	now  time.Time
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{t: t, rng: rand.New(rand.NewPCG(1, 2)), want: map[string]string{}, now: time.Unix(1e9, 0).UTC()}
	dir := t.TempDir()
	must(t, Create(dir))
	var err error
	f.Store, err = Open(dir, quiet)
	must(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func (f *fixture) entry(changes map[string]string) *Entry {
	entry := &Entry{After: f.Snapshot().Position, Time: f.now}
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		entry.Writes = append(entry.Writes, packed.Pair{Key: []byte(key), Value: []byte(changes[key])})
	}
	return entry
}

func (f *fixture) put(changes map[string]string) {
	f.t.Helper()
	must(f.t, f.Append(f.entry(changes)))
	maps.Copy(f.want, changes)
	maps.DeleteFunc(f.want, func(_, value string) bool { return value == "" })
}

// churn also deletes runs of neighbours, which empties pages under bbolt's cursors.
func (f *fixture) churn(entries int) {
	for range entries {
		changes, start, deleting := map[string]string{}, f.rng.IntN(2000), f.rng.IntN(3) == 0
		for i := range 400 {
			key := fmt.Sprintf("%c%05d", "ab"[i%2], start+i/2)
			if changes[key] = ""; !deleting {
				changes[key] = strings.Repeat(key, 1+f.rng.IntN(20))
			}
		}
		f.put(changes)
	}
}

func contents(s *Store) (map[string]string, error) {
	got := map[string]string{}
	return got, s.Read(func(view *View) error {
		for _, table := range []string{"a", "b"} {
			for key, value := range view.Scan([]byte(table), []byte(table)) {
				got[string(key)] = string(value)
			}
		}
		return nil
	})
}

func (f *fixture) expect(s *Store) {
	f.t.Helper()
	got, err := contents(s)
	if must(f.t, err); !maps.Equal(got, f.want) {
		f.t.Fatalf("the store holds %d keys, not the %d that it acknowledged", len(got), len(f.want))
	}
}

// crash returns a copy of the folder as it is on disk.
func (f *fixture) crash() string {
	f.folder.Lock()
	defer f.folder.Unlock()
	dir := f.t.TempDir()
	for _, db := range []database{f.Snapshot().state, f.journal.db} {
		must(f.t, db.View(func(tx *bolt.Tx) error {
			file, err := os.Open(db.Path())
			must(f.t, err)
			defer file.Close()
			used := make([]byte, tx.Size())
			_, err = file.ReadAt(used, 0)
			return errors.Join(err, os.WriteFile(filepath.Join(dir, filepath.Base(db.Path())), used, 0o600))
		}))
	}
	return dir
}

func (f *fixture) expectIn(dir string) {
	f.t.Helper()
	s, err := Open(dir, quiet)
	must(f.t, err)
	defer s.Close()
	f.expect(s)
}

func TestFoldsAndCrashesChangeNothing(t *testing.T) {
	f := newFixture(t)
	for range 6 {
		f.churn(4)
		f.expect(f.Store)
		f.expectIn(f.crash())
		must(t, f.Fold())
		f.expect(f.Store)
	}
}

func TestAnEntryOfAnotherStateIsRejected(t *testing.T) {
	f := newFixture(t)
	late := f.entry(map[string]string{"a1": "late"})
	f.put(map[string]string{"a1": "first"})
	if err := f.Append(late); !errors.Is(err, ErrOtherState) {
		t.Fatal(err)
	}
	f.expect(f.Store)
}

func TestALongReadHoldsUpNoWriter(t *testing.T) {
	f := newFixture(t)
	f.put(map[string]string{"a1": "old"})
	must(t, f.Read(func(view *View) error {
		f.put(map[string]string{"a1": strings.Repeat("x", partSize+1)}) // both files grow, and the entry has two parts
		f.expectIn(f.crash())
		if must(t, f.Fold()); string(view.Get([]byte("a1"))) != "old" {
			t.Error("the reader saw a later write")
		}
		return nil
	}))
}

func TestTrimmingKeepsWhatIsUnfoldedOrRecent(t *testing.T) {
	f := newFixture(t)
	f.churn(3)
	f.now = f.now.Add(keepFor + time.Hour)
	f.churn(2)
	if f.Oldest() != 1 {
		t.Fatal("unfolded entries are gone")
	}
	must(t, f.Fold())
	if _, err := f.Entry(3); f.Oldest() != 4 || !errors.Is(err, ErrTrimmed) {
		t.Fatalf("the journal starts at %d, and entry 3 gives %v", f.Oldest(), err)
	}
	f.expectIn(f.crash())
}

// failing fails one write, before or after it reaches the disk.
type failing struct {
	database
	after, spent bool
}

func (f *failing) Update(write func(*bolt.Tx) error) error {
	if f.spent {
		return f.database.Update(write)
	}
	if f.spent = true; f.after {
		f.database.Update(write)
	}
	return syscall.EIO
}

func TestAnErrorBeforeAWriteLosesOnlyThatWrite(t *testing.T) {
	f := newFixture(t)
	f.churn(1)
	f.journal.db = &failing{database: f.journal.db}
	if err := f.Append(f.entry(map[string]string{"a-lost": "x"})); !errors.Is(err, syscall.EIO) {
		t.Fatal(err)
	}
	f.churn(1)
	f.expect(f.Store)
	f.expectIn(f.crash())
}

func TestAnErrorAfterAWriteStopsWrites(t *testing.T) {
	f := newFixture(t)
	f.churn(1)
	f.journal.db = &failing{database: f.journal.db, after: true}
	for _, key := range []string{"a-unknown", "a-later"} {
		if err := f.Append(f.entry(map[string]string{key: "x"})); err == nil || !strings.Contains(err.Error(), "writes have stopped") {
			t.Fatal(err)
		}
	}
	f.expect(f.Store)
	f.want["a-unknown"] = "x"
	f.expectIn(f.crash())
}

func TestWritersWaitForAFoldThatIsFarBehind(t *testing.T) {
	f := newFixture(t)
	f.churn(1)
	f.folder.Lock() // a fold that takes long
	f.mu.Lock()
	f.unfolded.bytes = maxUnfolded + 1
	f.mu.Unlock()
	entry, appended := f.entry(map[string]string{"a-late": "x"}), make(chan error, 1)
	go func() { appended <- f.Append(entry) }()
	for stacks := make([]byte, 1<<20); !waitsForFold.Match(stacks[:runtime.Stack(stacks, true)]); runtime.Gosched() {
		if len(appended) > 0 {
			f.folder.Unlock()
			t.Fatal("the writer did not wait")
		}
	}
	f.expect(f.Store)
	f.folder.Unlock()
	must(t, f.Fold())
	must(t, <-appended)
	f.want["a-late"] = "x"
	f.expectIn(f.crash())
}

var waitsForFold = regexp.MustCompile(`\(\*Cond\)\.Wait.*\n.*\n.*\(\*Store\)\.Append`)

func (f *fixture) expectWholeOrRefused(dir, damage string) (refused bool) {
	f.t.Helper()
	var got map[string]string
	s, err := Open(dir, quiet)
	if err == nil {
		got, err = contents(s)
		s.Close()
	}
	if err == nil && !maps.Equal(got, f.want) || err != nil && !strings.Contains(hint.Of(err), "restore") {
		f.t.Fatalf("%s: %d of %d keys, and the error %v", damage, len(got), len(f.want), err)
	}
	return err != nil
}

func TestDamageIsHarmlessOrNamed(t *testing.T) {
	f := newFixture(t)
	f.churn(4)
	must(t, f.Fold())
	f.churn(3)
	for _, name := range []string{StateFile, JournalFile} {
		refusals := 0
		for i := range 60 {
			dir := f.crash()
			path := filepath.Join(dir, name)
			data, err := os.ReadFile(path)
			must(t, err)
			page := os.Getpagesize()
			at := f.rng.IntN(len(bytes.TrimRight(data, "\x00")))
			if i < 8 {
				at = i/4*page + 40 // the pages that say which commit is the last
			}
			switch i % 4 {
			case 0:
				data = data[:at]
			case 1:
				clear(data[at/page*page:][:page])
			case 2:
				data[at/page*page+f.rng.IntN(64)] ^= 1 << f.rng.IntN(8)
			default:
				data[at] ^= 0x55
			}
			must(t, os.WriteFile(path, data, 0o600))
			if f.expectWholeOrRefused(dir, fmt.Sprintf("%s, damage %d at %d", name, i%4, at)) {
				refusals++
			}
		}
		dir := f.crash()
		if must(t, os.Remove(filepath.Join(dir, name))); refusals == 0 || !f.expectWholeOrRefused(dir, "no "+name) {
			t.Errorf("damage to %s went unseen", name)
		}
	}
}

func TestAnOlderJournalIsRefused(t *testing.T) {
	f := newFixture(t)
	f.churn(1)
	old := f.crash()
	f.churn(1)
	must(t, f.Fold())
	dir := f.crash()
	if must(t, os.Rename(filepath.Join(old, JournalFile), filepath.Join(dir, JournalFile))); !f.expectWholeOrRefused(dir, "an old journal") {
		t.Fatal("it opened")
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	f := newFixture(t)
	for _, name := range []string{StateFile, JournalFile} {
		dir := f.crash()
		db, err := bolt.Open(filepath.Join(dir, name), 0o600, nil)
		must(t, err)
		must(t, errors.Join(db.Update(func(tx *bolt.Tx) error { return tx.Bucket(metaBucket).Put(formatKey, []byte("99")) }), db.Close()))
		if _, err := Open(dir, quiet); err == nil || !strings.Contains(err.Error(), name+" has format 99") {
			t.Error(err)
		}
	}
}

func TestADumpIsWholeOrRefused(t *testing.T) {
	f := newFixture(t)
	f.churn(3)
	var dump bytes.Buffer
	must(t, f.Read(func(view *View) error { return view.Dump(&dump, func(int, int) {}) }))
	data, dir := dump.Bytes(), t.TempDir()
	must(t, Restore(dir, bytes.NewReader(data)))
	f.expectIn(dir)
	flipped := slices.Clone(data)
	flipped[len(data)/2] ^= 1
	for _, bad := range [][]byte{nil, data[:len(data)-1], flipped} {
		if Restore(t.TempDir(), bytes.NewReader(bad)) == nil {
			t.Errorf("%d bad bytes were restored", len(bad))
		}
	}
}

func FuzzEntry(f *testing.F) {
	whole := (&Entry{Time: time.Unix(1e9, 0), Writes: []packed.Pair{{Key: []byte("a"), Value: []byte("b")}}}).Bytes()
	f.Add(whole[:len(whole)-sumSize])
	f.Fuzz(func(t *testing.T, body []byte) {
		entry, err := DecodeEntry(summed(nil, body))
		if err != nil {
			return
		}
		entry.encoded = nil
		if again, err := DecodeEntry(entry.Bytes()); err != nil || len(again.Writes) != len(entry.Writes) {
			t.Fatalf("it does not survive encoding: %v", err)
		}
	})
}

func FuzzDump(f *testing.F) {
	f.Add([]byte("\x01\xa0\x01a\x02ab\x01c\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if dir := t.TempDir(); Restore(dir, bytes.NewReader(data)) == nil {
			s, err := Open(dir, quiet)
			must(t, err)
			must(t, s.Close())
		}
	})
}
