// Package query reads the query language of RWhois (RFC 2167, 3.4).
package query

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// MaxTerms is how many terms a query may join.
const MaxTerms = 16

// The ways in which a query is refused.
var (
	ErrSyntax     = errors.New(`write [CLASS] [ATTRIBUTE=]VALUE, with "and" or "or" between terms and quotes around spaces`)
	ErrTooComplex = fmt.Errorf("a query has at most %d terms", MaxTerms)
)

// Query finds the objects that match every term of any one alternative: "and" binds tighter than "or".
type Query struct {
	Class        string // empty for all
	Alternatives [][]Term
}

// Parse reads a query.
func Parse(text string) (Query, error) {
	words, err := split(text)
	if err != nil {
		return Query{}, err
	}
	var q Query
	// Terms and operators make an odd number of words, so an even number starts with a class.
	if len(words)%2 == 0 {
		if len(words) == 0 || !words[0].isBare() {
			return Query{}, ErrSyntax
		}
		q.Class, words = words[0].value, words[1:]
	}
	if len(words) > 2*MaxTerms {
		return Query{}, ErrTooComplex
	}
	var terms []Term
	for i, w := range words {
		switch {
		case i%2 == 0:
			term, ok := newTerm(w.attribute, w.value)
			if !ok {
				return Query{}, ErrSyntax
			}
			terms = append(terms, term)
		case w.is("or"):
			q.Alternatives, terms = append(q.Alternatives, terms), nil
		case !w.is("and"):
			return Query{}, ErrSyntax
		}
	}
	q.Alternatives = append(q.Alternatives, terms)
	return q, nil
}

type word struct {
	attribute, value string
	quoted           bool
}

func (w word) isBare() bool { return w.attribute == "" && !w.quoted }

func (w word) is(operator string) bool { return w.isBare() && strings.EqualFold(w.value, operator) }

// A quoted string may hold quotes, so it ends only at one that an operator or the line's end follows.
var wordSyntax = regexp.MustCompile(`^(?:([\pL\pM\pN_-]+)[ \t]*=[ \t]*)?(?:"(.*?)"([ \t]+(?i:and|or)[ \t]|[ \t]*$)|([^" \t]+)([ \t]|$))`)

func split(text string) (words []word, err error) {
	for text = strings.TrimLeft(text, " \t"); text != ""; text = strings.TrimLeft(text, " \t") {
		parts := wordSyntax.FindStringSubmatch(text)
		if parts == nil {
			return nil, ErrSyntax
		}
		words = append(words, word{parts[1], parts[2] + parts[4], parts[4] == ""})
		text = text[len(parts[0])-len(parts[3]):]
	}
	return words, nil
}
