package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/reserve"
)

func (a *app) statusCommand() *cobra.Command {
	return a.withJSON(command("status", "Show the registry's state, and what needs attention", func(ctx context.Context, _ []string) error {
		return query(ctx, a, control.Status, control.None{}, func(w io.Writer, r control.Report) {
			fields(w, "server", map[bool]string{true: "running", false: "not running"}[r.Serving])
			for _, z := range r.Zones {
				fields(w, "zone "+z.Name.String(), fmt.Sprintf("serial %d, signed until %s at least", z.Serial, reserve.At(z.SignaturesExpire)))
			}
			fields(w, "names", fmt.Sprintf("%d, of which %d reserved", r.Names, r.Reservations), "registrars", fmt.Sprint(r.Registrars),
				"updates", fmt.Sprintf("%d, in %d journal entries", r.Sequence, r.Entry))
			for _, text := range r.Attention {
				fields(w, "attention", text)
			}
			if len(r.Attention) == 0 {
				fields(w, "attention", "none needed")
			}
		})
	}))
}

func (a *app) checkCommand() *cobra.Command {
	return a.withJSON(command("check", "Verify the store, the zones and their signatures against each other", func(ctx context.Context, _ []string) error {
		names, err := withProgress(ctx, a, control.Check, control.None{}, io.Discard)
		if err != nil {
			return err
		}
		return emit(a, map[string]int{"names": names}, func(w io.Writer) {
			fmt.Fprintf(w, "ok: %d names; store, ledgers, zones and signatures agree\n", names)
		})
	}))
}

// onName makes a command whose first argument is a domain name.
func onName(use, short string, run func(ctx context.Context, name reserve.Name, rest []string) error) *cobra.Command {
	return command(use, short, func(ctx context.Context, args []string) error {
		name, err := reserve.ParseName(args[0])
		if err != nil {
			return err
		}
		return run(ctx, name, args[1:])
	})
}

func (a *app) showCommand() *cobra.Command {
	return a.withJSON(onName("show NAME", "Show what the registry holds for a name", func(ctx context.Context, name reserve.Name, _ []string) error {
		shown, err := call(ctx, a, control.Show, name)
		if err != nil {
			return err
		}
		return emit(a, struct {
			control.Shown
			*reserve.Domain
			Name reserve.Name `json:"name"`
		}{shown, shown.Domain, name}, func(w io.Writer) { printShown(w, shown) })
	}))
}

func printShown(w io.Writer, shown control.Shown) {
	fields(w, "name", shown.Name.String(), "status", string(shown.Status), "reason", shown.Unavailable)
	if d := shown.Domain; d != nil {
		fields(w, "registrar", string(d.Holder), "statuses", strings.Join(d.Statuses(), ", "), "created", d.Created.String(), "expires", d.Expires.String())
		if d.PhaseEnds != 0 {
			fields(w, "status ends", d.PhaseEnds.String())
		}
		if d.Transfer.IsPending() {
			fields(w, "transfer", fmt.Sprintf("to %s, pending until %s", d.Transfer.Gainer, d.Transfer.Decided))
		}
	}
	for _, r := range shown.Records {
		fields(w, "record", r.String())
	}
}

func (a *app) historyCommand() *cobra.Command {
	var key string
	c := command("history [NAME]", "List each change to a name, or all that one key did", func(ctx context.Context, args []string) error {
		if (len(args) == 0) == (key == "") {
			return errors.New("give either a NAME or --key")
		}
		if key != "" {
			return query(ctx, a, control.Requests, key, printHistory)
		}
		name, err := reserve.ParseName(args[0])
		if err != nil {
			return err
		}
		return query(ctx, a, control.History, name, printHistory)
	})
	c.Flags().StringVar(&key, "key", "", "a key's `name` or PGP fingerprint")
	return a.withJSON(c)
}

func printHistory(w io.Writer, changes []control.Change) {
	for _, c := range changes {
		var words []string
		for _, action := range c.Actions {
			words = append(words, string(action))
		}
		for _, name := range c.Names {
			words = append(words, name.String())
		}
		through := string(c.Door)
		if c.Command != "" {
			through += " " + strconv.Quote(c.Command)
		}
		fmt.Fprintf(w, "; #%d %s %s by %s through %s\n", c.Sequence, c.At, strings.Join(words, ", "), c.By, through)
		if c.Verifies != nil && *c.Verifies {
			fmt.Fprintf(w, "; the request, signed with key %s, verifies\n", c.Key)
		} else if c.Verifies != nil {
			fmt.Fprintf(w, "; the request, signed with key %s, DOES NOT VERIFY: %s\n", c.Key, c.Fault)
		}
		if c.Refused != "" {
			fmt.Fprintf(w, "; refused: %q\n", c.Refused)
		}
		for _, r := range c.Removed {
			fmt.Fprintln(w, "update delete", r)
		}
		for _, r := range c.Added {
			fmt.Fprintln(w, "update add", r)
		}
		fmt.Fprintln(w)
	}
	if len(changes) == 0 {
		fmt.Fprintln(w, "; no changes")
	}
}
