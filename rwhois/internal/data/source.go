// Package data is a registrar's own records, read from CSV or rwhoisd files and kept in step with them.
package data

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/shared-tld/stld/rwhois/internal/directory"
)

const pollEvery = 250 * time.Millisecond

// Source is a [directory.Directory] of the last good state of some files.
type Source struct {
	path     string
	private  []string
	encoding encoding.Encoding // nil unless the owner named one
	limits   limits
	log      *slog.Logger

	current atomic.Pointer[set]
	// tried is the files as they were last read, well or not. glimpsed is as they were last seen.
	tried, glimpsed []file
	complaint       string
}

// Open reads a file or a folder. codePage, which may be empty, is that of files that are not Unicode.
func Open(path string, private []string, codePage string, log *slog.Logger) (s *Source, err error) {
	s = &Source{path: filepath.Clean(path), private: private, limits: standardLimits, log: log}
	if codePage != "" {
		if s.encoding, err = htmlindex.Get(codePage); err != nil {
			return nil, fmt.Errorf("%q is not an encoding: name one like windows-1252, iso-8859-2 or shift_jis", codePage)
		}
	}
	found, err := s.list()
	if err == nil {
		err = s.load(found)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Source) newBuilder(serial time.Time) *builder {
	b := &builder{
		set: &set{classes: map[string]*class{}, areas: map[string]int{}, serial: serial}, limits: s.limits, root: s.path,
		private: map[string]bool{}, seen: map[string]bool{}, types: map[string]directory.Type{}, names: map[string]string{},
	}
	if s.path == "." {
		b.root = ""
	}
	for _, name := range s.private {
		b.private[looseName(attributeName(name))] = true
	}
	return b
}

func (s *Source) list() (found listing, err error) {
	err = found.add(s.path, 0, s.limits)
	return found, err
}

func (s *Source) load(found listing) error {
	s.tried = found.files
	serial := time.Now()
	if old := s.current.Load(); old != nil && serial.Sub(old.serial) < time.Millisecond {
		serial = old.serial.Add(time.Millisecond)
	}
	loaded, err := s.read(found.files, serial)
	if err != nil {
		return err
	}
	if after, err := s.list(); s.current.Load() != nil && (err != nil || !slices.Equal(after.files, found.files)) {
		return errors.New("the data changed while it was read")
	}
	s.current.Store(loaded)
	s.log.Info("read the data", "path", s.path, "records", loaded.Count())
	if len(found.skipped) > 0 {
		s.log.Info("left out files whose names are not those of data", "count", len(found.skipped), "first", found.skipped[0])
	}
	return nil
}

// Watch reads the files again whenever they change, until the context ends.
func (s *Source) Watch(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollEvery + time.Duration(len(s.tried))*100*time.Microsecond):
			s.poll()
		}
	}
}

// poll reads a change once it has stood still since the last poll, since a file that is half written may well parse.
func (s *Source) poll() {
	found, err := s.list()
	settled := slices.Equal(found.files, s.glimpsed)
	if s.glimpsed = found.files; !settled {
		return
	}
	if err == nil && !slices.Equal(found.files, s.tried) {
		s.complaint, err = "", s.load(found)
	}
	if err != nil && err.Error() != s.complaint {
		s.complaint = err.Error()
		s.log.Error("cannot read the data again; the last good data stays in service", "error", err)
	}
}

// Read implements [directory.Directory].
func (s *Source) Read(read func(directory.View)) error {
	v := &view{set: s.current.Load(), budget: s.limits.scanned}
	if read(v); v.budget < 0 {
		return directory.ErrTooWide
	}
	return nil
}

// Transfer implements [directory.Directory].
func (s *Source) Transfer(area string) iter.Seq2[*directory.Object, error] {
	return s.current.Load().transfer(area)
}
