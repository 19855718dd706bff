package srsp

import (
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// seat is a place for a contact in a request, named as its keywords start: Admin, Tech, Billing,
// NS1 and so on. The contact of a host that is the whole request has the seat with no name.
type seat string

func (s seat) prefix() string {
	if s == "" {
		return "Contact-"
	}
	return string(s) + "-Contact-"
}

func (s seat) folded() seat { return seat(strings.ToLower(string(s))) }

// sitter is who takes a seat: a contact that exists, one to be made, or whoever takes another seat.
type sitter struct {
	handle reserve.ContactID
	create *reserve.CreateContact
	link   seat
	// followed is set once the link has been, so meeting it again with no handle is a circle.
	followed bool
}

// seats resolves implicit and linked contacts (2.2.2.3).
type seats struct {
	*translation
	sitters map[seat]*sitter
}

func newSeats(t *translation) *seats { return &seats{t, map[seat]*sitter{}} }

// assume gives a seat the contact that has it now, to which the request may link.
func (s *seats) assume(at seat, handle reserve.ContactID) {
	if handle != "" {
		s.sitters[at.folded()] = &sitter{handle: handle}
	}
}

// read takes the fields for a seat.
func (s *seats) read(at seat) {
	keyword, who := at.prefix()+"Handle", &sitter{}
	switch link, isLink := strings.CutPrefix(s.unread.Value(keyword), "="); {
	case isLink:
		s.take(keyword)
		who.link = seat(link)
	case s.has(keyword) || !s.hasAny(at.prefix()):
		who.handle = s.contact(keyword).Handle
	default:
		who.create = new(s.newContact(at.prefix(), s.request.seed().Handle('C', string(at))))
	}
	if who.create == nil && s.hasAny(at.prefix()) {
		s.fail(strayField, "give either %s or the fields of a new contact, not both", keyword)
	}
	s.sitters[at.folded()] = who
}

// fill returns who takes a seat. A new contact is made when it is first needed.
func (s *seats) fill(at seat) reserve.ContactID {
	who := s.sitters[at.folded()]
	switch {
	case who == nil:
		s.fail(badLink, "=%s names no contact of this request", at)
		return ""
	case who.handle != "":
	case who.create != nil:
		s.do(*who.create)
		who.handle = who.create.Handle
	case who.followed:
		s.fail(badLink, "the linked contacts go round in a circle")
	default:
		who.followed = true
		who.handle = s.fill(who.link)
	}
	return who.handle
}
