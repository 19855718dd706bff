package control

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

// NodeFile marks a folder as that of a cluster's node.
const NodeFile = "node.json"

// IsNode reports whether a registry's folder is that of a cluster's node.
func IsNode(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, NodeFile))
	return err == nil
}

// Cluster is what commands need of a running node.
type Cluster interface {
	Members(ctx context.Context) []Member
	Invite(ctx context.Context) (token string, err error)
	Remove(ctx context.Context, address string) error
	// Health says why the node cannot take writes now.
	Health() error
}

// Member is one node, as another sees it.
type Member struct {
	Address string      `json:"address"`
	Leader  bool        `json:"leader"`
	Entry   store.Index `json:"entry"`
	// Problem says why the node cannot be reached, or that its policy differs.
	Problem string `json:"problem,omitempty"`
}

// ofNode makes a command that only a running node can do.
func ofNode[Request, Result any](name string, run func(context.Context, Cluster, Request) (Result, error)) Command[Request, Result] {
	return Command[Request, Result]{name, func(ctx context.Context, s *Session, request Request) (result Result, _ error) {
		switch {
		case s.Cluster != nil:
			return run(ctx, s.Cluster, request)
		case IsNode(s.Config.Dir):
			return result, errStopped
		}
		return result, hint.With(errors.New("this registry is not a cluster"), `stop it, and run "stld cluster init --addr HOST:PORT"`)
	}}
}

// The commands of a cluster.
var (
	Invite  = ofNode("invite", func(ctx context.Context, c Cluster, _ None) (string, error) { return c.Invite(ctx) })
	Members = ofNode("members", func(ctx context.Context, c Cluster, _ None) ([]Member, error) { return c.Members(ctx), nil })

	RemoveMember = ofNode("remove member", func(ctx context.Context, c Cluster, address string) (None, error) {
		return None{}, c.Remove(ctx, address)
	})
)

// stoppedNode keeps a command from changing one node's copy behind the cluster's back.
type stoppedNode struct{}

var errStopped = hint.With(errors.New("this folder is a cluster's node, and it is not running"), `start it with "stld serve", or use a running node`)

func (stoppedNode) Leads() bool { return false }

func (stoppedNode) Commit(*store.Entry) error { return errStopped }

func (stoppedNode) Forward([]reserve.Update) ([]master.Answer, error) {
	return nil, errStopped
}
