// Package xmltree reads and writes the small XML documents of protocols as trees of elements.
// Its reader is strict and bounded, resolves namespaces, and takes no DTD, so no entity is ever expanded.
package xmltree

import "strings"

// Element is an XML element. The methods that only read take a nil Element as an empty one.
type Element struct {
	// Space is the namespace. Prefix only says how it is written: empty for the default.
	Space, Prefix, Name string
	// Attrs leaves out the declarations of namespaces.
	Attrs []Attr
	// Text is all the character data directly inside, CDATA included, as it came.
	Text     string
	Children []*Element
}

// Attr is an attribute. Most have no namespace.
type Attr struct{ Space, Prefix, Name, Value string }

// Is reports whether the element has that namespace and name.
func (e *Element) Is(space, name string) bool { return e != nil && e.Space == space && e.Name == name }

// Child returns the first child of that name in the element's own namespace, or nil.
func (e *Element) Child(name string) *Element {
	if e == nil {
		return nil
	}
	return e.Find(e.Space, name)
}

// Find returns the first child with that namespace and name, or nil.
func (e *Element) Find(space, name string) *Element {
	if e != nil {
		for _, child := range e.Children {
			if child.Is(space, name) {
				return child
			}
		}
	}
	return nil
}

// All returns the children of that name in the element's own namespace.
func (e *Element) All(name string) (all []*Element) {
	if e != nil {
		for _, child := range e.Children {
			if child.Is(e.Space, name) {
				all = append(all, child)
			}
		}
	}
	return all
}

// Token returns the text as XML Schema reads a token: trimmed, with each run of white space as one space.
func (e *Element) Token() string {
	if e == nil {
		return ""
	}
	return Collapse(e.Text)
}

// Attr returns, as a token, the attribute of that name that has no namespace, or "".
func (e *Element) Attr(name string) string {
	if e != nil {
		for _, attr := range e.Attrs {
			if attr.Space == "" && attr.Name == name {
				return Collapse(attr.Value)
			}
		}
	}
	return ""
}

// Collapse trims XML's white space, and turns each inner run of it into one space.
func Collapse(text string) string {
	if !strings.ContainsFunc(text, isSpace) {
		return text
	}
	return strings.Join(strings.FieldsFunc(text, isSpace), " ")
}

func isSpace(r rune) bool { return r == ' ' || r == '\t' || r == '\n' || r == '\r' }

// Namespace makes elements, which are written with its prefix.
type Namespace struct{ URI, Prefix string }

// New returns an element with those of the children that are not nil.
func (n Namespace) New(name string, children ...*Element) *Element {
	return (&Element{Space: n.URI, Prefix: n.Prefix, Name: name}).Add(children...)
}

// Text returns an element that holds text.
func (n Namespace) Text(name, text string) *Element {
	return &Element{Space: n.URI, Prefix: n.Prefix, Name: name, Text: text}
}

// Optional is [Namespace.Text], but nil if the text is empty.
func (n Namespace) Optional(name, text string) *Element {
	if text == "" {
		return nil
	}
	return n.Text(name, text)
}

// Add appends those of the children that are not nil, and returns e.
func (e *Element) Add(children ...*Element) *Element {
	for _, child := range children {
		if child != nil {
			e.Children = append(e.Children, child)
		}
	}
	return e
}

// With adds an attribute, and returns e.
func (e *Element) With(name, value string) *Element {
	e.Attrs = append(e.Attrs, Attr{Name: name, Value: value})
	return e
}
