package epp

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/adapter/epp/epptest"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var check, mustName = registrytest.Check, registrytest.Name

// site is a registry behind a server. Its registrars alpha and beta have 1000.00 each, and gamma a credit limit of 15.00.
type site struct {
	*registrytest.Registry
	t            testing.TB
	server       *Server
	address      string
	frames       *epptest.Frames
	log          logBuffer
	roots        *x509.CertPool
	certificates map[string]tls.Certificate
}

type logBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (l *logBuffer) Write(data []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(data)
}

func withPrices(_ *master.Plan, p *reserve.Policy) {
	p.Prices = []reserve.Prices{{Of: map[reserve.Item]reserve.Money{
		reserve.Registration: 10_00, reserve.Renewal: 8_00, reserve.Transferral: 6_00, reserve.Restoration: 40_00,
	}}}
	p.Premium, p.Blocked = map[reserve.Name]reserve.Money{mustName("gold"): 100_00}, map[reserve.Name]bool{mustName("banned"): true}
	p.RenewGrace = 36 * time.Hour
}

func newSite(t testing.TB, edits ...func(*Options)) *site {
	t.Helper()
	s := &site{t: t, frames: epptest.NewFrames(t), Registry: registrytest.New(t, withPrices)}
	s.issueCertificates()
	s.Must(reserve.Operator, reserve.Deposit{Registrar: "alpha", Amount: 1000_00}, reserve.Deposit{Registrar: "beta", Amount: 1000_00})
	s.EditRegistrar("gamma", func(r *reserve.Registrar) { r.CreditLimit = 15_00 })
	options := Options{
		TLS:    &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{s.certificates["server"]}},
		Logins: login.NewChecker(s.Master), Idle: time.Hour, Sessions: 20,
		Log: slog.New(slog.NewTextHandler(&s.log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
	for _, edit := range edits {
		edit(&options)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	s.server, s.address = NewServer(s.Master, options), listener.Addr().String()
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- s.server.Serve(ctx, listener) }()
	t.Cleanup(func() {
		stop()
		check(t, <-stopped)
		if log := s.log.text.String(); strings.Contains(log, "level=ERROR") || strings.Contains(log, secret) || strings.Contains(log, registrytest.Password) {
			t.Errorf("the log holds an error or a password:\n%s", log)
		}
	})
	return s
}

// secret is part of every password that a test sets.
const secret = "s3cret"

// issueCertificates gives one to the server, to each registrar, and to a stranger whom the registry does not know.
func (s *site) issueCertificates() {
	stored, err := pki.NewAuthority("example")
	check(s.t, err)
	authority, err := pki.LoadAuthority(stored)
	check(s.t, err)
	s.roots, s.certificates = authority.Pool(), map[string]tls.Certificate{}
	for _, name := range []string{"server", "stranger", "alpha", "beta", "gamma"} {
		pair, err := authority.Issue(pki.Registrar, name, "127.0.0.1")
		check(s.t, err)
		s.certificates[name], err = pair.TLS()
		check(s.t, err)
	}
	for _, id := range []reserve.RegistrarID{"alpha", "beta", "gamma"} {
		der := s.certificates[string(id)].Certificate[0]
		s.EditRegistrar(id, func(r *reserve.Registrar) {
			r.Credentials = append(r.Credentials, reserve.Credential{Kind: reserve.Certificate, Name: pki.Fingerprint(der), Public: der})
		})
	}
}

// dial connects with someone's certificate, or with none.
func (s *site) dial(owner string, maxVersion uint16) (*Client, error) {
	config := &tls.Config{RootCAs: s.roots, MinVersion: tls.VersionTLS10, MaxVersion: maxVersion}
	if owner != "" {
		config.Certificates = []tls.Certificate{s.certificates[owner]}
	}
	conn, err := tls.Dial("tcp", s.address, config)
	if err != nil {
		return nil, err
	}
	s.t.Cleanup(func() { conn.Close() })
	check(s.t, conn.SetDeadline(time.Now().Add(2*time.Minute)))
	return NewClient(s.frames.Watch(conn))
}

func (s *site) connect(owner string) *Client {
	s.t.Helper()
	c, err := s.dial(owner, 0)
	check(s.t, err)
	return c
}

func (s *site) login(id string) *Client {
	s.t.Helper()
	c := s.connect(id)
	check(s.t, c.Login(id, registrytest.Password))
	return c
}

var prefixes = map[string]string{
	"domain": domainNS.URI, "host": hostNS.URI, "contact": contactNS.URI, "secDNS": secDNSNS.URI, "rgp": rgpNS.URI, "fee": feeNS.URI,
}

// expand turns "domain:transfer=query <name>…</name>" into a command's elements, and leaves other XML as it is.
func expand(short string, isExtension bool) string {
	head, content, _ := strings.Cut(short, " ")
	prefix, verb, _ := strings.Cut(head, ":")
	if prefixes[prefix] == "" {
		return short
	}
	verb, op, _ := strings.Cut(verb, "=")
	inner := fmt.Sprintf(`<%s xmlns="%s">%s</%[1]s>`, verb, prefixes[prefix], content)
	if isExtension {
		return inner
	} else if op != "" {
		op = ` op="` + op + `"`
	}
	return fmt.Sprintf("<%s%s>%s</%[1]s>", verb, op, inner)
}

func document(short string, extensions ...string) string {
	command := expand(short, false)
	if len(extensions) > 0 {
		command += "<extension>"
		for _, extension := range extensions {
			command += expand(extension, true)
		}
		command += "</extension>"
	}
	return `<epp xmlns="` + eppNS.URI + `"><command>` + command + "<clTRID>client-1</clTRID></command></epp>"
}

func (r Reply) code() string { return r.Child("response").Child("result").Attr("code") }

func (r Reply) String() string { return string(r.Append(nil)) }

// expect sends a document, and fails unless the reply has a code and holds every part.
func (s *site) expect(c *Client, code, document string, parts ...string) Reply {
	s.t.Helper()
	reply, err := c.Send([]byte(document))
	check(s.t, err)
	if reply.code() != code {
		s.t.Fatalf("%.900s\ngot this, not %s:\n%s", document, code, reply)
	}
	if reply.Err() != nil && reply.Child("response").Child("result").Child("extValue").Child("reason").Token() == "" {
		s.t.Errorf("this refusal gives no reason:\n%s", reply)
	}
	for _, part := range parts {
		if !strings.Contains(reply.String(), part) {
			s.t.Errorf("%q is missing from:\n%s", part, reply)
		}
	}
	if strings.Contains(reply.String(), secret) {
		s.t.Errorf("this reply shows a password:\n%s", reply)
	}
	return reply
}

// expectEnd fails unless the server closes the connection with nothing more to say.
func (s *site) expectEnd(c *Client) {
	s.t.Helper()
	if reply, err := c.receive(); err == nil || strings.Contains(err.Error(), "timeout") {
		s.t.Fatalf("the connection is still open: %v, %v", reply.Element, err)
	}
}
