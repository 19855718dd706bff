// Package mailtest gives tests a mail relay that keeps what it is sent.
package mailtest

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-smtp"
)

// Mail is what the relay took.
type Mail struct{ To, Text string }

// Relay listens on the loopback interface until its test ends.
type Relay struct {
	Address string
	// Refuse, unless it is zero, is the code with which every recipient is refused.
	Refuse atomic.Int32

	mu    sync.Mutex
	mails []Mail
}

// NewRelay starts a relay.
func NewRelay(t testing.TB) *Relay {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &Relay{Address: listener.Addr().String()}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &session{relay: r}, nil }))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _, _ = server.Close(), listener.Close() })
	return r
}

// Mails returns all that has come, in order.
func (r *Relay) Mails() []Mail {
	r.mu.Lock()
	defer r.mu.Unlock()
	return append([]Mail{}, r.mails...)
}

type session struct {
	relay *Relay
	to    string
}

func (*session) Reset() {}

func (*session) Logout() error { return nil }

func (*session) Mail(string, *smtp.MailOptions) error { return nil }

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if code := s.relay.Refuse.Load(); code != 0 {
		return &smtp.SMTPError{Code: int(code), Message: "not now"}
	}
	s.to = to
	return nil
}

func (s *session) Data(in io.Reader) error {
	text, err := io.ReadAll(in)
	s.relay.mu.Lock()
	defer s.relay.mu.Unlock()
	s.relay.mails = append(s.relay.mails, Mail{s.to, string(text)})
	return err
}
