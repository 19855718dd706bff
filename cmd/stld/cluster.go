package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/shared-tld/stld/internal/cluster"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/master"
)

func (s *server) joinCluster() error {
	if !control.IsNode(s.config.Dir) {
		return nil
	}
	node, err := cluster.Start(s.ctx, s.master, s.config, s.log)
	if err != nil {
		return err
	}
	s.cluster, s.leave = node, node.Close
	s.run(func(ctx context.Context) error {
		select {
		case err := <-node.Failed():
			return err
		case <-ctx.Done():
			return nil
		}
	})
	return nil
}

func (a *app) clusterCommand() *cobra.Command {
	var place cluster.Place
	placed := func(c *cobra.Command) *cobra.Command {
		c.Flags().StringVar(&place.Address, "addr", "", "the `HOST:PORT` at which the other nodes reach this one")
		c.Flags().StringVar(&place.Listen, "listen", "", "the `HOST:PORT` to bind, if that is another")
		return required(c, "addr")
	}
	done := func(err error, text string) error {
		if err == nil {
			fmt.Println(text)
		}
		return err
	}
	return group("cluster", "Run the master on three or five nodes",
		placed(command("init", "Turn a stopped registry into the first node", func(context.Context, []string) error {
			err := withMaster(a.dir, func(*master.Master) error { return cluster.Init(a.dir, place) })
			return done(err, "this is the first node\n"+`next: run "stld serve", and then "stld cluster invite" for each new node`)
		})),
		command("invite", "Print a token with which one new node can join, within a day", func(ctx context.Context, _ []string) error {
			token, err := call(ctx, a, control.Invite, control.None{})
			return done(err, token)
		}),
		placed(command("join TOKEN", "Prepare a new folder as a node", func(ctx context.Context, args []string) error {
			err := fillFolder(a.dir, nil, func(scratch string) error { return cluster.Join(ctx, scratch, args[0], place) })
			return done(err, "copied the registry\n"+`next: check the listeners in stld.toml, and run "stld serve"`)
		})),
		a.withJSON(command("status", "List the nodes", func(ctx context.Context, _ []string) error {
			return query(ctx, a, control.Members, control.None{}, func(w io.Writer, members []control.Member) {
				fmt.Fprintln(w, "NODE\tROLE\tENTRY\tPROBLEM")
				for _, m := range members {
					fmt.Fprintf(w, "%s\t%s\t%d\t%s\n", m.Address, map[bool]string{true: "leader", false: "follower"}[m.Leader], m.Entry, m.Problem)
				}
			})
		})),
		command("remove HOST:PORT", "Take a node out of the cluster", func(ctx context.Context, args []string) error {
			_, err := call(ctx, a, control.RemoveMember, args[0])
			return done(err, "removed the node "+args[0])
		}),
		command("recover", "After the majority is lost for good, make this stopped node a cluster of one", func(ctx context.Context, _ []string) error {
			err := withMaster(a.dir, func(m *master.Master) error { return cluster.Recover(ctx, a.dir, m) })
			return done(err, "this node is now the whole cluster; never start the others' folders again\n"+`next: run "stld serve", and invite new nodes`)
		}),
	)
}
