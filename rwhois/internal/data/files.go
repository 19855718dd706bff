package data

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/shared-tld/stld/internal/textfile"
)

// limits bounds all the data together, and the values that one query goes through.
type limits struct{ files, depth, bytes, values, scanned int }

var standardLimits = limits{files: 100_000, depth: 16, bytes: 1 << 30, values: 50_000_000, scanned: 200_000}

// file is what tells whether a file has changed.
type file struct {
	path     string
	size     int64
	mode     fs.FileMode
	modified int64 // nanoseconds
}

func (f file) isDefinitions() bool { return strings.EqualFold(filepath.Ext(f.path), ".tmpl") }

var (
	// In a folder, rwhoisd's settings and indexes, and editors' copies, lie among the data.
	dataName  = regexp.MustCompile(`(?i)^[^.]+$|\.(txt|csv|tsv|dat|data|rwhois|tmpl)(\.gz)?$`)
	otherName = regexp.MustCompile(`(?i)^[.#~]|~$|^(soa|schema|readme(\..*)?)$`)
)

// listing is the files that hold the data, and those in its folder that do not.
type listing struct {
	files   []file
	skipped []string
}

func (l *listing) add(path string, depth int, limits limits) error {
	info, err := os.Stat(path) // it follows links, as a mounted folder needs
	name := filepath.Base(path)
	switch {
	case depth > 0 && otherName.MatchString(name):
		return nil
	case err != nil:
		return err
	case depth > limits.depth || len(l.files)+len(l.skipped) == limits.files:
		return fmt.Errorf("%s: the data has more than %d files, or %d levels of folders", path, limits.files, limits.depth)
	case depth > 0 && !info.IsDir() && !dataName.MatchString(name):
		l.skipped = append(l.skipped, path)
		return nil
	case info.Mode().IsRegular():
		l.files = append(l.files, file{path, info.Size(), info.Mode(), info.ModTime().UnixNano()})
		return nil
	case !info.IsDir():
		return fmt.Errorf("%s is neither a file nor a folder", path)
	}
	entries, err := os.ReadDir(path)
	for _, entry := range entries {
		if err == nil {
			err = l.add(filepath.Join(path, entry.Name()), depth+1, limits)
		}
	}
	return err
}

func (s *Source) read(files []file, serial time.Time) (*set, error) {
	b := s.newBuilder(serial)
	room := s.limits.bytes
	// Definitions come first, since they say what is private.
	definitions := slices.DeleteFunc(slices.Clone(files), func(f file) bool { return !f.isDefinitions() })
	for _, f := range append(definitions, slices.DeleteFunc(slices.Clone(files), file.isDefinitions)...) {
		text, err := s.decode(f.path, room)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.path, err)
		}
		room -= len(text)
		b.path, b.modified = f.path, time.Unix(0, f.modified)
		if f.isDefinitions() {
			err = b.readRecords(text, b.readDefinition)
		} else {
			err = b.readText(text)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", f.path, b.line, err)
		}
	}
	// An empty file is most often one that is being written. A header alone is fine.
	if len(b.classes) == 0 {
		return nil, fmt.Errorf("%s holds no records, and no CSV header with a domain column", s.path)
	}
	for _, name := range s.private {
		// A slip of the keys, or a renamed column, would publish what should be private.
		if !b.seen[looseName(attributeName(name))] {
			return nil, fmt.Errorf("%s has no attribute %q that could be kept private", s.path, name)
		}
	}
	b.sort()
	return b.set, nil
}

func (b *builder) readText(text string) error {
	if table := findTable(text); table != nil {
		return b.readTable(table)
	}
	return b.readRecords(text, func(fields []field) error { return b.add(b.classOf(fields), fields) })
}

func (s *Source) decode(path string, room int) (string, error) {
	raw, err := os.Open(path)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	defer raw.Close()
	decoded, err := textfile.NewReader(raw)
	if err != nil {
		return "", err
	}
	var all strings.Builder
	if _, err := io.Copy(&all, io.LimitReader(decoded, int64(room)+1)); err != nil {
		return "", err
	}
	switch text := strings.TrimRight(all.String(), "\x1a"); { // DOS ends a file so
	case all.Len() > room:
		return "", fmt.Errorf("the data is larger than %d MiB", s.limits.bytes>>20)
	case strings.HasPrefix(text, "PK\x03\x04"), strings.HasPrefix(text, "\xd0\xcf\x11\xe0"):
		return "", errors.New("this is a workbook or an archive: save the sheet as CSV")
	case strings.Contains(text, "\x00"):
		return "", errors.New("this is not a text file")
	case s.encoding != nil && !utf8.ValidString(text):
		return s.encoding.NewDecoder().String(text)
	default:
		return text, nil
	}
}
