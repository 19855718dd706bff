package mail

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/shared-tld/stld/internal/listen"
)

// MaxSize bounds a mail: a request of 64 KiB, and as much again for what mail servers add.
const MaxSize = 128 << 10

const (
	commandTime = 5 * time.Minute // RFC 5321, 4.5.3.2.7
	sessionTime = time.Hour
)

// Rejection is the verdict on a mail that will never be answered. Any other error is worth another try.
type Rejection struct{ Reason string }

func (r Rejection) Error() string { return r.Reason }

// Inbox takes mail for one address by SMTP, and relays none.
type Inbox struct {
	Address Address
	// Receive returns once the mail is dealt with for good.
	Receive func(context.Context, []byte) error
	Log     *slog.Logger
}

// Serve takes mail until the context ends.
func (in Inbox) Serve(ctx context.Context, listener net.Listener) error {
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) {
		return session{in.Address, func(text []byte) error { return in.receive(ctx, text) }}, nil
	}))
	server.Domain, server.ErrorLog = in.Address.domain(), slog.NewLogLogger(in.Log.Handler(), slog.LevelDebug)
	server.MaxMessageBytes, server.MaxLineLength, server.MaxRecipients = MaxSize, MaxSize/2, 100
	server.ReadTimeout, server.WriteTimeout = commandTime, commandTime
	listener = timed{listen.Limit(listener, listen.Limits{Total: 256, PerAddress: 32})}
	defer context.AfterFunc(ctx, func() { _, _ = server.Close(), listener.Close() })()
	if err := server.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}

func (in Inbox) receive(ctx context.Context, text []byte) error {
	err := in.Receive(ctx, text)
	if rejection, ok := errors.AsType[Rejection](err); ok {
		// Saying so now, to whoever is connected, is no backscatter.
		words := strings.Join(strings.FieldsFunc(rejection.Reason, isUnprintable), " ")
		return &smtp.SMTPError{Code: 550, EnhancedCode: smtp.EnhancedCode{5, 7, 0}, Message: words[:min(len(words), 400)]}
	} else if err != nil {
		in.Log.Error("cannot take a mail", "error", err)
		return &smtp.SMTPError{Code: 451, EnhancedCode: smtp.EnhancedCode{4, 3, 0}, Message: "the registry cannot take this now"}
	}
	return nil
}

// timed ends each connection after [sessionTime], however busy it keeps itself.
type timed struct{ net.Listener }

type timedConn struct {
	net.Conn
	timer *time.Timer
}

func (l timed) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return timedConn{conn, time.AfterFunc(sessionTime, func() { _ = conn.Close() })}, nil
}

func (c timedConn) Close() error {
	c.timer.Stop()
	return c.Conn.Close()
}

type session struct {
	address Address
	receive func([]byte) error
}

func (session) Reset() {}

func (session) Logout() error { return nil }

func (session) Mail(string, *smtp.MailOptions) error { return nil }

func (s session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if !strings.EqualFold(to, string(s.address)) {
		return &smtp.SMTPError{Code: 550, EnhancedCode: smtp.EnhancedCode{5, 1, 1}, Message: "only mail for " + string(s.address) + " is taken here"}
	}
	return nil
}

func (s session) Data(in io.Reader) error {
	text, err := io.ReadAll(in)
	if err != nil {
		return err
	}
	return s.receive(text)
}
