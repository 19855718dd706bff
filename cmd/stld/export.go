package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/reserve"
)

func (a *app) exportCommand() *cobra.Command {
	var request control.Publication
	var signature string
	var since uint64
	c := command("export", "Write the signed zone, or the public data as CSV, to standard output", nil)
	c.RunE = func(c *cobra.Command, _ []string) error {
		if c.Flags().Changed("since") {
			request.CSV, request.Since = true, new(reserve.Sequence(since))
		}
		return a.export(c.Context(), request, signature)
	}
	c.Flags().BoolVar(&request.CSV, "csv", false, "write each name's public data as CSV")
	c.Flags().Uint64Var(&since, "since", 0, "write as CSV only the names that changed after this `sequence` number")
	c.Flags().StringVar(&signature, "signature", "", "write a detached PGP signature to this `file`")
	return zoneFlag(c, &request.Zone)
}

func (a *app) export(ctx context.Context, request control.Publication, signature string) error {
	if _, err := os.Lstat(signature); err == nil {
		return hint.With(fmt.Errorf("%s exists", signature), "remove it, or name another file")
	}
	request.Sign = signature != ""
	exported, err := call(ctx, a, control.Export, request)
	if err != nil {
		return err
	}
	if request.CSV {
		fmt.Fprintf(os.Stderr, "wrote %d names; for what changes next, use --since %d\n", exported.Names, exported.Sequence)
	}
	if request.Sign {
		return master.WriteSynced(signature, exported.Signature, 0o644)
	}
	return nil
}
