// Package session is the server's side of RWhois 1.5 (RFC 2167), over any directory.
package session

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/line"
)

// How many objects an answer holds, until -limit is given and at most.
const (
	defaultLimit = 20
	maxLimit     = 200
)

// Server is what its sessions share.
type Server struct {
	Directory directory.Directory
	// Host and Contact are the server's name and mail address. Without a
	// name, it goes by the address that the client called.
	Host, Contact string
	// Punt is the server above this one, if there is any.
	Punt               *directory.Referral
	Allow, MayTransfer func(netip.Addr) bool
	Log                *slog.Logger
}

type session struct {
	Server
	*line.Conn
	peer netip.Addr
	port string

	limit         int
	hold, forward bool
	over          bool
}

// Handle serves one connection.
func (server Server) Handle(ctx context.Context, conn net.Conn) {
	s := &session{Server: server, Conn: line.NewConn(conn), peer: listen.Peer(conn.RemoteAddr()), limit: defaultLimit}
	defer s.Finish()
	_, s.port, _ = net.SplitHostPort(conn.LocalAddr().String())
	if local := listen.Peer(conn.LocalAddr()); local.Is4() {
		s.Host = cmp.Or(s.Host, local.String())
	}
	s.Host = cmp.Or(s.Host, "localhost") // the grammar has no room for an IPv6 address
	s.Contact = cmp.Or(s.Contact, "hostmaster@"+s.Host)
	s.banner()
	for !s.over {
		request, err := s.Read()
		switch {
		case errors.Is(err, line.ErrTooLong), errors.Is(err, os.ErrDeadlineExceeded):
			s.over = true
		case err != nil:
			return
		case !s.Allow(s.peer):
			s.over, err = true, noService.because("too many requests; try again in a few seconds")
		case strings.HasPrefix(request, "-"):
			err = s.direct(strings.Fields(request))
		default:
			s.over, err = !s.hold, s.answer(ctx, request)
		}
		s.respond(err)
	}
}

func (s *session) banner() {
	var capabilities capability
	for _, d := range directives() {
		capabilities |= d.bit
	}
	s.Printf("%%rwhois %s:%06x:00 %s (stld)", version, capabilities, s.Host)
}

// read is [directory.Directory.Read] for what may fail.
func (s *session) read(read func(directory.View) error) error {
	var refusal error
	err := s.Directory.Read(func(view directory.View) { refusal = read(view) })
	return cmp.Or(err, refusal)
}
