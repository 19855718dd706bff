package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/reserve"
)

func (a *app) dnssecCommand() *cobra.Command {
	var zone *reserve.Name
	show := func(use, short string, text func(io.Writer, []control.ZoneKeys)) *cobra.Command {
		return zoneFlag(a.withJSON(command(use, short, func(ctx context.Context, _ []string) error {
			return query(ctx, a, control.Keys, zone, text)
		})), &zone)
	}
	return group("dnssec", "Show and roll the zones' keys",
		show("ds", "Print the DS records for the parent zone", printDS),
		show("keys", "List the keys, and what happens to them next", printKeys),
		show("anchor", "Print a trust-anchors file, for delv -a", printAnchors),
		a.rollCommand())
}

func printDS(w io.Writer, zones []control.ZoneKeys) {
	for _, z := range zones {
		for _, ds := range z.DS {
			fmt.Fprintln(w, ds)
		}
	}
}

func printAnchors(w io.Writer, zones []control.ZoneKeys) {
	fmt.Fprintln(w, "trust-anchors {")
	for _, z := range zones {
		for _, r := range z.DS {
			if ds, ok := r.RR().(*dns.DS); ok {
				fmt.Fprintf(w, "  %q static-ds %d %d %d %q;\n", z.Zone.FQDN(), ds.KeyTag, ds.Algorithm, ds.DigestType, strings.ToUpper(ds.Digest))
			}
		}
	}
	fmt.Fprintln(w, "};")
}

func printKeys(w io.Writer, zones []control.ZoneKeys) {
	yes := map[bool]string{true: "yes", false: "no"}
	for _, z := range zones {
		fmt.Fprintf(w, "zone %s, with %s\nROLE\tTAG\tALGORITHM\tPUBLISHED\tSIGNS\n", z.Zone, z.Denial)
		for _, k := range z.Keys {
			fmt.Fprintf(w, "%s\t%d\t%s\t%s\t%s\n", k.Role, k.Tag, k.Algorithm, yes[k.Published], yes[k.Signs])
		}
		switch next := z.Next; {
		case next.NeedsOperator:
			fmt.Fprintln(w, `next: give the parent the DS from "stld dnssec ds"; once it is published, run "stld dnssec roll --ds-published"`)
		case !next.At.IsZero():
			fmt.Fprintf(w, "next: %s, at %s\n", next.What, reserve.At(next.At))
		case next.What != "":
			fmt.Fprintf(w, "next: %s, which is under way\n", next.What)
		}
	}
}

func (a *app) rollCommand() *cobra.Command {
	var request control.Rollover
	var published bool
	c := command("roll [zsk|ksk|algorithm] [ALGORITHM]", "Start a rollover, or say that the parent has the new DS", func(ctx context.Context, args []string) error {
		switch {
		case published:
		case len(args) == 0 || (len(args) == 2) != strings.EqualFold(args[0], string(dnssec.RollAlgorithm)):
			return errors.New(`say what to roll: "zsk", "ksk", or "algorithm" with p256, ed25519 or rsasha256`)
		case len(args) == 2:
			if err := request.Algorithm.UnmarshalText([]byte(args[1])); err != nil {
				return err
			}
			fallthrough
		default:
			request.Kind = dnssec.Rollover(strings.ToLower(args[0]))
		}
		return query(ctx, a, control.Roll, request, printKeys)
	})
	c.Flags().BoolVar(&published, "ds-published", false, "the parent publishes the new DS, so the old key can go")
	return zoneFlag(a.withJSON(c), &request.Zone)
}
