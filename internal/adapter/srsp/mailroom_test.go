package srsp

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/adapter/srsp/mail"
	"github.com/shared-tld/stld/internal/adapter/srsp/mail/mailtest"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

func (w *world) mailroom(relay *mailtest.Relay) *Mailroom {
	s := w.service()
	return &Mailroom{Service: s, Outbox: &mail.Outbox{Registry: s.Registry, Seal: s.Seal, From: "reg@nic.example", Relay: relay.Address, Log: s.Log}}
}

func TestMailIsAnsweredOnlyIfAuthenticAndOnlySoOften(t *testing.T) {
	w := newWorld(t)
	relay := mailtest.NewRelay(t)
	room := w.mailroom(relay)
	const header = "From: ops@alpha.test\r\nMessage-ID: <1@alpha.test>\r\n"
	message := w.sign(w.payload("alpha", "create domain", reservation), w.keys["alpha"])
	receive := func(header string, message []byte) error {
		return room.Receive(t.Context(), append([]byte(header), message...))
	}
	rejects := func(header string, message []byte) {
		t.Helper()
		before := len(relay.Mails())
		err := receive(header, message)
		if check(t, room.Dispatch(t.Context())); !errors.As(err, new(mail.Rejection)) || len(relay.Mails()) != before {
			t.Fatalf("got %v, and %d mails", err, len(relay.Mails())-before)
		}
	}
	unchanged := w.unchanged()
	rejects(header, bytes.Replace(message, []byte("kiwi"), []byte("kiwj"), 1))
	rejects(header+"\r\n", []byte("out of office\r\n"))
	rejects("Subject: from nobody\r\n", message)
	rejects(header, w.sign(w.payload("alpha", "query")+strings.Repeat("\n", MaxRequest/2), w.keys["alpha"]))
	unchanged()

	check(t, receive(header+"Reply-To: robot@alpha.test\r\n", message))
	check(t, room.Dispatch(t.Context()))
	mails, certificate := relay.Mails(), w.send(message).ok().Message
	if len(mails) != 2 || mails[0].To != "robot@alpha.test" || !strings.Contains(mails[0].Text, "Response-Type: ack") ||
		!strings.Contains(mails[1].Text, "In-Reply-To: <1@alpha.test>") || !strings.HasSuffix(mails[1].Text, string(certificate)) || !bytes.Contains(certificate, message) {
		t.Fatalf("%s", mails)
	}
	for range maxAnswers - 1 {
		check(t, receive(header, message))
	}
	check(t, room.Dispatch(t.Context()))
	rejects("From: victim@mail.test\r\n", message)
	room = w.mailroom(relay)
	w.Pass(2 * maxAge)
	rejects("From: victim@mail.test\r\n", message)
}

func TestTransferThroughAnyDoorIsMailedOnce(t *testing.T) {
	w := newWorld(t)
	relay := mailtest.NewRelay(t)
	w.EditRegistrar("alpha", func(r *reserve.Registrar) { r.Email = "ops@alpha.test" })
	w.create("alpha", "stale")
	w.Must(reserve.Operator, reserve.Move{Name: registrytest.Name("stale.example"), To: "beta"})
	w.Pass(mail.Patience)
	w.create("alpha", "kiwi")
	w.Must(reserve.Operator, reserve.Move{Name: registrytest.Name("kiwi.example"), To: "beta"})
	for range 2 {
		check(t, w.mailroom(relay).Dispatch(t.Context()))
	}
	if mails := relay.Mails(); len(mails) != 1 || mails[0].To != "ops@alpha.test" ||
		!strings.Contains(mails[0].Text, "transfer of kiwi.example from alpha to beta") || strings.Contains(mails[0].Text, "stale") {
		t.Fatalf("%s", mails)
	}
}
