package epp

import (
	"slices"

	"github.com/shared-tld/stld/internal/xmltree"
)

// shape says how often an element may come, and which children it may have. Checking it before a
// command is read means that a misspelled or repeated element is refused, never passed over.
// The order of children is free, since clients in wide use get it wrong and it carries no meaning.
type shape struct {
	name        string
	least, most int
	children    []shape
	// opaque is set if the content is not looked into.
	opaque bool
}

func one(name string, children ...shape) shape {
	return shape{name: name, least: 1, most: 1, children: children}
}

func optional(name string, children ...shape) shape { return one(name, children...).times(0, 1) }

func many(name string, children ...shape) shape {
	return one(name, children...).times(0, xmltree.MaxElements)
}

func opaque(name string) shape { return shape{name: name, most: 1, opaque: true} }

func (s shape) times(least, most int) shape {
	s.least, s.most = least, most
	return s
}

func (s shape) check(e *element) error {
	if s.opaque {
		return nil
	}
	if len(s.children) > 0 && e.Token() != "" {
		return refuse(syntaxError, e, "<%s> holds elements, not text", e.Tag())
	}
	counts := make([]int, len(s.children))
	for _, child := range e.Children {
		i := slices.IndexFunc(s.children, func(known shape) bool { return child.Is(e.Space, known.name) })
		if i < 0 {
			return refuse(syntaxError, child, "<%s> does not belong in <%s>", child.Tag(), e.Tag())
		}
		if counts[i]++; counts[i] > s.children[i].most {
			return refuse(syntaxError, child, "<%s> holds at most %d of <%s>", e.Tag(), s.children[i].most, child.Tag())
		}
		if err := s.children[i].check(child); err != nil {
			return err
		}
	}
	for i, child := range s.children {
		if counts[i] < child.least {
			return refuse(parameterMissing, e, "<%s> needs <%s>", e.Tag(), child.name)
		}
	}
	return nil
}
