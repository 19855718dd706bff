package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// The bounds on a document. The caller bounds its bytes.
const (
	MaxDepth    = 32
	MaxElements = 10_000
	MaxAttrs    = 64 // of one element, with its declarations of namespaces
)

// Parse reads one document in UTF-8, UTF-16 or ISO-8859-1, with or without a byte-order mark.
// It drops comments and processing instructions.
func Parse(data []byte) (*Element, error) {
	data, wide, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(data))
	decoder.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		switch label = strings.ToUpper(label); {
		case wide && strings.HasPrefix(label, "UTF-16"), label == "US-ASCII":
			return r, nil
		case !wide && label == "ISO-8859-1":
			return charmap.ISO8859_1.NewDecoder().Reader(r), nil
		}
		return nil, errors.New("the document is not in that encoding, or it is not known: use UTF-8")
	}
	var p parser
	for {
		// Raw tokens keep their prefixes, so that one that was never declared can be refused.
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if err := p.take(token); err != nil {
			line, _ := decoder.InputPos()
			return nil, fmt.Errorf("XML error on line %d: %w", line, err)
		}
	}
	if p.root == nil || len(p.open) > 0 {
		return nil, errors.New("the XML document is incomplete")
	}
	return p.root, nil
}

// toUTF8 undoes a byte-order mark and UTF-16, which it tells as appendix F of XML 1.0 does.
func toUTF8(data []byte) (text []byte, wide bool, err error) {
	order := unicode.LittleEndian
	switch string(data[:min(2, len(data))]) {
	case "\xfe\xff", "\x00<":
		order = unicode.BigEndian
	case "\xff\xfe", "<\x00":
	default:
		return bytes.TrimPrefix(data, []byte("\ufeff")), false, nil
	}
	text, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data)
	return text, true, err
}

type parser struct {
	root  *Element
	open  []opened
	scope scope
	count int
}

// opened is an element whose end has not come.
type opened struct {
	*Element
	text  []byte
	outer scope
}

// scope lists the prefixes that are declared, the innermost last.
type scope []Namespace

func (s scope) resolve(prefix string) (uri string, declared bool) {
	for _, n := range slices.Backward(s) {
		if n.Prefix == prefix {
			return n.URI, true
		}
	}
	if prefix == "xml" {
		return "http://www.w3.org/XML/1998/namespace", true
	}
	return "", prefix == ""
}

func (p *parser) take(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		return p.start(token)
	case xml.EndElement:
		return p.end(token.Name)
	case xml.CharData:
		if len(p.open) > 0 {
			inner := &p.open[len(p.open)-1]
			inner.text = append(inner.text, token...)
		} else if len(bytes.TrimFunc(token, isSpace)) > 0 {
			return errors.New("there is text outside the root element")
		}
	case xml.Directive:
		return errors.New("DTDs and entities are not accepted")
	}
	return nil
}

func (p *parser) start(tag xml.StartElement) error {
	switch p.count++; {
	case p.root != nil && len(p.open) == 0:
		return errors.New("there is a second root element")
	case len(p.open) == MaxDepth:
		return fmt.Errorf("elements are nested more than %d deep", MaxDepth)
	case p.count > MaxElements:
		return fmt.Errorf("there are more than %d elements", MaxElements)
	case len(tag.Attr) > MaxAttrs:
		return fmt.Errorf("an element has more than %d attributes", MaxAttrs)
	}
	e, outer := &Element{Prefix: tag.Name.Space, Name: tag.Name.Local}, p.scope
	for i, attr := range tag.Attr {
		switch name := attr.Name; {
		case slices.ContainsFunc(tag.Attr[:i], func(other xml.Attr) bool { return other.Name == name }):
			return fmt.Errorf("the attribute %s is given twice", name.Local)
		case name == xml.Name{Local: "xmlns"}:
			p.scope = append(p.scope, Namespace{URI: attr.Value})
		case name.Space != "xmlns":
			e.Attrs = append(e.Attrs, Attr{Prefix: name.Space, Name: name.Local, Value: attr.Value})
		case attr.Value == "" || name.Local == "xmlns":
			return fmt.Errorf("the prefix %s cannot be declared so", name.Local)
		default:
			p.scope = append(p.scope, Namespace{URI: attr.Value, Prefix: name.Local})
		}
	}
	if p.root == nil {
		p.root = e
	} else {
		p.open[len(p.open)-1].Add(e)
	}
	p.open = append(p.open, opened{Element: e, outer: outer})
	return p.scope.qualify(e)
}

// qualify gives an element and its attributes the namespaces of their prefixes.
func (s scope) qualify(e *Element) error {
	var declared bool
	if e.Space, declared = s.resolve(e.Prefix); !declared || strings.Contains(e.Name, ":") {
		return fmt.Errorf("the prefix of <%s> is not declared", e.Tag())
	}
	for i, attr := range e.Attrs {
		if attr.Prefix != "" {
			e.Attrs[i].Space, declared = s.resolve(attr.Prefix)
		}
		if !declared || strings.Contains(attr.Name, ":") {
			return fmt.Errorf("the prefix of the attribute %s is not declared", attr.Name)
		}
	}
	return nil
}

func (p *parser) end(name xml.Name) error {
	if len(p.open) == 0 {
		return fmt.Errorf("</%s> closes nothing", name.Local)
	}
	inner := p.open[len(p.open)-1]
	if name != (xml.Name{Space: inner.Prefix, Local: inner.Name}) {
		return fmt.Errorf("<%s> is not closed", inner.Tag())
	}
	inner.Text, p.scope, p.open = string(inner.text), inner.outer, p.open[:len(p.open)-1]
	return nil
}
