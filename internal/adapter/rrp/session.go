package rrp

import (
	"bufio"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/reserve"
)

// maxTries is how often SESSION may fail (RFC 2832, 4).
const maxTries = 2

// session is one connection, in the states of RFC 2832, figure 1.
type session struct {
	*Server
	ctx         context.Context //nolint:containedctx // it is the connection's life
	conn        net.Conn
	certificate *x509.Certificate
	began       time.Time
	// registrar is empty until the login.
	registrar reserve.RegistrarID
	// entered is set while the session counts towards its registrar's limit.
	entered  bool
	failures int
}

func (s *session) converse() {
	defer s.logOut()
	s.began = time.Now()
	in := bufio.NewReaderSize(s.conn, maxLine)
	open := s.write(fmt.Sprintf("stld RRP Server version %s\r\n%s\r\n.\r\n", version, s.Built.UTC().Format("Mon Jan 02 15:04:05 MST 2006")))
	for open {
		r, last := s.next(in)
		if r == nil {
			return
		}
		if s.log(r); last {
			s.logOut() // before the reply, so that the client can use its place at once
		}
		open = s.write(r.String()) && !last
	}
}

// next returns the reply to the next request, or nil if the client has gone.
func (s *session) next(in *bufio.Reader) (r *reply, last bool) {
	var lines []string
	why, err := s.allow(s.Idle, "idle timeout")
	if err == nil {
		err = skipBlanks(in)
	}
	if err == nil {
		why, err = s.allow(requestTime, "the request took too long")
	}
	if err == nil {
		lines, err = readLines(in)
	}
	switch {
	case errors.Is(err, errTooLarge):
		return refuse(badFormat, "%v", err), true
	case errors.Is(err, os.ErrDeadlineExceeded):
		return refuse(reconnect, "%s", why), true
	case err != nil:
		return nil, true
	}
	r = s.answer(lines)
	return r, s.failures >= maxTries || slices.Contains([]code{goodbye, failedClosing, reconnect, tooManySessions}, r.code)
}

// allow gives reading a limit, unless the session ends sooner. It returns what a timeout would then mean.
func (s *session) allow(limit time.Duration, meaning string) (string, error) {
	end, why := s.began.Add(sessionTime), "the session has lasted a day"
	if s.registrar == "" {
		end, why = s.began.Add(loginTime), "no login in time"
	}
	if deadline := time.Now().Add(limit); deadline.Before(end) {
		end, why = deadline, meaning
	}
	return why, s.conn.SetReadDeadline(end)
}

func (s *session) write(text string) bool {
	err := s.conn.SetWriteDeadline(time.Now().Add(replyTime))
	if err == nil {
		_, err = io.WriteString(s.conn, text)
	}
	return err == nil
}

// skipBlanks waits for a request to begin: an empty line after the last one does not start the clock.
func skipBlanks(in *bufio.Reader) error {
	for range maxLine {
		if c, err := in.ReadByte(); err != nil {
			return err
		} else if c != '\r' && c != '\n' {
			return in.UnreadByte()
		}
	}
	return errTooLarge
}

func (s *session) answer(lines []string) *reply {
	r, refusal := parse(lines)
	switch {
	case refusal != nil:
		return refusal
	case r.command == "QUIT":
	case s.registrar == "" && r.command != "SESSION":
		return refuse(badSequence, "SESSION comes first")
	case s.registrar != "" && r.command == "SESSION":
		return refuse(badSequence, "the session is open already")
	case s.registrar != "":
		if refusal := s.checkStanding(); refusal != nil {
			return refusal
		}
	}
	answer := (&call{session: s, request: r}).run()
	if r.command == "SESSION" && answer.code != completed {
		s.failures++
	}
	return answer
}

// checkStanding ends a session whose registrar has been suspended, or has lost its certificate, since the login.
func (s *session) checkStanding() (refusal *reply) {
	err := s.Registry.Read(func(view *reserve.View) error {
		if r := view.Registrar(s.registrar); r == nil || r.Suspended || !login.Owns(r, s.certificate, view.Now().Time()) {
			refusal = refuse(reconnect, "the registrar is suspended, or its certificate is no longer valid")
		}
		return nil
	})
	if err != nil {
		return refuse(failedClosing, "%v", err)
	}
	return refusal
}

func (s *session) log(r *reply) {
	level := slog.LevelInfo
	if r.code == failedClosing || r.code == tryAgain || r.code == failed {
		level = slog.LevelError
	} else if s.registrar == "" && !slices.Contains([]code{notAuthenticated, notAuthorized, tooManySessions}, r.code) {
		level = slog.LevelDebug // or one stranger's connection could fill the log
	}
	if r.why != "" && !r.logged {
		s.Log.Log(s.ctx, level, "refused", "registrar", s.registrar, "door", door, "from", listen.Peer(s.conn.RemoteAddr()), "code", int(r.code), "reason", r.why)
	}
}

func (s *session) fingerprint() string { return pki.Fingerprint(s.certificate.Raw) }
