package session

import (
	"cmp"
	"context"
	"regexp"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/rwhois/internal/client"
	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/query"
)

var typeMarks = map[directory.Type]string{directory.Link: ";I", directory.SeeAlso: ";S"}

func (s *session) answer(ctx context.Context, request string) error {
	q, err := query.Parse(request)
	if err != nil {
		return err
	}
	var result directory.Result
	err = s.read(func(view directory.View) (err error) {
		result, err = directory.Search(view, q, s.limit)
		return err
	})
	if err != nil {
		return err
	}
	for _, object := range result.Objects {
		for _, f := range object.Fields {
			s.Value(object.Class.Name+":"+f.Name+typeMarks[f.Type]+":", f.Value)
		}
		s.Printf("")
	}
	referrals := result.Links
	if result.Outside && s.Punt != nil && len(result.Objects) == 0 {
		referrals = append(referrals, *s.Punt)
	}
	if s.forward && !result.More {
		return s.relay(ctx, request, referrals, len(result.Objects))
	}
	for _, referral := range referrals {
		if !s.forward {
			s.Printf("%%referral %s", referral)
		}
	}
	return outcome(len(result.Objects)+len(referrals), result.More)
}

func outcome(found int, more bool) error {
	switch {
	case more:
		return overLimit
	case found == 0:
		return noObjects
	}
	return nil
}

// relay asks the servers that the client would be referred to. It does not follow
// their own referrals, so it calls only addresses that this server's owner gave it.
func (s *session) relay(ctx context.Context, request string, referrals []directory.Referral, shown int) error {
	var failure error
	asked := map[string]bool{}
	for _, group := range client.ByArea(referrals) {
		var lines []string
		var err error
		for _, referral := range group {
			if asked[referral.Server] {
				err = nil
				break
			}
			if lines, err = s.ask(ctx, referral.Server, request); err == nil {
				asked[referral.Server] = true
				break
			}
		}
		failure = cmp.Or(failure, err)
		for _, object := range objectsIn(lines) {
			if shown++; shown > s.limit {
				return overLimit
			}
			for _, field := range object {
				s.Value(field.label, field.value)
			}
			s.Printf("")
		}
		if len(lines) > 0 && strings.HasPrefix(lines[len(lines)-1], "%error 330") {
			return overLimit
		}
	}
	return cmp.Or(failure, outcome(shown, false))
}

// ask returns another server's whole answer. An error of the query itself, such as a class that it lacks, means no objects.
func (s *session) ask(ctx context.Context, server, request string) ([]string, error) {
	lines, err := client.Ask(ctx, server, "-limit "+strconv.Itoa(min(s.limit+1, maxLimit)), request)
	if err != nil || !completeAnswer.MatchString(lines[len(lines)-1]) {
		s.Log.Debug("cannot forward an RWhois query", "server", server, "error", err)
		return nil, unidentified.because("%s does not answer", server)
	}
	return lines, nil
}

var (
	completeAnswer = regexp.MustCompile(`^%(ok|error [123])`)
	dumpLine       = regexp.MustCompile(`^([\pL\pN_-]+):([\pL\pM\pN_-]+(?:;[TIS])?:)(.+)$`)
)

type relayedField struct{ label, value string }

// objectsIn keeps only the lines of objects, with classes in lower case, so
// that another server cannot end our answer or put a referral in it.
func objectsIn(lines []string) (objects [][]relayedField) {
	var object []relayedField
	for _, text := range lines {
		if parts := dumpLine.FindStringSubmatch(text); parts != nil {
			object = append(object, relayedField{strings.ToLower(parts[1]) + ":" + parts[2], parts[3]})
		} else if object != nil && (text == "" || text[0] == '%') {
			objects, object = append(objects, object), nil
		}
	}
	return objects
}
