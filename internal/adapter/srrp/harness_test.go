package srrp

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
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
	broken atomic.Bool
}

var errDisk = errors.New("the disk has failed")

func (f *faulty) Read(read func(*reserve.View) error) error {
	if f.broken.Load() {
		return errDisk
	}
	return f.Registry.Read(read)
}

func (f *faulty) Submit(ctx context.Context, update reserve.Update) (reserve.Outcome, error) {
	if f.broken.Load() {
		return reserve.Outcome{}, errDisk
	}
	return f.Registry.Submit(ctx, update)
}

// world is a registry behind a server. A year costs 1.00; alpha and beta have 100.00, and gamma nothing.
type world struct {
	*registrytest.Registry
	t       *testing.T
	faults  *faulty
	server  *Server
	address string
	client  *tls.Config
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, Registry: registrytest.New(t, func(_ *master.Plan, p *reserve.Policy) {
		p.Prices = []reserve.Prices{{Of: map[reserve.Item]reserve.Money{reserve.Registration: 100, reserve.Renewal: 100, reserve.Transferral: 100}}}
		p.Blocked, p.MaxHosts = map[reserve.Name]bool{registrytest.Name("blocked"): true}, 3
	})}
	w.Must(reserve.Operator, reserve.Deposit{Registrar: "alpha", Amount: 10000}, reserve.Deposit{Registrar: "beta", Amount: 10000})
	authority, err := w.Authority()
	check(t, err)
	log := slog.New(slog.DiscardHandler)
	identity, err := authority.Renewing(log, pki.Server, "localhost", "127.0.0.1")
	check(t, err)
	w.faults, w.client = &faulty{Registry: w.Registry}, &tls.Config{RootCAs: authority.Pool(), ServerName: "127.0.0.1"}
	now := time.Now()
	w.client.Time = func() time.Time { return now } // for the tests in which time is false
	w.server = &Server{Registry: w.faults, Logins: login.NewChecker(w.Registry), Identity: identity, Log: log, Version: "1.2.3"}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	w.address = listener.Addr().String()
	stopped := make(chan error)
	go func() { stopped <- w.server.Serve(t.Context(), listener) }()
	t.Cleanup(func() { check(t, errors.Join(<-stopped, w.Check())) })
	return w
}

func (w *world) dial() *tls.Conn {
	w.t.Helper()
	conn, err := tls.Dial("tcp", w.address, w.client)
	check(w.t, err)
	w.t.Cleanup(func() { conn.Close() })
	return conn
}

// send takes a request and returns a response, each with bars between its lines.
func (w *world) send(as, request string) string {
	w.t.Helper()
	conn := w.dial()
	defer conn.Close()
	response, err := Send(conn, Message(strings.Split(request, "|")).As(as, registrytest.Password))
	check(w.t, err)
	return strings.Join(response, "|")
}

// raw writes bytes, and returns all that comes until the server closes.
func raw(t *testing.T, conn *tls.Conn, request string, halfClose bool) string {
	t.Helper()
	_, err := io.WriteString(conn, request)
	if check(t, err); halfClose {
		check(t, conn.CloseWrite())
	}
	response, _ := io.ReadAll(conn)
	return string(response)
}
