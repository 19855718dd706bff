package beep

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"slices"

	"github.com/shared-tld/stld/internal/xmltree"
)

// Profile is the URI that says what a channel is for.
type Profile string

// The bounds on a session in the listening role.
const (
	maxRequest = 64 << 10
	// maxHeld leaves room for a full window on every channel.
	maxHeld = 2 << 20
	// maxUnsent is how much of the replies may wait for the peer's windows before requests wait too.
	maxUnsent = 1 << 20
)

// Server is the listening role.
type Server struct {
	// Profiles are those whose messages, all of one media type, go to Answer.
	Profiles  []Profile
	MediaType MediaType
	Answer    func(Request) ([]byte, *Error)
	// IsNamed reports whether the server operates under a serverName.
	IsNamed func(string) bool
	TLS     *tls.Config
}

// Request is a message on a channel of one of the server's profiles.
type Request struct {
	Peer net.Addr
	// ServerName is what the session's first channel asked for, if anything.
	ServerName string
	Body       []byte
}

// session is one connection to a server. TLS gives it a new link.
type session struct {
	*link
	server     *Server
	serverName string
	// started is set once a channel has been, and has fixed the serverName.
	started, secured, authenticated bool
	// prepared holds the replies that wait for other channels.
	prepared map[*channel]response
	// ending is set once the last reply of this link is queued. If upgrade is set too, TLS follows.
	ending  bool
	upgrade *tls.Config
}

// response is a reply, with when it may go and what it does.
type response struct {
	keyword keyword
	payload []byte
	ready   func() bool // nil for at once
	then    func()      // runs, unless nil, as the reply is queued
}

func positive(e *xmltree.Element) response {
	return response{keyword: rpyFrame, payload: elementEntity(e)}
}

func negative(refusal *Error) response {
	return response{keyword: errFrame, payload: elementEntity(refusal.element())}
}

// Serve runs a session until the peer releases it or hangs up. After an error, too, the caller
// only closes the connection: a poorly formed frame gets no reply.
func (server *Server) Serve(ctx context.Context, conn net.Conn) error {
	s := &session{server: server}
	for {
		s.link = newLink(conn, appetite{window: firstWindow, message: maxRequest, session: maxHeld}, s.greeting())
		s.prepared, s.ending, s.upgrade = map[*channel]response{}, false, nil
		if err := s.run(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if s.upgrade == nil {
			return conn.Close()
		}
		if s.in.Buffered() > 0 {
			return poorlyFormed("more followed the request for TLS")
		}
		secure := tls.Server(conn, s.upgrade)
		if err := secure.HandshakeContext(ctx); err != nil {
			return err
		}
		conn, s.secured = secure, true
	}
}

func (s *session) greeting() []byte {
	greeting := plain.New("greeting")
	for _, profile := range slices.Concat(s.server.Profiles, s.tunings()) {
		greeting.Add(plain.New("profile").With("uri", string(profile)))
	}
	return elementEntity(greeting)
}

// run serves a link until its last reply is sent.
func (s *session) run() error {
	for {
		// A reply that has gone out makes way for the next, and for a close that waited.
		for again := true; again; {
			s.answerWaiting()
			var err error
			if again, err = s.flush(); err != nil {
				return err
			}
		}
		if s.ending && s.unsent() == 0 {
			return nil
		}
		greeting, err := s.read() // no other reply is ever awaited
		if greeting != nil {
			_, err = greeting.expect("greeting")
		}
		if err != nil {
			return err
		}
	}
}

func (s *session) unsent() (total int) {
	for _, c := range s.channels {
		total += size(c.outbox)
	}
	return total
}

// answerWaiting answers the first message of each channel whose last reply has gone out.
func (s *session) answerWaiting() {
	for i := 0; i < len(s.channels) && !s.ending; i++ { // an answer may open or close a later channel
		c := s.channels[i]
		if len(c.inbox) == 0 || len(c.outbox) > 0 || c.number != management && s.unsent() >= maxUnsent {
			continue
		}
		r, prepared := s.prepared[c]
		if !prepared {
			r = s.answer(c, c.inbox[0])
		}
		if r.ready != nil && !r.ready() {
			s.prepared[c] = r
			continue
		}
		delete(s.prepared, c)
		if c.reply(r.keyword, r.payload); r.then != nil {
			r.then()
		}
	}
}

func (s *session) answer(c *channel, m *message) response {
	if c.number == management || c.profile.tunes() {
		e, refusal := m.element()
		switch {
		case refusal != nil:
			return negative(refusal)
		case c.number == management:
			return s.manage(e)
		}
		return s.tune(c.profile, e).on(s, c)
	}
	body, refusal := m.body(s.server.MediaType)
	if refusal == nil {
		body, refusal = s.server.Answer(Request{Peer: s.conn.RemoteAddr(), ServerName: s.serverName, Body: body})
	}
	if refusal != nil {
		return negative(refusal)
	}
	return response{keyword: rpyFrame, payload: entity(s.server.MediaType, body)}
}

func (c *channel) isIdle() bool { return len(c.inbox) == 0 && len(c.outbox) == 0 }

// last makes r the link's last reply. It goes on channel c, once every other has had its replies.
func (s *session) last(c *channel, r response, upgrade *tls.Config) response {
	r.ready = func() bool {
		return !slices.ContainsFunc(s.channels, func(other *channel) bool { return other != c && !other.isIdle() })
	}
	r.then = func() { s.ending, s.muted, s.upgrade = true, true, upgrade }
	return r
}
