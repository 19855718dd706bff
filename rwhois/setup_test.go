package rwhois_test

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/rwhois"
)

var (
	check = registrytest.Check
	name  = registrytest.Name
)

func everyone(netip.Addr) bool { return true }

// server is the address of something that a test serves.
type server struct {
	t       *testing.T
	address string
}

func listenLocally(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

func start(t *testing.T, options rwhois.Options, serve func(context.Context, net.Listener, rwhois.Options) error) server {
	listener, done := listenLocally(t), make(chan error)
	options.Log = slog.New(slog.DiscardHandler)
	go func() { done <- serve(t.Context(), listener, options) }()
	t.Cleanup(func() { check(t, <-done) })
	return server{t, listener.Addr().String()}
}

func serveData(t *testing.T, text string, options rwhois.Options, private ...string) server {
	path := filepath.Join(t.TempDir(), "records")
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return start(t, options, rwhois.Data{Path: path, Private: private}.Serve)
}

// fake answers each request with the same text, in which SELF stands for its own address.
func fake(t *testing.T, answer string) string {
	listener := listenLocally(t)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			io.WriteString(conn, strings.ReplaceAll(answer, "SELF", listener.Addr().String()))
			conn.(*net.TCPConn).CloseWrite()
			io.Copy(io.Discard, conn)
			conn.Close()
		}
	}()
	return listener.Addr().String()
}

type master struct {
	*registrytest.Registry
	whois, rwhois server
}

// newMaster holds kiwi and bücher for alpha, whose RWhois server is at referTo, and kiln for beta, which has none.
func newMaster(t *testing.T, referTo string, options rwhois.Options) master {
	r := registrytest.New(t)
	r.EditRegistrar("alpha", func(alpha *reserve.Registrar) {
		alpha.Name, alpha.RWhois, alpha.Email = "Alpha Names", referTo, "unlisted@alpha.test"
	})
	r.Must("alpha", reserve.Confirm{Name: name("kiwi.example"), Edits: reserve.Edits{
		AddNS: []reserve.Name{name("ns.kiwi.example"), name("ns.host.test")}, Organization: new("Unlisted Orchard"),
		Glue: []reserve.Glue{{Host: name("ns.kiwi.example"), Addresses: []netip.Addr{netip.MustParseAddr("2001:db8::1")}}},
	}}, reserve.Confirm{Name: name("bücher.example")})
	r.Must("beta", reserve.Confirm{Name: name("kiln.example"), Edits: reserve.Edits{AddNS: []reserve.Name{name("ns.host.test")}}})
	return master{
		r,
		start(t, options, func(ctx context.Context, l net.Listener, o rwhois.Options) error {
			return rwhois.ServeWhois(ctx, l, r, o)
		}),
		start(t, options, func(ctx context.Context, l net.Listener, o rwhois.Options) error {
			return rwhois.ServeRegistry(ctx, l, r, o)
		}),
	}
}

// ask sends lines and returns all that comes back, with LF for CRLF. The server must close by itself.
func (s server) ask(lines ...string) string {
	s.t.Helper()
	conn, err := net.Dial("tcp", s.address)
	check(s.t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, strings.Join(lines, "\r\n")+"\r\n")
	check(s.t, err)
	raw, err := io.ReadAll(conn)
	check(s.t, err)
	text := string(raw)
	if ends := strings.Count(text, "\r\n"); strings.Count(text, "\n") != ends || strings.Count(text, "\r") != ends || strings.Contains(strings.ToLower(text), "unlisted") {
		s.t.Fatalf("a bare line end, or something private, in %q", text)
	}
	return strings.ReplaceAll(text, "\r\n", "\n")
}

// say is ask for RWhois, without the banner.
func (s server) say(lines ...string) string {
	s.t.Helper()
	_, rest, _ := strings.Cut(s.ask(lines...), "\n")
	return rest
}

// direct returns the response to one directive.
func (s server) direct(directive string) string {
	s.t.Helper()
	return strings.TrimSuffix(s.say(directive, "-quit"), "%ok\n")
}

// gist sums up an answer: the name of each object, the referrals, and the code.
func gist(answer string) string {
	var words []string
	for line := range strings.Lines(answer) {
		line = strings.TrimPrefix(strings.TrimSpace(line), "%xfer ")
		for _, label := range []string{"domain:Domain-Name:", "host:Host-Name:", "registrar:Registrar-ID:", "contact:Name:", "referral:Referral:", "%referral "} {
			if value, ok := strings.CutPrefix(line, label); ok {
				words = append(words, value)
			}
		}
		if line == "%ok" {
			words = append(words, "ok")
		} else if strings.HasPrefix(line, "%error ") {
			words = append(words, line[7:10])
		}
	}
	return strings.Join(words, " ")
}

func (s server) expect(gists map[string]string) {
	s.t.Helper()
	for request, want := range gists {
		if answer := s.say(strings.Split(request, "\n")...); gist(answer) != want {
			s.t.Errorf("%q should give %q:\n%s", request, want, answer)
		}
	}
}

func equal(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
