package srsp

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/mail"
	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/reserve"
)

const (
	// maxAnswers is how often one signed request is answered by mail. The signature does not
	// cover Reply-To, so whoever has seen a request could otherwise aim the registry's mail at anyone.
	maxAnswers    = 5
	maxRemembered = 1 << 16
	roundsEvery   = 250 * time.Millisecond
)

// Mailroom is SRSP by mail (3.1).
type Mailroom struct {
	*Service
	Outbox *mail.Outbox

	// noticed is an update as of which no notice was waiting. Only [Mailroom.Dispatch] uses it.
	noticed reserve.Sequence

	mu       sync.Mutex
	answered map[[sha256.Size]byte]int
}

// Receive carries out the request in a mail, and returns once the ack and the reply are in the outbox.
// It returns a [mail.Rejection] for a mail that gets neither.
func (m *Mailroom) Receive(ctx context.Context, text []byte) error {
	err := m.receive(ctx, text)
	if failure, ok := errors.AsType[*problem](err); ok {
		m.Log.Info("discarded a mail", "door", Door, "reason", failure.Text)
		return mail.Rejection{Reason: fmt.Sprintf("%d %s", failure.Code, failure.Text)}
	}
	return err
}

func (m *Mailroom) receive(ctx context.Context, text []byte) error {
	whole, err := pgpmime.NewReader(bytes.NewReader(text), mail.MaxSize).Next()
	if err != nil {
		return framingProblem(err)
	}
	to, err := mail.ReplyAddress(whole.Header)
	if err != nil {
		return framingProblem(err)
	}
	message, err := whole.WithoutMailHeader()
	if err != nil {
		return framingProblem(err)
	}
	r, reply, err := m.take(ctx, message)
	if err != nil {
		return err
	}
	if failure := checkAge(r.signed.Signature, maxAge, m.Now()); failure != nil {
		return failure // it is a repeat, or it would have been refused
	}
	if m.count(r, +1) > maxAnswers {
		return problemf(untimely, "this request has been answered %d times: sign it again", maxAnswers)
	}
	messages, err := m.sign(reply)
	if err == nil {
		id := whole.Header.Get("Message-Id")
		err = m.Outbox.Post(ctx, to, []mail.Mail{
			{Subject: "SRSP ack " + string(r.transaction()), InReplyTo: id, Entity: messages[0]},
			{Subject: "SRSP reply " + string(r.transaction()), InReplyTo: id, Entity: messages[1]},
		})
	}
	if err != nil {
		m.count(r, -1)
	}
	return err
}

// count adds to the answers to a request, which is known by what was signed: all else in a mail can be altered.
func (m *Mailroom) count(r *request, step int) int {
	key := sha256.Sum256(fmt.Appendf(nil, "%d %s", r.signed.Signature.Created.Unix(), r.signed.Content.Raw))
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.answered == nil || len(m.answered) >= maxRemembered {
		m.answered = map[[sha256.Size]byte]int{}
	}
	m.answered[key] += step
	return m.answered[key]
}

// Dispatch posts the notices of transfers, and tries the letters that are due. Calls must not overlap.
func (m *Mailroom) Dispatch(ctx context.Context) error {
	return errors.Join(m.postNotices(ctx), m.Outbox.Flush(ctx))
}

// Run dispatches until the context ends.
func (m *Mailroom) Run(ctx context.Context) error {
	for failing := false; ; {
		err := m.Dispatch(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			m.Log.Warn("mail must wait", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(roundsEvery):
		}
	}
}
