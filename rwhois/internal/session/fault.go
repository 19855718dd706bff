package session

import (
	"errors"
	"fmt"
	"os"

	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/line"
	"github.com/shared-tld/stld/rwhois/internal/query"
)

// fault is an error response: a code and its words (RFC 2167, appendix C).
type fault string

const (
	noObjects     fault = "230 No objects found"
	badVersion    fault = "300 Not compatible with version"
	overLimit     fault = "330 Exceeded maximum objects limit"
	badLimit      fault = "331 Invalid limit"
	nothingNew    fault = "332 Nothing to transfer"
	badDirective  fault = "338 Invalid directive syntax"
	badArea       fault = "340 Invalid authority area"
	badClass      fault = "341 Invalid class"
	badAttribute  fault = "342 Invalid attribute"
	badQuery      fault = "350 Invalid query syntax"
	tooComplex    fault = "351 Query too complex"
	notAvailable  fault = "400 Directive not available"
	notAuthorized fault = "401 Not authorized for directive"
	unidentified  fault = "402 Unidentified error"
	badDisplay    fault = "436 Invalid display format"
	noService     fault = "501 Service not available"
	idle          fault = "503 Idle time exceeded"
)

func (f fault) Error() string { return string(f) }

func (f fault) because(format string, args ...any) error {
	return fault(string(f) + ": " + fmt.Sprintf(format, args...))
}

var faults = map[error]fault{
	query.ErrSyntax: badQuery, query.ErrTooComplex: tooComplex, line.ErrTooLong: badQuery,
	directory.ErrNoClass: badClass, directory.ErrNoAttribute: badAttribute, directory.ErrTooWide: tooComplex,
}

// respond ends the answer to one command.
func (s *session) respond(err error) {
	for cause, f := range faults {
		if errors.Is(err, cause) {
			err = f.because("%v", cause)
		}
	}
	f, known := errors.AsType[fault](err)
	switch {
	case err == nil:
		s.Printf("%%ok")
		return
	case errors.Is(err, os.ErrDeadlineExceeded):
		f = idle
	case !known:
		s.Log.Error("cannot answer an RWhois request", "error", err)
		f = unidentified
	}
	s.Printf("%%error %s", f)
}
