package session

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/rwhois/internal/directory"
)

const version = "V-1.5"

// capability is a set of directives (RFC 2167, appendix D).
type capability uint32

type directive struct {
	name        string
	bit         capability
	description string
	run         func(s *session, args []string) error
}

// directives is the one list, so that the banner says just what works.
func directives() []directive {
	return []directive{
		{"rwhois", 0, "Agree on the protocol's version", (*session).greet},
		{"class", 0x0001, "Describe the classes of an authority area", (*session).describeClasses},
		{"directive", 0x0002, "List the directives", (*session).listDirectives},
		{"display", 0x0004, "List or choose the display format", (*session).display},
		{"forward", 0x0008, "Have the server follow its referrals", func(s *session, args []string) error { return turn(&s.forward, args) }},
		{"holdconnect", 0x0010, "Keep the connection after a query", func(s *session, args []string) error { return turn(&s.hold, args) }},
		{"limit", 0x0020, "Set how many objects an answer holds", (*session).setLimit},
		{"quit", 0x0080, "End the session", func(s *session, _ []string) error { s.over = true; return nil }},
		{"schema", 0x0200, "Describe the attributes of classes", (*session).describeAttributes},
		{"soa", 0x0800, "Describe authority areas", (*session).describeAreas},
		{"status", 0x1000, "Show the session's state", (*session).status},
		{"xfer", 0x2000, "Transfer an authority area, to addresses that may", (*session).transfer},
	}
}

func findDirective(name string) (directive, error) {
	all := directives()
	if i := slices.IndexFunc(all, func(d directive) bool { return strings.EqualFold(d.name, name) }); i >= 0 {
		return all[i], nil
	}
	return directive{}, notAvailable
}

func (s *session) direct(words []string) error {
	d, err := findDirective(words[0][1:])
	if err != nil {
		return err
	}
	return d.run(s, words[1:])
}

var versionSyntax = regexp.MustCompile(`^[Vv]-\d+\.\d+$`)

func (s *session) greet(args []string) error {
	switch {
	case len(args) == 0 || !versionSyntax.MatchString(args[0]):
		return badDirective
	case !strings.EqualFold(args[0], version):
		return badVersion.because("this server speaks %s", version)
	}
	s.banner()
	return nil
}

func (s *session) listDirectives(names []string) error {
	var chosen []directive
	for _, name := range names {
		d, err := findDirective(name)
		if err != nil {
			return err
		}
		chosen = append(chosen, d)
	}
	if chosen == nil {
		chosen = directives()
	}
	for _, d := range chosen {
		s.record("directive", "", "directive", d.name, "description", d.description)
	}
	return nil
}

// record writes pairs of names and values in a directive's response, and the empty line that ends them.
func (s *session) record(directive, prefix string, pairs ...string) {
	for pair := range slices.Chunk(pairs, 2) {
		s.Value("%"+directive+" "+prefix+pair[0]+":", pair[1])
	}
	s.Printf("%%%s", directive)
}

func (s *session) display(args []string) error {
	switch {
	case len(args) == 0:
		s.record("display", "", "name", "dump")
	case len(args) > 1:
		return badDirective
	case !strings.EqualFold(args[0], "dump"):
		return badDisplay
	}
	return nil
}

func turn(state *bool, args []string) error {
	word := strings.ToLower(strings.Join(args, " "))
	if word != "on" && word != "off" {
		return badDirective
	}
	*state = word == "on"
	return nil
}

func onOff(state bool) string {
	if state {
		return "ON"
	}
	return "OFF"
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func (s *session) setLimit(args []string) error {
	if len(args) != 1 || !isDigits(args[0]) {
		return badDirective
	}
	limit, err := strconv.Atoi(args[0])
	if err != nil || limit < 1 || limit > maxLimit {
		return badLimit.because("it is from 1 to %d", maxLimit)
	}
	s.limit = limit
	return nil
}

func (s *session) status(args []string) error {
	if len(args) > 0 {
		return badDirective
	}
	var objects int
	if err := s.Directory.Read(func(view directory.View) { objects = view.Count() }); err != nil {
		return err
	}
	s.Printf("%%status limit:%d", s.limit)
	s.Printf("%%status holdconnect:%s", onOff(s.hold))
	s.Printf("%%status forward:%s", onOff(s.forward))
	s.Printf("%%status objects:%d", objects)
	s.Printf("%%status display:dump")
	s.Printf("%%status contact:%s", s.Contact)
	return nil
}
