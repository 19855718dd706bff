package directory

import (
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/shared-tld/stld/rwhois/internal/query"
)

// MaxExamined is how many objects one search may look at.
const MaxExamined = 10_000

// The ways in which a search is refused.
var (
	ErrNoClass     = errors.New("-class lists the classes")
	ErrNoAttribute = errors.New("-schema lists the attributes")
	ErrTooWide     = errors.New("give more of the value's start, or add a term that few objects match")
)

// Result is the answer to a query.
type Result struct {
	Objects []*Object
	// More is set if the limit left objects out.
	More  bool
	Links []Referral
	// Outside is set if the query has a name that lies in none of the areas.
	Outside bool
}

type search struct {
	Result
	view     View
	limit    int
	examined int
}

// Search finds at most limit objects, and the servers that know more (RFC 2167, 2.5.1).
func Search(view View, q query.Query, limit int) (Result, error) {
	classes := view.Classes()
	if q.Class != "" {
		if classes = []*Class{FindClass(classes, q.Class)}; classes[0] == nil {
			return searchElsewhere(view, q, ErrNoClass)
		}
	}
	for _, term := range slices.Concat(q.Alternatives...) {
		if !slices.ContainsFunc(classes, func(c *Class) bool { return c.knows(term) }) && term.Attribute != "" {
			return searchElsewhere(view, q, ErrNoAttribute)
		}
	}
	s := &search{view: view, limit: limit}
	for _, terms := range q.Alternatives {
		for _, class := range classes {
			if err := s.collect(class, terms, q.Class != ""); err != nil {
				return Result{}, err
			}
		}
	}
	s.route(q)
	return s.Result, nil
}

// searchElsewhere refers a query that does not fit this schema, since each area has its own.
func searchElsewhere(view View, q query.Query, misfit error) (Result, error) {
	s := &search{view: view}
	if s.route(q); len(s.Links) == 0 {
		return Result{}, misfit
	}
	return s.Result, nil
}

func (c *Class) knows(term query.Term) bool {
	a := c.Attribute(term.Attribute)
	return term.Attribute == "" || a != nil && !a.Private
}

// collect goes through the candidates of the cheapest term.
func (s *search) collect(class *Class, terms []query.Term, restricted bool) error {
	var cheapest iter.Seq[*Object]
	lowest := 0
	for _, term := range terms {
		if s.More || !class.knows(term) {
			return nil
		}
		if objects, cost := s.view.Candidates(class, term, restricted); objects != nil && (cheapest == nil || cost < lowest) {
			cheapest, lowest = objects, cost
		}
	}
	if cheapest == nil {
		return ErrTooWide
	}
	for object := range cheapest {
		if s.examined++; s.examined > MaxExamined {
			return ErrTooWide
		}
		if slices.ContainsFunc(terms, object.fails) || slices.ContainsFunc(s.Objects, object.equals) {
			continue
		}
		if s.More = len(s.Objects) == s.limit; s.More {
			break
		}
		s.Objects = append(s.Objects, object)
	}
	return nil
}

// equals looks past the ID, since a registrar's files may give one twice.
func (o *Object) equals(other *Object) bool { return slices.Equal(o.Fields, other.Fields) }

func (o *Object) fails(term query.Term) bool {
	named := o.Class.Attribute(term.Attribute)
	return !slices.ContainsFunc(o.Fields, func(f Field) bool {
		return (f.Attribute == named || named == nil && f.Indexed) && term.Matches(query.Fold(f.Value))
	})
}

func (s *search) route(q query.Query) {
	if strings.EqualFold(q.Class, ReferralClass) && len(s.Objects) > 0 {
		return // it asks where the servers are, not to be sent there (RFC 2167, 3.6.4)
	}
	for _, term := range slices.Concat(q.Alternatives...) {
		name, ok := term.Name()
		if !ok {
			continue
		}
		links, inside := s.view.Route(name)
		s.Outside = s.Outside || !inside && len(links) == 0 && name.Labels() > 1 // a lone word is seldom meant as a name
		for _, link := range links {
			if !slices.Contains(s.Links, link) {
				s.Links = append(s.Links, link)
			}
		}
	}
}
