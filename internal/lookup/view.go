// Package lookup is the one public view of the registry. Whois, RWhois, IRIS,
// RDAP and the portal's open pages read nothing else, so they agree with each
// other, and what is private is decided here: a field that these types lack
// (passwords, contacts, money, who asks for a transfer) is never published.
package lookup

import (
	"errors"
	"slices"

	"github.com/shared-tld/stld/reserve"
)

// MaxExamined is how many objects the searches of one [Read] may look at.
const MaxExamined = 10_000

// ErrTooWide reports searches that were stopped at [MaxExamined].
var ErrTooWide = errors.New("the search is too wide: give more of the name's start")

// Source is the reading half of a [reserve.Registry].
type Source interface {
	Read(read func(*reserve.View) error) error
}

// View shows the registry at one moment, to one goroutine. Its methods return
// nil for what does not exist. What they return may outlive the view.
type View struct {
	private    *reserve.View
	registrars map[reserve.RegistrarID]*Registrar
	examined   int
}

// Read calls read with the state as of the last acknowledged update. After an
// error, which may be [ErrTooWide], what read saw is incomplete.
func Read(source Source, read func(*View)) error {
	return source.Read(func(private *reserve.View) error {
		view := &View{private: private, registrars: map[reserve.RegistrarID]*Registrar{}}
		read(view)
		if err := private.Err(); err != nil || view.examined <= MaxExamined {
			return err
		}
		return ErrTooWide
	})
}

// Now returns the moment that the view shows.
func (v *View) Now() reserve.Instant { return v.private.Now() }

// Sequence returns the place of the last update, which grows with every change.
func (v *View) Sequence() reserve.Sequence { return v.private.Sequence() }

// DomainCount counts the names that are taken.
func (v *View) DomainCount() int { return v.private.DomainCount() }

// Zones lists the zones that the registry serves, each before those inside it.
func (v *View) Zones() []reserve.Name { return slices.Clone(v.private.Zones()) }

// ZoneOf returns the innermost zone that holds name.
func (v *View) ZoneOf(name reserve.Name) (zone reserve.Name, inside bool) {
	return v.private.ZoneOf(name)
}

// Unavailable says why a name cannot be registered, or returns "" if it can.
func (v *View) Unavailable(name reserve.Name) reserve.Reason {
	if refusal := v.private.Available(name, ""); refusal != nil {
		return refusal.Reason
	}
	return ""
}
