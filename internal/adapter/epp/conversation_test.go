package epp

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/shared-tld/stld/reserve"
)

// step is one line of a conversation, with the indented lines below it:
//
//	REGISTRAR CODE COMMAND  a command, in the form that expand reads, and its result code
//	  with EXTENSION        an extension of that command
//	  has TEXT, lacks TEXT  what the response holds, and does not
//	pass DURATION           time passes
//	reserve REGISTRAR NAME  as over DNS
//	lock NAME               the operator locks a name
//
// {N years} is that day from the start, and {message} the last message's ID.
type step struct {
	line  int
	text  string
	parts map[string][]string
}

func readSteps(t testing.TB, path string) (steps []step) {
	data, err := os.ReadFile(path)
	check(t, err)
	for i, line := range strings.Split(string(data), "\n") {
		switch kind, text, _ := strings.Cut(strings.TrimSpace(line), " "); {
		case kind == "" || kind == "#":
		case line[0] != ' ':
			steps = append(steps, step{i + 1, line, map[string][]string{}})
		case kind == "with" || kind == "has" || kind == "lacks":
			parts := steps[len(steps)-1].parts
			parts[kind] = append(parts[kind], text)
		default:
			t.Fatalf("%s:%d makes no sense", path, i+1)
		}
	}
	return steps
}

func conversations(t testing.TB) []string {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal("there are no conversations", err)
	}
	return paths
}

func TestConversations(t *testing.T) {
	t.Parallel()
	for _, path := range conversations(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			p := &player{site: s, start: reserve.At(s.Clock.Now()), clients: map[string]*Client{}}
			for _, step := range readSteps(t, path) {
				if p.play(step); t.Failed() {
					t.Fatalf("at %s:%d", path, step.line)
				}
			}
			s.View(func(view *reserve.View) {
				for request := range view.Requests(0) {
					if strings.Contains(string(request.Raw), secret) {
						t.Errorf("the history keeps a password: %s", request.Raw)
					}
				}
			})
		})
	}
}

type player struct {
	*site
	start   reserve.Instant
	clients map[string]*Client
	message string
}

var placeholder = regexp.MustCompile(`\{.*?\}`)

func (p *player) fill(text string) string {
	return placeholder.ReplaceAllStringFunc(text, func(name string) string {
		var years reserve.Years
		if _, err := fmt.Sscanf(name, "{%d years}", &years); err == nil {
			return p.start.AddYears(years).Date()
		}
		return p.message
	})
}

func (p *player) play(s step) {
	switch words := strings.SplitN(s.text, " ", 3); words[0] {
	case "pass":
		d, err := time.ParseDuration(words[1])
		check(p.t, err)
		p.Pass(d)
	case "reserve":
		p.Must(reserve.RegistrarID(words[1]), reserve.Reserve{Name: mustName(words[2]), For: time.Minute})
	case "lock":
		p.Must(reserve.Operator, reserve.Modify{Name: mustName(words[1]), Edits: reserve.Edits{Set: reserve.ServerLock}})
	default:
		p.converse(words[0], words[1], words[2], s.parts)
	}
}

func (p *player) converse(registrar, code, command string, parts map[string][]string) {
	if p.clients[registrar] == nil {
		p.clients[registrar] = p.login(registrar)
	}
	has := []string{"<clTRID>client-1</clTRID>"}
	for _, part := range parts["has"] {
		has = append(has, p.fill(part))
	}
	reply := p.expect(p.clients[registrar], code, p.fill(document(command, parts["with"]...)), has...)
	for _, part := range parts["lacks"] {
		if strings.Contains(reply.String(), part) {
			p.t.Errorf("%q should not be in:\n%s", part, reply)
		}
	}
	if queue := reply.Child("response").Child("msgQ"); queue != nil {
		p.message = queue.Attr("id")
	}
}
