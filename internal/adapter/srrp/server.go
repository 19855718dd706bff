// Package srrp translates the Stateless Registry-Registrar Protocol into the registry's updates.
package srrp

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/reserve"
)

const door reserve.Door = "srrp"

const version = "1.0"

const (
	requestTime = 15 * time.Second // with the TLS handshake
	replyTime   = 30 * time.Second
)

var (
	limits      = listen.Limits{Total: 4096, PerAddress: 256}
	errStopping = errors.New("the server is stopping")
)

// Server serves SRRP, on any number of listeners.
type Server struct {
	Registry reserve.Registry
	Logins   *login.Checker
	Identity *pki.Identity
	Log      *slog.Logger
	// Version and Built are the program's, for STATUS SERVER.
	Version string
	Built   time.Time
}

// client is the other end of a connection. Its certificate may be nil.
type client struct {
	from        netip.Addr
	certificate *x509.Certificate
}

// Serve accepts TCP connections until the context ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	return listen.Serve(ctx, listener, limits, s.Log, func(draining context.Context, tcp net.Conn) { s.handle(draining, tcp, ctx.Err) })
}

func (s *Server) handle(ctx context.Context, tcp net.Conn, stopping func() error) {
	conn := tls.Server(tcp, s.Identity.ServerConfig(tls.RequestClientCert))
	if conn.SetDeadline(time.Now().Add(requestTime)) != nil {
		return
	}
	lines, err := readLines(bufio.NewReaderSize(conn, maxLine))
	who := client{from: listen.Peer(tcp.RemoteAddr())}
	if chain := conn.ConnectionState().PeerCertificates; len(chain) > 0 {
		who.certificate = chain[0]
	}
	var r *reply
	var registrar reserve.RegistrarID
	switch {
	case lines == nil: // with no header, the document wants no reply
		s.Log.Debug("no request", "door", door, "from", who.from, "error", err)
		return
	case errors.Is(err, errTooLarge):
		r = refuse(badValue, "%v", err)
	case errors.Is(err, os.ErrDeadlineExceeded):
		r = refuse(missingAttribute, "the request did not end with NUL within %s", requestTime)
	case err != nil:
		return
	case stopping() != nil:
		// A stop ends the input as a half-close does, so this may be only a part of the request.
		r = failure(serverError, errStopping)
	default:
		r, registrar = s.answer(ctx, lines, who)
	}
	s.log(r, registrar, who)
	if conn.SetWriteDeadline(time.Now().Add(replyTime)) == nil {
		if _, err := conn.Write(r.encode()); err == nil && conn.CloseWrite() == nil {
			listen.Linger(tcp)
		}
	}
}

// answer also returns the registrar, if the request has proved one.
func (s *Server) answer(ctx context.Context, lines []string, who client) (*reply, reserve.RegistrarID) {
	r, refusal := parse(lines)
	if refusal != nil {
		return refusal, ""
	}
	if !r.has(registrarID) || !r.has(registrarAuth) {
		return refuse(missingAttribute, "every request needs %s and %s", registrarID, registrarAuth), ""
	}
	id, password := r.value(registrarID), r.value(registrarAuth)
	var registrar *reserve.Registrar
	var err error
	if who.certificate != nil {
		registrar, err = s.Logins.CheckCertified(ctx, id, password, who.certificate)
	}
	// A certificate is optional, so one that is not the registrar's counts as none.
	if who.certificate == nil || errors.Is(err, login.ErrCertificate) {
		registrar, err = s.Logins.Check(ctx, id, password, who.from)
	}
	switch {
	case errors.Is(err, login.ErrDenied):
		return refuse(notAuthorized, "%v", err), ""
	case errors.Is(err, login.ErrSuspended):
		return refuse(accessDenied, "%v", err), ""
	case errors.Is(err, login.ErrThrottled):
		return refuse(serverError, "%v", err), ""
	case err != nil:
		return failure(serverError, err), ""
	}
	return (&call{Server: s, request: r, ctx: ctx, registrar: registrar.ID}).run(), registrar.ID
}

func (s *Server) log(r *reply, registrar reserve.RegistrarID, who client) {
	if r.cause != nil {
		s.Log.Error("failed", "registrar", registrar, "door", door, "from", who.from, "error", r.cause)
	} else if r.code != completed && !r.logged {
		s.Log.Info("refused", "registrar", registrar, "door", door, "from", who.from, "code", int(r.code), "reason", r.pairs[0].value)
	}
}
