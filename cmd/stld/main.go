// Command stld is a registry for a top-level domain that competing registrars share.
package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	if err := newRoot().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "stld:", err)
		if next := hint.Of(err); next != "" {
			fmt.Fprintln(os.Stderr, "hint:", next)
		}
		os.Exit(1)
	}
}

// app is what all commands share.
type app struct {
	dir  string
	json bool
	root *cobra.Command
}

// part is a protocol or a service that stands beside the core. Each has a file here that wires it.
type part struct {
	// open starts it in a server.
	open func(*server) error
	// commands adds its commands, with [app.add].
	commands func(*app)
	// handlers are its operator commands, as the control socket runs them.
	handlers []control.Handler
}

func parts() []part {
	return []part{
		whoisPart(), rrpPart(), srrpPart(), srspPart(), eppPart(), irisPart(), rdapPart(), portalPart(), escrowPart(),
		recoveryPart(), metricsPart(),
	}
}

// The headings of the help.
const (
	operatorGroup  = "operator"
	registrarGroup = "registrar"
)

func newRoot() *cobra.Command {
	a := &app{root: &cobra.Command{
		Use:   "stld",
		Short: "A registry for a top-level domain that competing registrars share",
		Long: "stld is a registry for a top-level domain that competing registrars share.\n" +
			`To see it work, run "stld sandbox".`,
		SilenceErrors: true, SilenceUsage: true, Version: version(),
	}}
	a.root.PersistentFlags().StringVar(&a.dir, "dir", cmp.Or(os.Getenv("STLD_DIR"), "./stld-data"), "the registry's folder (or STLD_DIR)")
	a.root.SetFlagErrorFunc(usageError)
	a.root.AddGroup(&cobra.Group{ID: operatorGroup, Title: "For the operator:"}, &cobra.Group{ID: registrarGroup, Title: "For registrars, and anyone:"})
	a.add(operatorGroup, a.sandboxCommand(), a.initCommand(), a.serveCommand(), a.registrarCommand(), a.invoiceCommand(), a.secondaryCommand(),
		a.importCommand(), a.exportCommand(), a.recordCommand(), a.statusCommand(), a.showCommand(), a.historyCommand(), a.checkCommand(),
		a.nameCommand(), a.dnssecCommand(), a.clusterCommand())
	a.add(registrarGroup, append(a.clientCommands(), group("send", "Send a request from a file in one of the registrars' protocols"))...)
	a.root.AddCommand(versionCommand(), a.manpagesCommand())
	for _, p := range parts() {
		if p.commands != nil {
			p.commands(a)
		}
	}
	return a.root
}

// add puts commands under a heading of the help or, if there is a command of that name, under that.
func (a *app) add(under string, commands ...*cobra.Command) {
	parents := a.root.Commands()
	i := slices.IndexFunc(parents, func(c *cobra.Command) bool { return c.Name() == under })
	for _, command := range commands {
		if a.root.ContainsGroup(under) {
			command.GroupID = under
			a.root.AddCommand(command)
		} else {
			parents[i].AddCommand(command)
		}
	}
}
