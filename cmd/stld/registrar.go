package main

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/reserve"
)

func (a *app) registrarCommand() *cobra.Command {
	suspend := func(use, short, done string, suspended bool) *cobra.Command {
		return command(use, short, func(ctx context.Context, args []string) error {
			return a.editRegistrar(ctx, control.RegistrarEdit{ID: args[0], Suspended: &suspended}, done)
		})
	}
	return group("registrar", "Admit registrars, and manage their credentials and accounts",
		a.registrarAdd(), a.registrarSet(), a.registrarRotate(), a.registrarRevoke(), a.registrarDeposit(), a.registrarMessages(), a.registrarMove(),
		suspend("suspend ID", "Refuse a registrar's requests; its names stay as they are", "suspended", true),
		suspend("resume ID", "End a suspension", "resumed", false),
		a.withJSON(command("list", "List the registrars", func(ctx context.Context, _ []string) error {
			return query(ctx, a, control.Registrars, control.None{}, func(w io.Writer, all []control.Registrar) {
				fmt.Fprintln(w, "ID\tSTATE\tBALANCE\tRWHOIS\tNAME")
				for _, r := range all {
					fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", r.ID, stateOf(r), r.Balance, r.RWhois, r.Name)
				}
			})
		})),
		a.withJSON(command("show ID", "Show a registrar, its account and its credentials", func(ctx context.Context, args []string) error {
			return query(ctx, a, control.ShowRegistrar, args[0], printRegistrar)
		})),
	)
}

func stateOf(r control.Registrar) string {
	if r.Suspended {
		return "suspended"
	}
	return "active"
}

// fields prints pairs of a label and a value, but not the empty ones.
func fields(w io.Writer, pairs ...string) {
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			fmt.Fprintf(w, "%s:\t%s\n", pairs[i], pairs[i+1])
		}
	}
}

func printRegistrar(w io.Writer, r control.Registrar) {
	fields(w, "registrar", string(r.ID), "name", r.Name, "aliases", strings.Join(r.Aliases, ", "), "state", stateOf(r),
		"admitted", r.Created.String(), "rwhois", r.RWhois, "rdap", r.RDAP, "email", r.Email,
		"balance", r.Balance.String(), "credit limit", r.CreditLimit.String(), "pays premium prices", strconv.FormatBool(r.Premium),
		"open reservations", strconv.Itoa(r.Reservations), "messages", strconv.Itoa(r.Messages))
	for _, c := range r.Credentials {
		state := "valid"
		if c.Revoked != 0 {
			state = "revoked " + c.Revoked.String()
		}
		fields(w, string(c.Kind), strings.TrimSpace(fmt.Sprintf("%s (generation %d, %s)", c.Name, c.Generation+1, state)))
	}
}

func (a *app) editRegistrar(ctx context.Context, edit control.RegistrarEdit, done string) error {
	if _, err := call(ctx, a, control.EditRegistrar, edit); err != nil {
		return err
	}
	fmt.Printf("%s registrar %s\n", done, edit.ID)
	return nil
}

// detailFlags adds the flags for a registrar's details.
func detailFlags(c *cobra.Command, e *control.RegistrarEdit) {
	text := func(target **string, kind string) optional[string] {
		return optional[string]{target, func(text string) (string, error) { return text, nil }, kind}
	}
	c.Flags().Var(text(&e.Name, "text"), "name", "its name in whois")
	c.Flags().Var(text(&e.RWhois, "host:port"), "rwhois", "its RWhois server, to which whois refers")
	c.Flags().Var(text(&e.RDAP, "url"), "rdap", "its RDAP service")
	c.Flags().Var(text(&e.Email, "address"), "email", "where notices of transfers go")
	c.Flags().Var(textFlag(&e.CreditLimit, "amount"), "credit-limit", "how far below zero its balance may go")
	c.Flags().VarPF(optional[bool]{&e.Premium, strconv.ParseBool, "bool"}, "premium", "", "it pays premium prices without naming them").NoOptDefVal = "true"
	var aliases []string
	c.Flags().Var(optional[[]string]{&e.Aliases, func(alias string) ([]string, error) {
		if alias != "" {
			aliases = append(aliases, alias)
		}
		return append([]string{}, aliases...), nil
	}, "name"}, "alias", "another ID by which it may log in; repeat it for several, which replace the old")
}

func (a *app) registrarAdd() *cobra.Command {
	edit, keys := control.RegistrarEdit{New: true, Issue: true}, &ownKeys{}
	var out string
	c := command("add ID", "Admit a registrar, and write its credentials", func(ctx context.Context, args []string) error {
		return a.issue(ctx, args[0], edit, keys, out, "admitted")
	})
	c.Example = "  stld registrar add alpha --name 'Alpha Names' --rwhois rwhois.alpha.test:4321 --out ./alpha"
	c.Flags().StringVar(&out, "out", ".", "the `folder` for its credentials")
	detailFlags(c, &edit)
	keys.flags(c)
	return c
}

func (a *app) registrarSet() *cobra.Command {
	edit, keys := control.RegistrarEdit{}, &ownKeys{}
	c := command("set ID", "Change a registrar's details, or add public keys of its own", func(ctx context.Context, args []string) (err error) {
		if edit.Own, err = keys.read(); err != nil {
			return err
		}
		edit.ID = args[0]
		return a.editRegistrar(ctx, edit, "changed")
	})
	c.Flags().StringArrayVar(&edit.Legacy, "allow-legacy", nil, "let the PGP key with this `fingerprint` use DSA and SHA-1")
	detailFlags(c, &edit)
	keys.flags(c)
	return c
}

func (a *app) registrarRotate() *cobra.Command {
	keys := &ownKeys{}
	var out string
	var revoke bool
	c := command("rotate ID", "Give a registrar new credentials, valid beside the old until those are revoked", func(ctx context.Context, args []string) error {
		if revoke {
			return a.editRegistrar(ctx, control.RegistrarEdit{ID: args[0], RevokeOld: true}, "revoked the old credentials of")
		}
		err := a.issue(ctx, args[0], control.RegistrarEdit{Issue: true}, keys, out, "gave new credentials to")
		if err == nil {
			fmt.Printf("next: once it uses them, run \"stld registrar rotate %s --revoke-old\"\n", args[0])
		}
		return err
	})
	c.Flags().StringVar(&out, "out", ".", "the `folder` for the new credentials")
	c.Flags().BoolVar(&revoke, "revoke-old", false, "end a rotation: keep only the newest credentials of each kind")
	keys.flags(c)
	return c
}

func (a *app) registrarRevoke() *cobra.Command {
	c := command("revoke ID CREDENTIAL...", "Revoke credentials at once, by name or by kind", func(ctx context.Context, args []string) error {
		return a.editRegistrar(ctx, control.RegistrarEdit{ID: args[0], Revoke: args[1:]}, "revoked those credentials of")
	})
	c.Long = c.Short + ".\nThe kinds are sig0, tsig, xfr, password, certificate, pgp and pgp-agent.\nWith a PGP master key go all the agent keys, which a thief may have enabled."
	return c
}

func registrarID(text string) reserve.RegistrarID { return reserve.RegistrarID(strings.ToLower(text)) }

func (a *app) registrarMove() *cobra.Command {
	return command("move FROM TO", "Move all of one registrar's names to another, at no charge", func(ctx context.Context, args []string) error {
		if _, err := a.do(ctx, "registrar move", reserve.MoveAll{From: registrarID(args[0]), To: registrarID(args[1])}); err != nil {
			return err
		}
		fmt.Printf("moved the names of %s to %s\n", args[0], args[1])
		return nil
	})
}
