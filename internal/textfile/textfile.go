// Package textfile is the one decoding layer for the files that people write.
//
// Whatever a file marks is undone: gzip, a byte-order mark, UTF-16 or UTF-32,
// and CRLF or CR line ends. What comes out is UTF-8 with LF.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// MaxSmall is the largest file that [Read] takes.
const MaxSmall = 64 << 20

// NewReader decodes a stream. Bytes that are not UTF-8 pass through, since they
// may stand in a comment: give the text that matters to [CheckUTF8].
func NewReader(r io.Reader) (io.Reader, error) {
	in := bufio.NewReaderSize(r, 64<<10)
	if head, _ := in.Peek(2); bytes.Equal(head, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReaderSize(unzipped, 64<<10)
	}
	head, _ := in.Peek(4)
	if wide := wideEncoding(head); wide != nil {
		in = bufio.NewReader(wide.NewDecoder().Reader(in))
	}
	if head, _ := in.Peek(3); string(head) == "\ufeff" {
		_, _ = in.Discard(3) // they are buffered
	}
	return transform.NewReader(in, &lineEnds{}), nil
}

// wideEncoding knows UTF-16 and UTF-32 by their marks or, without one, by the zeros of an ASCII start.
func wideEncoding(head []byte) encoding.Encoding {
	switch text := string(head); {
	case text == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case text == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(text, "\xff\xfe"), len(head) == 4 && head[0] != 0 && head[1] == 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case strings.HasPrefix(text, "\xfe\xff"), len(head) == 4 && head[0] == 0 && head[1] != 0 && head[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// lineEnds turns CRLF and CR into LF.
type lineEnds struct{ afterCR bool }

func (l *lineEnds) Reset() { l.afterCR = false }

func (l *lineEnds) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for read < len(src) {
		if l.afterCR && src[read] == '\n' {
			read++
		}
		l.afterCR = false
		line, _, endsInCR := bytes.Cut(src[read:], []byte{'\r'})
		size := copy(dst[written:], line)
		if written, read = written+size, read+size; size < len(line) || endsInCR && written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		if endsInCR {
			dst[written], l.afterCR = '\n', true
			written, read = written+1, read+1
		}
	}
	return written, read, nil
}

// Read returns a small file, decoded. The path "-" is standard input.
func Read(path string) (string, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return "", err
		}
		defer file.Close()
	}
	decoded, err := NewReader(file)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	text, err := io.ReadAll(io.LimitReader(decoded, MaxSmall+1))
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	if len(text) > MaxSmall {
		return "", fmt.Errorf("%s is larger than %d MiB", path, MaxSmall>>20)
	}
	return string(text), nil
}

// ReadEither reads a small file that is text if it holds marker, and is otherwise binary and left as it is.
func ReadEither(path, marker string) ([]byte, error) {
	text, err := Read(path)
	if err != nil || strings.Contains(text, marker) {
		return []byte(text), err
	}
	return os.ReadFile(path)
}

// CheckUTF8 refuses text in a legacy code page, which could only be guessed at.
// The text starts at that line of the file.
func CheckUTF8(path string, line int, text string) error {
	for part := range strings.Lines(text) {
		if !utf8.ValidString(part) {
			return fmt.Errorf("%s:%d: the text is not UTF-8, and its code page is unknown; save the file as UTF-8", path, line)
		}
		line++
	}
	return nil
}
