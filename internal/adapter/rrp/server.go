// Package rrp translates the Registry Registrar Protocol (RFC 2832, RFC 3632) into the registry's updates.
package rrp

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/reserve"
)

const door reserve.Door = "rrp"

const version = "2.0.0"

// How long each step may take.
const (
	handshakeTime = 10 * time.Second
	loginTime     = 30 * time.Second // from the banner, for both tries
	requestTime   = 30 * time.Second // from a request's first byte
	replyTime     = 30 * time.Second
	sessionTime   = 24 * time.Hour
)

// Options is what a server needs.
type Options struct {
	Registry reserve.Registry
	Logins   *login.Checker
	Identity *pki.Identity
	Log      *slog.Logger
	// Idle is how long a session may be silent, and Sessions how many one registrar may have.
	Idle     time.Duration
	Sessions int
	// Built is the date in the banner.
	Built time.Time
}

// Server serves RRP, on any number of listeners.
type Server struct {
	Options
	mu   sync.Mutex
	open map[reserve.RegistrarID]int
}

// New returns a server.
func New(options Options) *Server {
	return &Server{Options: options, open: map[reserve.RegistrarID]int{}}
}

// Serve accepts TCP connections until the context ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	// One address can always reach its registrar's limit, and so hear 521.
	perAddress := max(256, 2*s.Sessions)
	return listen.Serve(ctx, listener, listen.Limits{Total: 16 * perAddress, PerAddress: perAddress}, s.Log, s.handle)
}

func (s *Server) handle(ctx context.Context, tcp net.Conn) {
	conn := tls.Server(tcp, s.Identity.ServerConfig(tls.RequireAnyClientCert))
	handshake, cancel := context.WithTimeout(ctx, handshakeTime)
	defer cancel()
	if err := conn.HandshakeContext(handshake); err != nil {
		s.Log.Debug("no TLS", "door", door, "from", tcp.RemoteAddr(), "error", err)
	} else {
		(&session{Server: s, ctx: ctx, conn: conn, certificate: conn.ConnectionState().PeerCertificates[0]}).converse()
		_ = conn.CloseWrite() // the client may be gone
	}
	listen.Linger(tcp)
}

// enter counts a session, unless the registrar has all that it may.
func (s *Server) enter(registrar reserve.RegistrarID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open[registrar] >= s.Sessions {
		return false
	}
	s.open[registrar]++
	return true
}

func (s *Server) leave(registrar reserve.RegistrarID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open[registrar]--
}
