package iris

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

var check, name = registrytest.Check, registrytest.Name

// service is a server for example and test, whose every reply xmllint judges when the test ends.
type service struct {
	*registrytest.Registry
	*Server
	t       testing.TB
	replies [][]byte
}

func newService(t testing.TB) *service {
	r := registrytest.New(t, func(plan *master.Plan, policy *reserve.Policy) {
		plan.Zones = append(plan.Zones, name("test"))
		policy.Blocked = map[reserve.Name]bool{name("blocked.example"): true}
	})
	authority, err := r.Authority()
	check(t, err)
	log := slog.New(slog.DiscardHandler)
	identity, err := authority.Renewing(log, pki.Server, "example", "example", "localhost", "127.0.0.1")
	check(t, err)
	s := &service{Registry: r, Server: &Server{Source: r, TLS: identity.ServerConfig(tls.NoClientCert), Log: log}, t: t}
	dir := t.TempDir()
	t.Cleanup(func() { s.validate(dir) })

	r.EditRegistrar("alpha", func(alpha *reserve.Registrar) {
		alpha.Name, alpha.Aliases, alpha.RWhois, alpha.RDAP = "Alpha Names", []string{"first"}, "127.0.0.1:4322", "https://127.0.0.1/rdap/"
	})
	addresses := []netip.Addr{netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("192.0.2.1")}
	r.Must("alpha", reserve.Confirm{Name: name("kiwi.example"), Edits: reserve.Edits{
		AddNS: []reserve.Name{name("ns.kiwi.example"), name("ns.host.invalid")}, Glue: []reserve.Glue{{Host: name("ns.kiwi.example"), Addresses: addresses}},
	}})
	r.Must("beta", delegate("kiwis.test", "ns.kiwi.example"), delegate("bücher.example", "ns.host.invalid"))
	return s
}

func delegate(domain, host string) reserve.Operation {
	return reserve.Confirm{Name: name(domain), Edits: reserve.Edits{AddNS: []reserve.Name{name(host)}}}
}

func (s *service) validate(dir string) {
	if len(s.replies) == 0 {
		return
	}
	lint := exec.Command(registrytest.Tool(s.t, "xmllint"), "--nonet", "--noout", "--schema", registrytest.Shared(s.t, "specs/xsd/iris/all.xsd"))
	for i, reply := range s.replies {
		path := filepath.Join(dir, fmt.Sprint(i, ".xml"))
		check(s.t, os.WriteFile(path, reply, 0o600))
		lint.Args = append(lint.Args, path)
	}
	if out, err := lint.CombinedOutput(); err != nil {
		s.t.Errorf("xmllint: %v\n%s", err, out)
	}
}

func (s *service) send(from, request string) (*xmltree.Element, *beep.Error) {
	s.t.Helper()
	reply, refusal := s.answer(beep.Request{Peer: &net.TCPAddr{IP: net.ParseIP(from)}, ServerName: "example", Body: []byte(request)})
	if refusal != nil {
		return nil, refusal
	}
	s.replies = append(s.replies, reply)
	response, err := xmltree.Parse(reply)
	check(s.t, err)
	return response, nil
}

// ask sends a request with that content.
func (s *service) ask(content ...string) *xmltree.Element {
	s.t.Helper()
	response, refusal := s.send("192.0.2.9", request(content...))
	if refusal != nil {
		s.t.Fatal(refusal)
	}
	return response
}

// expect fails unless each search has that outcome.
func (s *service) expect(outcomes map[string]string) {
	s.t.Helper()
	for search, want := range outcomes {
		if got := outcome(s.ask(search)); got != want {
			s.t.Errorf("%s\ngot  %q\nwant %q", search, got, want)
		}
	}
}

// result returns the first result of a search.
func (s *service) result(search string) *xmltree.Element {
	s.t.Helper()
	response := s.ask(search)
	answers := response.Child("resultSet").Child("answer").Children
	if len(answers) == 0 {
		s.t.Fatalf("%s got %s", search, response.Indented())
	}
	return answers[0]
}

func request(content ...string) string {
	return `<request xmlns="urn:ietf:params:xml:ns:iris1">` + strings.Join(content, "") + `</request>`
}

// at makes a search set from REGISTRY/CLASS/NAME.
func at(path string) string {
	parts := strings.SplitN(path, "/", 3)
	return fmt.Sprintf(`<searchSet><lookupEntity registryType="%s" entityClass="%s" entityName="%s"/></searchSet>`, parts[0], parts[1], parts[2])
}

func query(name, content string) string {
	return fmt.Sprintf(`<searchSet><%s xmlns="urn:ietf:params:xml:ns:dreg1">%s</%[1]s></searchSet>`, name, content)
}

func tag(name string, content ...string) string {
	return fmt.Sprintf("<%s>%s</%[1]s>", name, strings.Join(content, ""))
}

// outcome lists the results and the error of each result set.
func outcome(response *xmltree.Element) string {
	var sets []string
	for _, set := range response.All("resultSet") {
		var words []string
		for _, result := range set.Child("answer").Children {
			words = append(words, result.Name+":"+result.Attr("entityName"))
		}
		if last := set.Children[len(set.Children)-1]; last.Child("explanation") != nil || last.Space == dreg.URI {
			words = append(words, last.Name)
		}
		sets = append(sets, strings.Join(words, " "))
	}
	return strings.Join(sets, "; ")
}

// outline writes an element's children on one line, with their texts and the attributes that tell them apart.
func outline(e *xmltree.Element) string {
	var words []string
	for _, child := range e.Children {
		word := child.Name
		for _, attr := range []string{"entityName", "actor", "disposition", "name", "uri"} {
			if value := child.Attr(attr); value != "" {
				word += "@" + value
			}
		}
		if child.Name == "description" || child.Name == "subStatus" {
			word = child.Text
		} else if inner := child.Text + outline(child); inner != "" {
			word += "(" + inner + ")"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func equal(t testing.TB, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
