package main

import "github.com/spf13/cobra"

func (a *app) clusterCommand() *cobra.Command {
	return group("cluster", "Run the master on several nodes")
}

func (s *server) joinCluster() error { return nil }
