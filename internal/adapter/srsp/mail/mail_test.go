package mail

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/textproto"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/shared-tld/stld/internal/adapter/srsp/mail/mailtest"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var (
	check = registrytest.Check
	quiet = slog.New(slog.DiscardHandler)
)

func TestOutboxKeepsLettersUntilTheRelayHasThem(t *testing.T) {
	t.Parallel()
	r, relay := registrytest.New(t), mailtest.NewRelay(t)
	outbox := func() *Outbox {
		return &Outbox{Registry: r.Master, Seal: r.Seal, From: "reg@nic.example", Relay: relay.Address, Log: quiet}
	}
	post := func() {
		check(t, outbox().Post(t.Context(), "a@mail.test", []Mail{{Subject: "one", InReplyTo: "x\r\nBcc: b@mail.test"}, {Subject: "two"}}))
	}
	after := func(d time.Duration, sent, waiting int) {
		t.Helper()
		r.Clock.Add(d)
		var nodes sync.WaitGroup
		for range 3 {
			nodes.Go(func() {
				if err := outbox().Flush(t.Context()); err != nil {
					t.Error(err)
				}
			})
		}
		nodes.Wait()
		r.View(func(view *reserve.View) {
			if len(relay.Mails()) != sent || view.CountNotes(outboxNotes) != waiting {
				t.Errorf("%d are sent and %d wait, and not %d and %d", len(relay.Mails()), view.CountNotes(outboxNotes), sent, waiting)
			}
		})
	}
	var before reserve.Sequence
	r.View(func(view *reserve.View) { before = view.Sequence() })
	post()
	relay.Refuse.Store(451)
	after(0, 0, 1)
	r.Reopen()
	relay.Refuse.Store(0)
	after(firstPause-time.Second, 0, 1)
	after(time.Second, 2, 0)
	if mails := relay.Mails(); !strings.Contains(mails[0].Text, "Subject: one\r\n") || strings.Contains(mails[0].Text, "Bcc") || mails[1].To != "a@mail.test" {
		t.Errorf("%q", mails)
	}
	post()
	relay.Refuse.Store(550)
	after(0, 2, 0)
	post()
	relay.Refuse.Store(451)
	after(Patience-time.Hour, 2, 1)
	after(time.Hour, 2, 0)
	r.View(func(view *reserve.View) {
		if view.Sequence() != before {
			t.Error("the outbox leaves gaps between certificates")
		}
	})

	var full []reserve.Operation
	for range maxWaiting {
		full = append(full, new(letter).note(1))
	}
	check(t, outbox().Keep(t.Context(), full...))
	if err := outbox().Post(t.Context(), "a@mail.test", nil); !errors.Is(err, errFull) {
		t.Errorf("a full outbox gives %v", err)
	}
}

func TestReplyAddress(t *testing.T) {
	for replyTo, want := range map[string]Address{
		"": "from@mail.test",
		"=?koi8-r?Q?=E1?= <a@mail.test>, b@mail.test": "a@mail.test",
		"Zo\xeb <z@mail.test>":                        "z@mail.test",
		`"a b"@mail.test`:                             `"a b"@mail.test`,
		`"a> NOTIFY=x <"@mail.test`:                   "",
		"nobody":                                      "",
	} {
		if got, err := ReplyAddress(textproto.MIMEHeader{"From": {"Ops <from@mail.test>"}, "Reply-To": {replyTo}}); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %q, %v", replyTo, got, err)
		}
	}
}

func TestInbox(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	verdicts := map[string]error{"forged\r\n": Rejection{"no\r\n250 ok"}, "later\r\n": errors.New("disk full")}
	go Inbox{"reg@nic.example", func(_ context.Context, text []byte) error { return verdicts[string(text)] }, quiet}.Serve(t.Context(), listener)
	for _, c := range []struct {
		to, text string
		code     int
	}{
		{"REG@nic.example", "fine", 0}, {"other@nic.example", "fine", 550}, {"reg@nic.example", "forged", 550}, {"reg@nic.example", "later", 451},
		{"reg@nic.example", strings.Repeat("long\r\n", MaxSize/6+1), 552},
	} {
		client, err := smtp.Dial(listener.Addr().String())
		check(t, err)
		err = client.SendMail("a@mail.test", []string{c.to}, strings.NewReader(c.text))
		if answer, _ := errors.AsType[*smtp.SMTPError](err); (err == nil) != (c.code == 0) || err != nil && (answer == nil || answer.Code != c.code) {
			t.Errorf("%.10q to %s gives %v", c.text, c.to, err)
		}
		client.Close()
	}
}
