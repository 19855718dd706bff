package iris

import (
	"cmp"
	"errors"
	"regexp"
	"slices"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/internal/xmltree"
)

// The bounds on one request.
const (
	maxSearches = 100
	// maxResults is for each search, and maxTotal for all together.
	maxResults = 100
	maxTotal   = 200
)

// The XML reader knows more encodings than RFC 3983, 4 allows.
var (
	declaredEncoding = regexp.MustCompile(`^\x{feff}?<\?xml[^>]*encoding\s*=\s*["']([^"'>]*)`)
	unicodeEncoding  = regexp.MustCompile(`^(?i:utf-8|utf-16.*|us-ascii)$`)
)

// answer gives a response to each request that has the form of one, with a result set for each search set.
func (s *Server) answer(r beep.Request) ([]byte, *beep.Error) {
	if encoding := declaredEncoding.FindSubmatch(r.Body); encoding != nil && !unicodeEncoding.Match(encoding[1]) {
		return nil, beep.Errorf(beep.NotImplemented, "a request is in UTF-8 or UTF-16")
	}
	request, err := xmltree.Parse(r.Body)
	if err != nil {
		return nil, beep.Errorf(beep.BadSyntax, "%v", err)
	}
	if refusal := checkRequest(request); refusal != nil {
		return nil, refusal
	}
	reaction, onlyCheck := react(request.Child("control"))
	response, total := core.New("response", reaction), 0
	for i, searchSet := range request.All("searchSet") {
		var set resultSet
		switch {
		case i >= maxSearches:
			set.failure = fail(limitExceeded, "a request holds at most %d searches", maxSearches)
		case !s.Rate.Allow(listen.Peer(r.Peer)):
			set.failure = fail(limitExceeded, "too many searches from this address: wait a moment")
		case searchSet.Child("bag") != nil:
			set.failure = fail(bagUnrecognized, "this server gives out no bags, and takes none")
		default:
			set = s.search(r.ServerName, searchSet.Children[0])
		}
		if onlyCheck {
			set = resultSet{failure: set.failure}
		}
		if total+len(set.answer) > maxTotal {
			set = resultSet{failure: fail(limitExceeded, "a response holds at most %d results: ask this on its own", maxTotal)}
		}
		total += len(set.answer)
		response.Add(set.element())
	}
	return response.Document(), nil
}

func checkRequest(request *xmltree.Element) *beep.Error {
	sets, control := request.All("searchSet"), request.Child("control")
	if !request.Is(core.URI, "request") || len(sets) == 0 {
		return beep.Errorf(beep.BadParameters, "expected a <request> with a <searchSet>, in the namespace %s", core.URI)
	}
	if !holdsOnly(request, "control", "searchSet") || len(request.All("control")) > 1 || control != nil && len(control.Children) != 1 {
		return beep.Errorf(beep.BadParameters, "beside its search sets, a <request> holds at most one <control>, with one element")
	}
	for _, set := range sets {
		if bags := len(set.All("bag")); bags > 1 || len(set.Children) != bags+1 {
			return beep.Errorf(beep.BadParameters, "a <searchSet> holds one query, and at most one <bag>")
		}
	}
	return nil
}

// holdsOnly reports whether each child has one of the names, in its parent's namespace.
func holdsOnly(e *xmltree.Element, names ...string) bool {
	return !slices.ContainsFunc(e.Children, func(child *xmltree.Element) bool {
		return child.Space != e.Space || !slices.Contains(names, child.Name)
	})
}

// react answers a control (RFC 3981, 4.3.8).
func react(control *xmltree.Element) (reaction *xmltree.Element, onlyCheck bool) {
	if control == nil {
		return nil, false
	}
	verdict := "controlUnrecognized"
	if onlyCheck = control.Child("onlyCheckPermissions") != nil; onlyCheck {
		verdict = "controlAccepted"
	}
	return core.New("reaction", core.New("standardReaction", core.New(verdict))), onlyCheck
}

// resultSet is the outcome of one search.
type resultSet struct {
	answer, additional []*xmltree.Element
	failure            *failure
}

func (set resultSet) element() *xmltree.Element {
	e := core.New("resultSet", core.New("answer", set.answer...))
	if len(set.additional) > 0 {
		e.Add(core.New("additional", set.additional...))
	}
	return e.Add(set.failure.element())
}

// search is one query at work.
type search struct {
	resultSet
	view      *lookup.View
	authority string
	perSecond int
	// referred lists the registrars that the additional results describe.
	referred []*lookup.Registrar
}

// search runs a query. One that fails gives no results: a part would pass for the whole.
func (s *Server) search(serverName string, query *xmltree.Element) resultSet {
	q := &search{perSecond: s.PerSecond}
	err := lookup.Read(s.Source, func(view *lookup.View) {
		q.view, q.authority = view, cmp.Or(serverName, view.Zones()[0].String())
		if query.Is(core.URI, "lookupEntity") {
			q.failure = q.lookUp(query)
		} else {
			q.failure = q.find(query)
		}
	})
	if errors.Is(err, lookup.ErrTooWide) {
		q.failure = fail(searchTooWide, "%v", err)
	} else if err != nil {
		s.Log.Error("cannot answer an IRIS search", "error", err)
		q.failure = fail(insufficientResources, "the registry cannot be read now")
	}
	if q.failure != nil {
		return resultSet{failure: q.failure}
	}
	return q.resultSet
}

// result marks an element as the entity that it describes.
func (q *search) result(element *xmltree.Element, e entity) *xmltree.Element {
	return e.mark(element.With("authority", q.authority))
}

// reference makes an element point to an entity, whose element is named in the same namespace or is ANY.
func (q *search) reference(element *xmltree.Element, referent string, e entity) *xmltree.Element {
	element.Attrs = append(element.Attrs, xmltree.Attr{Space: core.URI, Prefix: "iris", Name: "referentType", Value: referent})
	return q.result(element, e)
}
