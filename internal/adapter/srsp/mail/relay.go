package mail

import (
	"bytes"
	"context"
	"errors"
	"net"
	"time"

	"github.com/emersion/go-smtp"
)

// relayTime bounds one whole conversation with the relay.
const relayTime = time.Minute

func (o *Outbox) send(ctx context.Context, l *letter) error {
	ctx, cancel := context.WithTimeout(ctx, relayTime)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", o.Relay)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	client := smtp.NewClient(conn)
	if err := client.Hello(o.From.domain()); err != nil {
		return errors.New("the relay does not talk: " + err.Error()) // which is no verdict on this letter, whatever the code
	}
	for _, sealed := range l.Mails {
		text, err := o.Seal.Open(sealed)
		if err != nil {
			return err
		}
		if err := client.SendMail(string(o.From), []string{string(l.To)}, bytes.NewReader(text)); err != nil {
			return err
		}
	}
	_ = client.Quit() // the relay has the mails
	return nil
}

func isPermanent(err error) bool {
	answer, ok := errors.AsType[*smtp.SMTPError](err)
	return ok && answer.Code >= 500
}
