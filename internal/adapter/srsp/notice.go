package srsp

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/shared-tld/stld/internal/adapter/srsp/mail"
	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/reserve"
)

// noticesPerMail keeps the move of a whole registrar from being a mail for each name.
const noticesPerMail = 500

// notice is the messages in a registrar's queue that it has not been mailed.
type notice struct {
	to    mail.Address
	lines payload.Fields
	// mailed moves the note of how far the queue has been read.
	mailed reserve.SetNote
}

// postNotices tells registrars of transfers (1.1.3), through whichever door those went. The messages stay in their queues.
func (m *Mailroom) postNotices(ctx context.Context) error {
	if m.Outbox.Relay == "" {
		return nil
	}
	var notices []notice
	err := m.Registry.Read(func(view *reserve.View) error {
		if view.Sequence() == m.noticed {
			return nil
		}
		for registrar := range view.Registrars() {
			if to, err := mail.ParseAddress(registrar.Email); err == nil {
				if n := unmailed(view, registrar.ID, to); n.mailed.Value != nil {
					notices = append(notices, n)
				}
			}
		}
		if len(notices) == 0 {
			m.noticed = view.Sequence()
		}
		return nil
	})
	for _, n := range notices {
		if err == nil {
			err = m.postNotice(ctx, n)
		}
	}
	if errors.As(err, new(*reserve.Refusal)) {
		return nil // another node was first
	}
	return err
}

func unmailed(view *reserve.View, id reserve.RegistrarID, to mail.Address) notice {
	n := notice{to: to, mailed: reserve.SetNote{Name: reserve.NoteName("mailed/" + id)}}
	n.mailed.Was = view.Note(n.mailed.Name)
	last, _ := strconv.ParseUint(string(n.mailed.Was), 10, 64) // with no note, the queue is read from its start
	for message := range view.Messages(id, reserve.ID(last+1)) {
		if len(n.lines) == noticesPerMail {
			break
		}
		// What piled up before there was a relay or an address is no news.
		if n.mailed.Value = fmt.Append(nil, message.ID); view.Now().Sub(message.At) < mail.Patience {
			n.lines.Add(fmt.Sprint("Notice-", message.ID), payload.Date(message.At.Time())+" "+message.Text())
		}
	}
	return n
}

func (m *Mailroom) postNotice(ctx context.Context, n notice) error {
	if len(n.lines) == 0 {
		return m.Outbox.Keep(ctx, n.mailed)
	}
	signed, err := pgpmime.Sign(pgpmime.Plain(n.lines.String()), m.Signer, m.Now())
	if err != nil {
		return err
	}
	return m.Outbox.Post(ctx, n.to, []mail.Mail{{Subject: "Transfer notice", Entity: signed}}, n.mailed)
}
