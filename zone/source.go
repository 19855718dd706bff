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
	"regexp"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/textfile"
)

// sources is a zone file and those that it includes, each decoded, and knows the line being read.
type sources struct {
	open      []*source
	generated int
	unused    int // bytes read since the last record, comments aside
	progress  func(int)
	// failure is why the reading stopped. The parser may report only what follows from it.
	failure error
	// last is the file that was read last, which stays known after it is closed.
	last *source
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
	file, err := os.Open(filepath.Join("/", unescapePath.Replace(path)))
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

type position struct {
	file string
	line int
}

func (p position) String() string { return fmt.Sprintf("%s:%d", p.file, p.line) }

func (s *sources) position() position { return position{s.last.Name(), s.last.line} }

var parserError = regexp.MustCompile(`(?s)^.*?dns: (.*) at line: \d+:\d+$`)

// locate puts our position on the parser's error, since the parser counts generated lines too.
func (s *sources) locate(err error) error {
	if s.last.ended {
		return fmt.Errorf("%s: the file ends in the middle of a record", s.position())
	}
	return fmt.Errorf("%s: %.300s", s.position(), parserError.ReplaceAllString(err.Error(), "$1"))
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
	// generator is the $GENERATE being expanded, if any.
	generator     *generator
	inTSIG, ended bool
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
	for len(s.rest) == 0 {
		s.all.last = s
		if err := s.nextLine(); errors.Is(err, io.EOF) {
			return 0, err
		} else if err != nil {
			s.all.failure = fmt.Errorf("%s: %w", s.all.position(), err)
			return 0, s.all.failure
		}
	}
	c := s.rest[0]
	s.rest = s.rest[1:]
	return c, nil
}

func (s *source) nextLine() error {
	if s.rest = s.generator.next(); s.rest != nil {
		return nil
	}
	line, err := s.text.ReadSlice('\n')
	if errors.Is(err, io.EOF) {
		if len(line) == 0 {
			return s.end()
		}
		line, err = append(slices.Clip(line), '\n'), nil
	}
	s.line++
	if text := bytes.TrimSpace(line); len(text) > 0 && text[0] != ';' {
		s.all.unused += len(line)
	}
	switch {
	case errors.Is(err, bufio.ErrBufferFull), s.all.unused > maxRecord:
		return fmt.Errorf("a line holds at most %d KiB, and a record %d KiB", maxLine>>10, maxRecord>>10)
	case err != nil:
		return err
	case bytes.IndexByte(line, 0) >= 0:
		return errors.New("this is not text; if it is in BIND's raw format, convert it with named-compilezone -f raw")
	case s.inTSIG || isTSIG(line):
		s.inTSIG = (s.inTSIG || bytes.ContainsRune(line, '(')) && !bytes.ContainsRune(line, ')')
	case isGenerate(line):
		if s.generator, err = newGenerator(string(line)); err != nil {
			return err
		}
		if s.all.generated += s.generator.count(); s.all.generated > maxGenerated {
			return fmt.Errorf("a file generates at most %d records", maxGenerated)
		}
	case line[0] == '$':
		s.rest = quotedInclude.ReplaceAllFunc(line, func(include []byte) []byte {
			directive, path, _ := bytes.Cut(include[:len(include)-1], []byte{'"'})
			return append(slices.Clip(directive), escapePath.Replace(string(path))...)
		})
	default:
		s.rest = line
	}
	return nil
}

// BIND lets an included file's name be quoted. The parser takes only one word, which it hands to Open as it is.
var (
	quotedInclude = regexp.MustCompile(`(?i)^\$INCLUDE\s+"[^"]*"`)
	escapePath    = strings.NewReplacer(" ", `\ `, ";", `\;`, "(", `\(`, ")", `\)`)
	unescapePath  = strings.NewReplacer(`\ `, " ", `\;`, ";", `\(`, "(", `\)`, ")")
)

// end closes the text with a directive that changes nothing. At the bare
// end of a file, the parser would fill a record that was cut short with zeros.
func (s *source) end() error {
	if s.ended {
		return io.EOF
	}
	s.ended, s.rest = true, []byte("$ORIGIN .\n")
	return nil
}

// isTSIG knows the signature of a transfer's message, which dig prints among the records.
func isTSIG(line []byte) bool {
	if !bytes.Contains(line, []byte("TSIG")) {
		return false
	}
	fields := bytes.Fields(line)
	return len(fields) > 3 && string(fields[2]) == "ANY" && string(fields[3]) == "TSIG"
}
