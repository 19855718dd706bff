// Package iris answers IRIS (RFC 3981) over BEEP (RFC 3983) from the public view, for the registry
// types dreg1 (RFC 3982) and dchk1 (RFC 5144). It has the client too.
package iris

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"slices"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/lookup"
)

const mediaType beep.MediaType = "application/xml"

var connections = listen.Limits{Total: 256, PerAddress: 16}

// Server answers anyone, and everyone alike.
type Server struct {
	Source lookup.Source
	// TLS gives its certificate through GetCertificate.
	TLS *tls.Config
	// Rate counts searches. PerSecond is its rate, to tell those who ask; zero is no limit.
	Rate      *listen.Rate
	PerSecond int
	Log       *slog.Logger
}

// Serve answers on a listener until the context ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	sessions := &beep.Server{
		// A channel of either profile takes the queries of both (RFC 3983, 3).
		Profiles: []beep.Profile{dreg1.profile(), dchk1.profile()}, MediaType: mediaType,
		Answer: s.answer, IsNamed: s.isNamed, TLS: s.TLS,
	}
	return listen.Serve(ctx, listener, connections, s.Log, func(ctx context.Context, conn net.Conn) {
		if err := sessions.Serve(ctx, conn); err != nil {
			s.Log.Debug("an IRIS session broke off", "client", conn.RemoteAddr(), "error", err)
		}
	})
}

// isNamed reports whether an authority is one of the zones, or else a name in the server's certificate.
func (s *Server) isNamed(authority string) (named bool) {
	if name, err := dnsname.Parse(authority); err == nil {
		err := lookup.Read(s.Source, func(view *lookup.View) { named = slices.Contains(view.Zones(), name) })
		if err == nil && named {
			return true
		}
	}
	certificate, err := s.TLS.GetCertificate(&tls.ClientHelloInfo{ServerName: authority})
	return err == nil && represents(certificate.Leaf, authority)
}
