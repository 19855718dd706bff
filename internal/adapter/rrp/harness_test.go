package rrp

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var check = registrytest.Check

// faulty is a registry that fails when told to.
type faulty struct {
	reserve.Registry
	// failingRead counts down to the read that fails.
	failingRead atomic.Int32
	noWrites    atomic.Bool
}

var errDisk = errors.New("the disk has failed")

func (f *faulty) Read(read func(*reserve.View) error) error {
	if f.failingRead.Add(-1) == 0 {
		return errDisk
	}
	return f.Registry.Read(read)
}

func (f *faulty) Submit(ctx context.Context, update reserve.Update) (reserve.Outcome, error) {
	if f.noWrites.Load() {
		return reserve.Outcome{}, errDisk
	}
	return f.Registry.Submit(ctx, update)
}

// world is a registry behind a server. A year costs 1.00; alpha and beta have credit, and gamma has none.
type world struct {
	*registrytest.Registry
	t            *testing.T
	faults       *faulty
	server       *Server
	address      string
	roots        *x509.CertPool
	certificates map[string]tls.Certificate
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, certificates: map[string]tls.Certificate{}}
	w.Registry = registrytest.New(t, func(_ *master.Plan, p *reserve.Policy) {
		p.Prices = []reserve.Prices{{Of: map[reserve.Item]reserve.Money{reserve.Registration: 100, reserve.Renewal: 100, reserve.Transferral: 100}}}
		p.Blocked = map[reserve.Name]bool{registrytest.Name("blocked"): true}
	})
	authority, err := w.Authority()
	check(t, err)
	for _, id := range []string{"alpha", "beta", "gamma"} {
		pair, err := authority.Issue(pki.Registrar, id)
		check(t, err)
		w.certificates[id], err = pair.TLS()
		check(t, err)
		der := w.certificates[id].Leaf.Raw
		w.EditRegistrar(reserve.RegistrarID(id), func(r *reserve.Registrar) {
			r.Credentials = append(r.Credentials, reserve.Credential{Kind: reserve.Certificate, Name: pki.Fingerprint(der), Public: der})
		})
	}
	w.Must(reserve.Operator, reserve.Deposit{Registrar: "alpha", Amount: 10000}, reserve.Deposit{Registrar: "beta", Amount: 10000})
	log := slog.New(slog.DiscardHandler)
	identity, err := authority.Renewing(log, pki.Server, "localhost", "127.0.0.1")
	check(t, err)
	w.faults, w.roots = &faulty{Registry: w.Registry}, authority.Pool()
	w.server = New(Options{Registry: w.faults, Logins: login.NewChecker(w.Registry), Identity: identity, Log: log, Idle: 10 * time.Minute, Sessions: 2})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	w.address = listener.Addr().String()
	stopped := make(chan error)
	go func() { stopped <- w.server.Serve(t.Context(), listener) }()
	t.Cleanup(func() { check(t, errors.Join(<-stopped, w.Check())) })
	return w
}

type peer struct {
	*Client
	net.Conn
	t *testing.T
}

// dial connects with a registrar's certificate, and reads the banner.
func (w *world) dial(as string) peer {
	w.t.Helper()
	conn, err := tls.Dial("tcp", w.address, &tls.Config{RootCAs: w.roots, Certificates: []tls.Certificate{w.certificates[as]}})
	check(w.t, err)
	w.t.Cleanup(func() { conn.Close() })
	client, err := NewClient(conn)
	check(w.t, err)
	return peer{client, conn, w.t}
}

func (w *world) logIn(as string) peer {
	w.t.Helper()
	p := w.dial(as)
	p.gets("200", sessionOf(as))
	return p
}

func sessionOf(as string) string { return strings.Join(Login(as, registrytest.Password), "|") }

// gets sends a request whose lines are parted by bars, and wants a response that starts so.
func (p peer) gets(want, request string) {
	p.t.Helper()
	response, err := p.Send(strings.Split(request, "|"))
	check(p.t, err)
	if !strings.HasPrefix(response[0], want) {
		p.t.Fatalf("%.200s got %q, not %s", request, response, want)
	}
}

// hears wants a response that no request has asked for.
func (p peer) hears(want string) {
	p.t.Helper()
	if response, err := p.receive(); err != nil || !strings.Contains(response.String(), want) {
		p.t.Fatalf("got %q, %v, not %s", response, err, want)
	}
}

func (p peer) isClosed() {
	p.t.Helper()
	if response, err := p.Send(Message{"describe"}); err == nil {
		p.t.Fatalf("the connection should be closed, but gave %q", response)
	}
}
