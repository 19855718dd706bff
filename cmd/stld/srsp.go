package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/adapter/srsp"
	"github.com/shared-tld/stld/internal/adapter/srsp/mail"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/reserve"
)

func srspPart() part {
	control.Verifiers[srsp.Door] = func(s *control.Session, request reserve.Request, registrar *reserve.Registrar) error {
		return srsp.Reverify(request, registrar, s.Master.Seal)
	}
	return part{open: openSRSP, handlers: []control.Handler{pipeMail, replayCertificates}, commands: func(a *app) {
		a.add(operatorGroup, group("srsp", "Take SRSP requests from a mail server", a.srspMailCommand()), a.replayCommand())
		a.add("send", sendSRSPCommand())
	}}
}

// servingMailroom is the running server's, which the pipe shares with the SMTP listener.
var servingMailroom atomic.Pointer[srsp.Mailroom]

func newMailroom(settings *config.Config, m *master.Master, log *slog.Logger) (*srsp.Mailroom, error) {
	key, err := m.PGPKey()
	if err != nil {
		return nil, err
	}
	standard := strings.TrimRight("reg@nic."+m.Snapshot().Zones[0].Origin().String(), ".")
	from, err := mail.ParseAddress(cmp.Or(settings.MailAddress, standard))
	if err != nil {
		return nil, fmt.Errorf("%s: mail_address: %w", settings.Path(config.File), err)
	}
	if _, _, err := net.SplitHostPort(settings.MailRelay); err != nil && settings.MailRelay != "" {
		return nil, fmt.Errorf("%s: mail_relay: %q is not an address: write HOST:PORT", settings.Path(config.File), settings.MailRelay)
	}
	return &srsp.Mailroom{
		Service: &srsp.Service{Registry: m, Signer: pgp.NewSigner(key), Seal: m.Seal, Now: m.Now, Log: log},
		Outbox:  &mail.Outbox{Registry: m, Seal: m.Seal, From: from, Relay: settings.MailRelay, Log: log},
	}, nil
}

func mailroomOf(s *control.Session) (*srsp.Mailroom, error) {
	if s.Serving {
		return servingMailroom.Load(), nil
	}
	return newMailroom(s.Config, s.Master, slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})))
}

func openSRSP(s *server) error {
	room, err := newMailroom(s.config, s.master, s.log)
	if err != nil {
		return err
	}
	servingMailroom.Store(room)
	s.run(room.Run)
	if len(s.config.SMTP.Addresses) > 0 && s.config.MailRelay == "" {
		s.log.Warn(noRelay)
	}
	return errors.Join(
		s.listen(&s.config.SRSP, func(ctx context.Context, l net.Listener) error {
			return room.Serve(ctx, l, s.config.SessionIdle.Duration)
		}),
		s.listen(&s.config.SMTP, mail.Inbox{Address: room.Outbox.From, Receive: room.Receive, Log: s.log}.Serve),
	)
}

const noRelay = "replies to mail wait in the outbox until mail_relay is set in " + config.File

// pipeMail takes one mail, and returns what the mail server's log should hear of it.
var pipeMail = control.Command[[]byte, string]{Name: "srsp mail", Run: func(ctx context.Context, s *control.Session, text []byte) (string, error) {
	room, err := mailroomOf(s)
	if err != nil {
		return "", err
	}
	err = room.Receive(ctx, text)
	if rejection, ok := errors.AsType[mail.Rejection](err); ok {
		return "discarded the mail: " + rejection.Reason, nil
	}
	switch {
	case err != nil:
		return "", err
	case s.Config.MailRelay == "":
		return noRelay, nil
	case !s.Serving:
		if err := room.Dispatch(ctx); err != nil {
			return "the reply waits in the outbox: " + err.Error(), nil
		}
	}
	return "", nil
}}

// exitTryLater is EX_TEMPFAIL of sysexits.h. A mail server takes any other failure as a reason to bounce the mail.
const exitTryLater = 75

func (a *app) srspMailCommand() *cobra.Command {
	c := command("mail", "Take one mail from standard input, as a mail server's pipe gives it", func(ctx context.Context, _ []string) error {
		text, err := io.ReadAll(io.LimitReader(os.Stdin, 2*mail.MaxSize))
		var remark string
		if err == nil {
			_, _ = io.Copy(io.Discard, os.Stdin) // a pipe that closes early looks like a failure
			remark, err = call(ctx, a, pipeMail, text)
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "stld:", err)
			os.Exit(exitTryLater)
		}
		if remark != "" {
			fmt.Fprintln(os.Stderr, "stld:", remark)
		}
		return nil
	})
	c.Long = c.Short + ".\nIt exits with 75 if the mail server should try again, and otherwise with 0, also for a mail\nthat it discards: a bounce would go to an address that anyone can forge."
	return c
}
