// Package epp is the registry's door for the Extensible Provisioning Protocol: RFC 5730 to 5734,
// with the extensions of RFC 3915, 5910, 8748 and 9154.
package epp

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/reserve"
)

const door reserve.Door = "epp"

// Options are a server's settings.
type Options struct {
	// TLS holds the server's certificate. The server itself insists on the client's.
	TLS    *tls.Config
	Logins *login.Checker
	Log    *slog.Logger
	// Idle is how long a session may be silent.
	Idle time.Duration
	// Sessions is how many sessions one registrar may have.
	Sessions int
}

// Server answers EPP over TLS.
type Server struct {
	registry reserve.Registry
	options  Options

	// A transaction's ID is unique across restarts and nodes, since each draws its own prefix.
	prefix       string
	transactions atomic.Uint64

	mu       sync.Mutex
	sessions map[reserve.RegistrarID]int
}

// NewServer returns a server for a registry.
func NewServer(registry reserve.Registry, options Options) *Server {
	options.TLS = options.TLS.Clone()
	options.TLS.ClientAuth = tls.RequireAnyClientCert
	return &Server{registry: registry, options: options, prefix: rand.Text()[:13] + "-", sessions: map[reserve.RegistrarID]int{}}
}

// Serve accepts connections until the context ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	// One address can fill its registrar's sessions, and still hear why the next is refused.
	limits := listen.Limits{Total: max(4096, 4*s.options.Sessions), PerAddress: 2 * s.options.Sessions}
	return listen.Serve(ctx, listener, limits, s.options.Log, s.converse)
}

func (s *Server) newTransaction() string {
	return s.prefix + strconv.FormatUint(s.transactions.Add(1), 10)
}

// updateTransaction is the ID of a command that changed something, which the history can give again.
// The moment keeps it unique in a registry that was restored from a backup.
func updateTransaction(at reserve.Instant, sequence reserve.Sequence) string {
	return fmt.Sprintf("%d-%d", at, sequence)
}

// enter counts a session, unless the registrar has as many as it may.
func (s *Server) enter(id reserve.RegistrarID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sessions[id] >= s.options.Sessions {
		return false
	}
	s.sessions[id]++
	return true
}

func (s *Server) leave(id reserve.RegistrarID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sessions[id]--
}
