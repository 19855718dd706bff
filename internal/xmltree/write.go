package xmltree

import (
	"encoding/xml"
	"unicode/utf8"
)

// Tag returns the element's name as it is written, with its prefix.
func (e *Element) Tag() string { return string(appendName(nil, e.Prefix, e.Name)) }

// Document returns the element as a document in UTF-8.
func (e *Element) Document() []byte { return e.Append(append(make([]byte, 0, 1024), xml.Header...)) }

// Append appends the element, declaring each namespace where it is first needed. Whatever its
// texts hold stays text: a character that XML cannot carry becomes U+FFFD.
func (e *Element) Append(dst []byte) []byte { return e.write(dst, make(scope, 0, 4), "") }

// Indented returns the element with each child on a line of its own, for people.
func (e *Element) Indented() []byte { return append(e.write(nil, nil, "\n"), '\n') }

// write starts each line with margin, which is empty if there are to be no lines.
func (e *Element) write(dst []byte, s scope, margin string) []byte {
	dst = appendName(append(dst, '<'), e.Prefix, e.Name)
	dst, s = s.declare(dst, Namespace{e.Space, e.Prefix})
	for _, attr := range e.Attrs {
		if attr.Prefix != "" {
			dst, s = s.declare(dst, Namespace{attr.Space, attr.Prefix})
		}
		dst = appendAttr(dst, attr.Prefix, attr.Name, attr.Value)
	}
	if e.Text == "" && len(e.Children) == 0 {
		return append(dst, "/>"...)
	}
	if dst = append(dst, '>'); len(e.Children) == 0 || Collapse(e.Text) != "" {
		dst, margin = appendEscaped(dst, e.Text), ""
	}
	inner := margin
	if margin != "" {
		inner += "  "
	}
	for _, child := range e.Children {
		dst = child.write(append(dst, inner...), s, inner)
	}
	dst = append(append(dst, margin...), "</"...)
	return append(appendName(dst, e.Prefix, e.Name), '>')
}

func (s scope) declare(dst []byte, n Namespace) ([]byte, scope) {
	switch uri, _ := s.resolve(n.Prefix); {
	case uri == n.URI:
		return dst, s
	case n.Prefix == "":
		return appendAttr(dst, "", "xmlns", n.URI), append(s, n)
	}
	return appendAttr(dst, "xmlns", n.Prefix, n.URI), append(s, n)
}

func appendName(dst []byte, prefix, name string) []byte {
	if prefix != "" {
		dst = append(append(dst, prefix...), ':')
	}
	return append(dst, name...)
}

func appendAttr(dst []byte, prefix, name, value string) []byte {
	dst = append(appendName(append(dst, ' '), prefix, name), `="`...)
	return append(appendEscaped(dst, value), '"')
}

var escapes = [...]string{'<': "&lt;", '>': "&gt;", '&': "&amp;", '"': "&quot;", '\t': "&#9;", '\n': "&#10;", '\r': "&#13;"}

func appendEscaped(dst []byte, text string) []byte {
	for _, r := range text {
		switch {
		case int(r) < len(escapes) && escapes[r] != "":
			dst = append(dst, escapes[r]...)
		case r < ' ' || r == 0xfffe || r == 0xffff:
			dst = utf8.AppendRune(dst, utf8.RuneError)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return dst
}
