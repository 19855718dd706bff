package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// manpagesCommand is for building packages.
func (a *app) manpagesCommand() *cobra.Command {
	c := command("manpages DIR", "Write a man page for each command", func(_ context.Context, args []string) error {
		a.root.DisableAutoGenTag = true
		return doc.GenManTree(a.root, &doc.GenManHeader{Source: "stld", Manual: "stld manual"}, args[0])
	})
	c.Hidden = true
	return c
}
