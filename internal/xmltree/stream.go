package xmltree

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// MaxPiece bounds the bytes from one element that a [Stream] takes, or one processing instruction, to the next.
const MaxPiece = 2 << 20

// Stream reads a document that is too large to hold, a piece at a time. The bounds of [Parse] apply to each piece.
type Stream struct {
	// Take is called at the end of each element, with those around it, the root first.
	// An element that it takes is dropped from its parent.
	Take func(e *Element, around []*Element) (taken bool, err error)
	// Instruction is called for each processing instruction.
	Instruction func(target, text string)
}

// Read reads a document whose byte-order mark and UTF-16 are undone already.
func (s Stream) Read(in io.Reader) error {
	piece := &io.LimitedReader{R: in, N: MaxPiece}
	decoder := xml.NewDecoder(bufio.NewReaderSize(piece, 64<<10))
	decoder.CharsetReader = Decode
	var p parser
	var around []*Element
	for {
		token, err := decoder.RawToken()
		switch {
		case err != nil && piece.N == 0:
			return fmt.Errorf("an element is larger than %d MiB", MaxPiece>>20)
		case errors.Is(err, io.EOF) && p.root != nil && len(around) == 0:
			return nil
		case errors.Is(err, io.EOF):
			return errors.New("the XML document is incomplete")
		case err != nil:
			return err
		}
		line, _ := decoder.InputPos()
		if err := p.take(token); err != nil {
			return fmt.Errorf("XML error on line %d: %w", line, err)
		}
		switch token := token.(type) {
		case xml.ProcInst:
			s.Instruction(token.Target, string(token.Inst))
			piece.N = MaxPiece
		case xml.StartElement:
			around = append(around, p.open[len(p.open)-1].Element)
		case xml.EndElement:
			e := around[len(around)-1]
			around = around[:len(around)-1]
			if taken, err := s.Take(e, around); err != nil {
				return fmt.Errorf("line %d: %w", line, err)
			} else if taken && len(around) > 0 {
				parent := &p.open[len(p.open)-1]
				parent.Children, parent.text = parent.Children[:len(parent.Children)-1], parent.text[:0]
				p.count, piece.N = len(around), MaxPiece
			}
		}
	}
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w-]+)`)

// AsDeclared converts a text that is not UTF-8, if it starts with an XML declaration that names a known encoding.
func AsDeclared(text string) string {
	if label := declaredEncoding.FindStringSubmatch(text); label != nil && !utf8.ValidString(text) {
		if r, err := Decode(label[1], strings.NewReader(text)); err == nil {
			decoded, _ := io.ReadAll(r) // every byte stands for something
			return string(decoded)
		}
	}
	return text
}

// Decode returns text in a declared encoding as UTF-8. UTF-16 must be undone already.
func Decode(label string, r io.Reader) (io.Reader, error) {
	switch label = strings.ToUpper(label); {
	case strings.HasPrefix(label, "UTF"), label == "US-ASCII":
		return r, nil
	case label == "ISO-8859-1", label == "WINDOWS-1252":
		return charmap.Windows1252.NewDecoder().Reader(r), nil
	}
	return nil, errors.New("that encoding is not known: use UTF-8")
}

// AppendWithin is [Element.Append] inside an element that has declared some namespaces.
func (e *Element) AppendWithin(dst []byte, declared []Namespace) []byte {
	return e.write(dst, slices.Clip(declared), "")
}
