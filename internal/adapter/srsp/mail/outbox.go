// Package mail is SRSP's post office: an SMTP listener for one address, and an outbox that survives a crash.
package mail

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/seal"
	"github.com/shared-tld/stld/reserve"
)

const (
	maxWaiting = 10_000
	firstPause = 5 * time.Second
	maxPause   = time.Hour
	// Patience is how long a letter is tried.
	Patience = 5 * 24 * time.Hour
)

// Outbox keeps letters in the registry's notes until the relay has taken them, so every node of a
// cluster knows them, and any may send them. A crash at the wrong moment sends one twice, never not at all.
type Outbox struct {
	Registry reserve.Registry
	// Seal hides the letters, which may quote a contact's secret.
	Seal *seal.Key
	From Address
	// Relay is a HOST:PORT. With none, letters wait until there is one, or their time is up.
	Relay string
	Log   *slog.Logger
}

// letter is some mails for one recipient, which go out in order.
type letter struct {
	To     Address         `cbor:"1,keyasint"`
	Mails  []seal.Sealed   `cbor:"2,keyasint"`
	Posted reserve.Instant `cbor:"3,keyasint"`
	Tries  int             `cbor:"4,keyasint,omitempty"`
}

const outboxNotes reserve.NoteName = "outbox/"

// dueAt starts the name of a letter's note, so that those that are due come first.
func dueAt(at reserve.Instant) reserve.NoteName {
	return outboxNotes + reserve.NoteName(fmt.Sprintf("%016x", int64(at)))
}

func (l *letter) note(due reserve.Instant) reserve.SetNote {
	return reserve.SetNote{Name: dueAt(due) + reserve.NoteName(rand.Text()), Value: codec.Encode(l)}
}

var errFull = fmt.Errorf("%d letters are waiting for the mail relay", maxWaiting)

// Post returns once the mails are durable. Any notes given change with that, or nothing does.
func (o *Outbox) Post(ctx context.Context, to Address, mails []Mail, notes ...reserve.Operation) error {
	l := letter{To: to}
	err := o.Registry.Read(func(view *reserve.View) error {
		if l.Posted = view.Now(); view.CountNotes(outboxNotes) >= maxWaiting {
			return errFull
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, m := range mails {
		l.Mails = append(l.Mails, o.Seal.Seal(m.compose(o.From, to, l.Posted.Time())))
	}
	return o.Keep(ctx, append(notes, l.note(l.Posted))...)
}

// Keep changes notes. It returns a [reserve.Refusal] if another node has changed one first.
func (o *Outbox) Keep(ctx context.Context, notes ...reserve.Operation) error {
	outcome, err := o.Registry.Submit(ctx, reserve.Update{By: reserve.Operator, Operations: notes, Aside: true, Evidence: reserve.Evidence{Door: "outbox"}})
	if err == nil && outcome.Refusal != nil {
		return outcome.Refusal
	}
	return err
}

// Flush tries each letter that is due.
func (o *Outbox) Flush(ctx context.Context) error {
	for {
		var due reserve.SetNote
		var now reserve.Instant
		err := o.Registry.Read(func(view *reserve.View) error {
			now = view.Now()
			until := now
			if o.Relay == "" {
				until = now.Add(-Patience)
			}
			for name, value := range view.Notes(outboxNotes) {
				if name < dueAt(until+1) {
					due = reserve.SetNote{Name: name, Was: value}
				}
				break
			}
			return nil
		})
		if err != nil || due.Name == "" {
			return err
		}
		if err := o.try(ctx, due, now); err != nil && !errors.As(err, new(*reserve.Refusal)) {
			return err
		}
	}
}

// try is given the operation that removes a letter.
func (o *Outbox) try(ctx context.Context, remove reserve.SetNote, now reserve.Instant) error {
	l, err := codec.Decode[letter](remove.Was)
	if err != nil {
		o.Log.Error("dropped a damaged letter", "error", err)
		return o.Keep(ctx, remove)
	}
	if now.Sub(l.Posted) >= Patience {
		o.Log.Error("gave up on a letter", "to", l.To, "tries", l.Tries)
		return o.Keep(ctx, remove)
	}
	// The next try is booked before this one, which also tells the other nodes to leave the letter alone.
	next := now.Add(min(firstPause<<min(l.Tries, 10), maxPause))
	l.Tries++
	booked := l.note(next)
	if err := o.Keep(ctx, remove, booked); err != nil {
		return err
	}
	if err := o.send(ctx, l); isPermanent(err) {
		o.Log.Error("the mail relay refused a letter for good", "to", l.To, "error", err)
	} else if err != nil {
		o.Log.Warn("cannot send a letter yet", "to", l.To, "next", next, "error", err)
		return nil
	}
	return o.Keep(ctx, reserve.SetNote{Name: booked.Name, Was: booked.Value})
}

// Mail is a MIME entity, with what its header is to say.
type Mail struct {
	Subject, InReplyTo string
	Entity             []byte
}

func (m Mail) compose(from, to Address, at time.Time) []byte {
	var out []byte
	for _, field := range [][2]string{
		{"From", "<" + string(from) + ">"}, {"To", "<" + string(to) + ">"}, {"Subject", m.Subject}, {"Date", at.Format(time.RFC1123Z)},
		{"Message-ID", "<" + rand.Text() + "@" + from.domain() + ">"}, {"In-Reply-To", m.InReplyTo},
		{"Auto-Submitted", "auto-generated"}, {"MIME-Version", "1.0"},
	} {
		if value := field[1]; value != "" && len(value) < 900 && !strings.ContainsFunc(value, isUnprintable) {
			out = fmt.Appendf(out, "%s: %s\r\n", field[0], value)
		}
	}
	return append(out, m.Entity...)
}
