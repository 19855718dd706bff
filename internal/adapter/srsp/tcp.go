package srsp

import (
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/reserve"
)

const (
	// messageTime bounds the reading of a request that has begun, the writing of a reply, and the wait for a first authentic request.
	messageTime = time.Minute
	// maxUnauthentic is how many requests that do not verify end a connection.
	maxUnauthentic = 8
	lingerTime     = 2 * time.Second
)

// Serve answers requests over TCP (3.2) until the context ends. A connection may be idle for so long.
func (s *Service) Serve(ctx context.Context, listener net.Listener, idle time.Duration) error {
	return listen.Serve(ctx, listener, listen.Limits{Total: 1024, PerAddress: 64}, s.Log, func(ctx context.Context, conn net.Conn) {
		s.converse(ctx, conn, idle)
		// Closing with bytes unread would reset the connection, and the client would lose the last reply.
		if half, ok := conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil && conn.SetDeadline(time.Now().Add(lingerTime)) == nil {
			_, _ = io.CopyN(io.Discard, conn, 16*MaxRequest)
		}
	})
}

func (s *Service) converse(ctx context.Context, conn net.Conn, idle time.Duration) {
	in, wait := pgpmime.NewReader(conn, MaxRequest), min(idle, messageTime)
	for unauthentic := 0; unauthentic < maxUnauthentic; {
		if conn.SetDeadline(time.Now().Add(wait)) != nil || in.Await() != nil || conn.SetDeadline(time.Now().Add(min(idle, messageTime))) != nil {
			return
		}
		message, err := in.Next()
		if err != nil {
			s.send(conn, s.shortReply(nil, framingProblem(err)))
			return
		}
		r, reply, err := s.take(ctx, message)
		if err == nil {
			wait = idle
		} else if reply = s.shortReply(r, err); errors.As(err, new(*problem)) {
			s.Log.Info("discarded a request", "door", Door, "from", listen.Peer(conn.RemoteAddr()), "reason", err)
			unauthentic++
		}
		if !s.send(conn, reply) {
			return
		}
	}
}

// take is [Service.answer] for a message. The request is nil if the message holds none.
func (s *Service) take(ctx context.Context, message *pgpmime.Entity) (*request, *response, error) {
	r, failure := openRequest(message)
	if failure != nil {
		return nil, nil, failure
	}
	reply, err := s.answer(ctx, r)
	return r, reply, err
}

func framingProblem(err error) *problem {
	if errors.Is(err, pgpmime.ErrTooLarge) {
		return &problem{tooLarge, err.Error()}
	} else if errors.As(err, new(net.Error)) {
		return problemf(badFraming, "the message did not arrive whole in time")
	}
	return &problem{badFraming, err.Error()}
}

// shortReply tells of a request that was not taken. It does not hold the request, so it proves nothing.
func (s *Service) shortReply(r *request, err error) *response {
	state := failed
	failure, known := errors.AsType[*problem](err)
	if !known {
		s.Log.Error("cannot answer a request", "door", Door, "error", err)
		state, failure = pending, problemf(serverFailed, "the registry cannot say now whether this was done: send it again")
	}
	return &response{result: r.result(0, state, failure, nil), at: reserve.At(s.Now())}
}

func (s *Service) send(conn net.Conn, reply *response) bool {
	messages, err := s.sign(reply)
	if err != nil {
		s.Log.Error("cannot sign a reply", "door", Door, "error", err)
		return false
	}
	if err = conn.SetDeadline(time.Now().Add(messageTime)); err == nil {
		_, err = conn.Write(slices.Concat(messages...))
	}
	return err == nil
}
