package zone

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/textfile"
)

// Limits on a zone file.
const (
	maxRecords   = 100_000_000
	maxGenerated = 1_000_000 // records beyond one a line, which is what $GENERATE makes
	maxLine      = 256 << 10
	maxRecord    = 1 << 20 // bytes of text, for a record that spans lines
)

// noTTL marks a record that the file gives no TTL.
const noTTL = 1<<32 - 1

// ReadFile reads a zone file, in any order and any encoding that it marks, and returns its
// records in canonical order without repeats. It tells progress, if not nil, how many bytes it has read.
func ReadFile(path string, origin dnsname.Name, progress func(bytes int)) ([]record.Record, error) {
	files := &sources{progress: progress}
	parser, err := files.parser(path, origin.FQDN())
	if err != nil {
		return nil, err
	}
	defer files.closeAll()
	var records []record.Record
	fallback := record.TTL(noTTL)
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		r, err := convert(rr, origin)
		if r.Type == record.SOA && err == nil {
			fallback = r.NegativeTTL() // as before $TTL was invented (RFC 2308, 4)
		}
		if r.TTL == noTTL {
			if r.TTL = fallback; fallback == noTTL {
				err = errors.New("the record has no TTL, and no $TTL or SOA comes before it")
			}
		}
		if len(records) >= min(maxRecords, files.lines+maxGenerated) {
			err = fmt.Errorf("a file holds at most %d records, and generates at most %d", maxRecords, maxGenerated)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", files.position(), err)
		}
		files.unused = 0
		if !r.Type.IsSigners() {
			records = append(records, r)
		}
	}
	if err := parser.Err(); err != nil {
		return nil, err
	}
	if len(records) == 0 {
		return nil, fmt.Errorf("%s holds no records", path)
	}
	slices.SortFunc(records, record.Compare)
	return slices.CompactFunc(records, func(a, b record.Record) bool { return record.Compare(a, b) == 0 }), nil
}

// OriginOf returns the owner of the SOA that starts a file, if the file spells it out.
func OriginOf(path string) (dnsname.Name, bool) {
	files := &sources{}
	defer files.closeAll()
	if parser, err := files.parser(path, ""); err == nil {
		if rr, ok := parser.Next(); ok && rr.Header().Rrtype == dns.TypeSOA {
			name, err := dnsname.Parse(rr.Header().Name)
			return name, err == nil
		}
	}
	return dnsname.Root, false
}

func convert(rr dns.RR, origin dnsname.Name) (record.Record, error) {
	names := []*string{&rr.Header().Name}
	if ns, ok := rr.(*dns.NS); ok {
		names = append(names, &ns.Ns)
	}
	for _, text := range names {
		if strings.ContainsFunc(*text, func(r rune) bool { return r >= utf8.RuneSelf }) {
			name, err := dnsname.Parse(*text)
			if err != nil {
				return record.Record{}, err
			}
			*text = name.FQDN()
		}
	}
	r, err := record.FromRR(rr)
	switch {
	case err != nil:
		return r, fmt.Errorf("bad %s record: %w", dns.Type(rr.Header().Rrtype), err)
	case rr.Header().Class != dns.ClassINET:
		return r, fmt.Errorf("only class IN is served, not %s", dns.Class(rr.Header().Class))
	case !r.Name.Within(origin):
		return r, fmt.Errorf("%s is not in the zone %s", r.Name, origin)
	case r.Type.IsSigners():
		return r, nil
	}
	return r, r.Check()
}

// sources is a zone file and those that it includes, each decoded, and knows the line being read.
type sources struct {
	open     []*source
	lines    int
	unused   int // bytes read since the last record, comments aside
	progress func(int)
}

func (s *sources) parser(path, origin string) (*dns.ZoneParser, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	file, err := s.Open(path)
	if err != nil {
		return nil, err
	}
	parser := dns.NewZoneParser(file, origin, path)
	parser.SetDefaultTTL(noTTL)
	parser.SetIncludeAllowed(true)
	parser.SetIncludeFS(s)
	return parser, nil
}

// Open is given absolute paths, which the parser strips of their first slash.
func (s *sources) Open(path string) (fs.File, error) {
	file, err := os.Open(filepath.Join("/", path))
	if err != nil {
		return nil, err
	}
	opened := &source{File: file, all: s}
	s.open = append(s.open, opened)
	decoded, err := textfile.NewReader(counted{file, s.progress})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name(), err)
	}
	opened.text = bufio.NewReaderSize(decoded, maxLine)
	return opened, nil
}

func (s *sources) position() string {
	last := s.open[len(s.open)-1]
	return fmt.Sprintf("%s:%d", last.Name(), last.line)
}

func (s *sources) closeAll() {
	for len(s.open) > 0 {
		_ = s.open[0].Close() // it was only read
	}
}

type counted struct {
	io.Reader
	progress func(int)
}

func (c counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if c.progress != nil {
		c.progress(n)
	}
	return n, err
}

// source hands the parser one byte at a time, so that the parser does not read ahead.
type source struct {
	*os.File
	all  *sources
	text *bufio.Reader
	rest []byte
	line int
}

func (s *source) Close() error {
	s.all.open = slices.DeleteFunc(s.all.open, func(other *source) bool { return other == s })
	return s.File.Close()
}

func (s *source) Read(p []byte) (n int, err error) {
	if p[0], err = s.ReadByte(); err != nil {
		return 0, err
	}
	return 1, nil
}

func (s *source) ReadByte() (byte, error) {
	if len(s.rest) == 0 {
		if err := s.nextLine(); err != nil {
			return 0, err
		}
	}
	c := s.rest[0]
	s.rest = s.rest[1:]
	return c, nil
}

func (s *source) nextLine() error {
	line, err := s.text.ReadSlice('\n')
	if errors.Is(err, io.EOF) {
		if len(line) == 0 {
			return io.EOF
		}
		line, err = append(slices.Clip(line), '\n'), nil
	}
	s.line++
	s.all.lines++
	if text := bytes.TrimSpace(line); len(text) > 0 && text[0] != ';' {
		s.all.unused += len(line)
	}
	if errors.Is(err, bufio.ErrBufferFull) || s.all.unused > maxRecord {
		err = fmt.Errorf("a line holds at most %d KiB, and a record %d KiB", maxLine>>10, maxRecord>>10)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.all.position(), err)
	}
	// dig prints the TSIG of each message of a transfer among the records.
	if bytes.Contains(line, []byte("TSIG")) {
		if fields := strings.Fields(string(line)); len(fields) > 3 && fields[2] == "ANY" && fields[3] == "TSIG" {
			line = line[len(line)-1:]
		}
	}
	s.rest = line
	return nil
}
