// Package directory is what an RWhois server serves, and how it is searched.
// The registry is one directory, and a registrar's files are another.
package directory

import (
	"iter"
	"time"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/rwhois/internal/query"
)

// Directory holds objects in authority areas.
type Directory interface {
	// Read shows one moment. read must not wait for the network. After an
	// error, which may be [ErrTooWide], what it saw is incomplete.
	Read(read func(View)) error
	// Transfer yields every object of an area, and may be left waiting.
	Transfer(area string) iter.Seq2[*Object, error]
}

// View is a directory at one moment. What it returns may outlive it, but for its iterators.
type View interface {
	Classes() []*Class
	Areas() iter.Seq[string]
	HasArea(area string) bool
	// Serial is later after every change.
	Serial() time.Time
	Count() int
	// Candidates returns the objects of a class among which a term's matches are, and about
	// how many they are. It returns nil if no index serves the term. restricted is set if the query names the class.
	Candidates(class *Class, term query.Term, restricted bool) (objects iter.Seq[*Object], cost int)
	// Route returns the link referrals for a name, and whether it lies in one of the areas.
	Route(name dnsname.Name) (links []Referral, inside bool)
}
