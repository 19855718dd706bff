package epp

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// The limits of a connection. Neither wait is longer than [Options.Idle].
const (
	maxFrame      = 256 << 10
	maxLoginFrame = 16 << 10
	loginWait     = time.Minute // from connecting until logged in
	frameWait     = time.Minute // for a frame that has begun, in either direction
)

// session is one connection.
type session struct {
	*Server
	peer        netip.Addr
	certificate *x509.Certificate
	failures    int

	// registrar is nil until the login, and is read again for each command.
	registrar *reserve.Registrar
	// chosen holds the URIs of the objects and extensions that the login named.
	chosen map[string]bool
}

func (s *Server) converse(ctx context.Context, tcp net.Conn) {
	conn := tls.Server(tcp, s.options.TLS)
	defer conn.Close()
	loginBy := s.deadline(loginWait)
	if err := errors.Join(conn.SetDeadline(loginBy), conn.HandshakeContext(ctx)); err != nil {
		s.options.Log.Info("EPP handshake failed", "from", tcp.RemoteAddr().String(), "error", err)
		return
	}
	session := &session{Server: s, peer: listen.Peer(tcp.RemoteAddr()), certificate: conn.ConnectionState().PeerCertificates[0]}
	defer session.end()
	in := bufio.NewReader(conn)
	for reply, last := greeting(time.Now()), false; s.send(conn, reply) == nil; {
		if last {
			_ = conn.CloseWrite() // the client may be gone
			listen.Linger(tcp)
			return
		}
		frame, err := session.receive(conn, in, loginBy)
		if size, bad := errors.AsType[sizeError](err); bad {
			reply, last = failed(&fault{code: failedClosing, reason: size.Error()}).document("", s.newTransaction()), true
		} else if err != nil {
			return
		} else {
			reply, last = session.answer(ctx, frame)
		}
	}
}

func (s *Server) deadline(wait time.Duration) time.Time {
	return time.Now().Add(min(wait, s.options.Idle))
}

func (s *Server) send(conn net.Conn, document *element) error {
	return errors.Join(conn.SetWriteDeadline(s.deadline(frameWait)), writeFrame(conn, document.Document()))
}

func (s *session) receive(conn net.Conn, in *bufio.Reader, loginBy time.Time) ([]byte, error) {
	if s.registrar == nil {
		_ = conn.SetReadDeadline(loginBy) // on a closed connection, the read fails too
		return readFrame(in, maxLoginFrame)
	}
	_ = conn.SetReadDeadline(s.deadline(s.options.Idle))
	if _, err := in.Peek(1); err != nil {
		return nil, err
	}
	_ = conn.SetReadDeadline(s.deadline(frameWait))
	return readFrame(in, maxFrame)
}

// answer returns the reply to a frame, and whether it ends the session.
func (s *session) answer(ctx context.Context, frame []byte) (reply *element, last bool) {
	root, err := xmltree.Parse(frame)
	if err != nil {
		return failed(&fault{code: syntaxError, reason: err.Error()}).document("", s.newTransaction()), false
	}
	if root.Is(eppNS.URI, "epp") && len(root.Children) == 1 && root.Child("hello") != nil {
		return greeting(time.Now()), false
	}
	c := &command{session: s, ctx: ctx, root: root, transaction: s.newTransaction()}
	r, err := c.run()
	if err != nil {
		r = failed(c.explain(err))
	}
	if last = r.code.closes(); last {
		s.end() // before the reply, so that a client who has heard it can log in again
	}
	return r.document(c.clientTransaction, c.transaction), last
}

func (s *session) end() {
	if s.registrar != nil {
		s.leave(s.registrar.ID)
		s.registrar = nil
	}
}

func (s *session) fingerprint() string { return pki.Fingerprint(s.certificate.Raw) }
