package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/escrow"
	"github.com/shared-tld/stld/internal/pgp"
)

func escrowPart() part {
	return part{
		open: func(s *server) error {
			s.run(func(ctx context.Context) error { escrow.Schedule(ctx, s.master, s.config.Dir, s.log); return nil })
			return nil
		},
		commands: func(a *app) {
			a.add(operatorGroup, group("escrow", "Make and verify escrow deposits, and make a registry from them",
				a.escrowDeposit(), a.escrowKey(), a.escrowVerify(), a.escrowRebuild()))
		},
		handlers: []control.Handler{makeDeposit, registryKey},
	}
}

var makeDeposit = control.Command[escrow.Type, escrow.Summary]{
	Name: "deposit",
	Run: func(ctx context.Context, s *control.Session, wanted escrow.Type) (escrow.Summary, error) {
		settings, err := config.Load(s.Config.Dir) // the agent may be newer than the server
		if err != nil {
			return escrow.Summary{}, err
		}
		return escrow.Depositor{Master: s.Master, Settings: settings}.Deposit(ctx, wanted, s.Progress)
	},
}

// registryKey returns the registry's PGP key with its private parts, so that verifying takes none of the
// server's memory. Whoever may use the socket may read the folder, and so has the key already.
var registryKey = control.Command[control.None, []byte]{
	Name: "escrow key",
	Run: func(_ context.Context, s *control.Session, _ control.None) ([]byte, error) {
		key, err := s.Master.PGPKey()
		if err != nil {
			return nil, err
		}
		var out bytes.Buffer
		err = key.SerializePrivateWithoutSigning(&out, nil)
		return out.Bytes(), err
	},
}

func (a *app) escrowDeposit() *cobra.Command {
	var full, differential bool
	c := command("deposit", "Write a deposit, signed and encrypted, into the escrow folder", func(ctx context.Context, _ []string) error {
		var wanted escrow.Type
		switch {
		case full && differential:
			return errors.New("give --full or --diff, not both")
		case full:
			wanted = escrow.Full
		case differential:
			wanted = escrow.Differential
		}
		made, err := withProgress(ctx, a, makeDeposit, wanted, io.Discard)
		if err != nil {
			return err
		}
		return emit(a, made, func(w io.Writer) {
			fmt.Fprintf(w, "wrote %s: %d objects and %d deletes, of a registry with %d names\n", made.File, made.Objects, made.Deletes, made.Names)
		})
	})
	c.Long = c.Short + ".\nThe first of a week, from Sunday, is full. The others hold what changed since the one before."
	c.Flags().BoolVar(&full, "full", false, "write everything")
	c.Flags().BoolVar(&differential, "diff", false, "write what changed since the last deposit")
	return a.withJSON(c)
}

func (a *app) escrowKey() *cobra.Command {
	return command("key", "Print the public PGP key with which deposits are signed", func(ctx context.Context, _ []string) error {
		key, err := a.ownPGPKey(ctx)
		if err != nil {
			return err
		}
		public, err := pgp.Public(key)
		if err == nil {
			_, err = os.Stdout.Write(public)
		}
		return err
	})
}
