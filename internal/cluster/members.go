package cluster

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
)

func (n *Node) servers() []raft.Server { return n.raft.GetConfiguration().Configuration().Servers }

func (n *Node) isMember(address string) bool {
	return slices.ContainsFunc(n.servers(), func(s raft.Server) bool { return string(s.Address) == address })
}

// Members asks every node how it stands.
func (n *Node) Members(ctx context.Context) []control.Member {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	own, servers := n.answer(call{Kind: askState}), n.servers()
	members := make([]control.Member, len(servers))
	var asking sync.WaitGroup
	for i, server := range servers {
		asking.Go(func() {
			member := &members[i]
			member.Address, member.Leader = string(server.Address), string(server.Address) == own.Leader
			state, err := n.call(ctx, member.Address, call{Kind: askState})
			if err != nil {
				member.Problem = fmt.Sprintf("it cannot be reached: %v", err)
			} else if member.Entry = state.Entry; state.Policy != own.Policy {
				member.Problem = "its rules or prices differ from this node's, and the leader's decide"
			}
		})
	}
	asking.Wait()
	return members
}

// Remove takes a node out of the cluster.
func (n *Node) Remove(ctx context.Context, address string) error {
	if !n.isMember(address) {
		return hint.With(fmt.Errorf("the cluster has no node %s", address), `"stld cluster status" lists them`)
	}
	_, err := n.callLeader(ctx, call{Kind: askRemove, Address: address})
	return err
}

// askToBeAdmitted is for a new node. It joins only once it runs, so that it never counts towards a majority while it cannot vote.
func (n *Node) askToBeAdmitted(ctx context.Context) {
	for n.file.Inviter != "" && len(n.servers()) == 0 && ctx.Err() == nil {
		state, err := n.call(ctx, n.file.Inviter, call{Kind: askState})
		if err == nil && state.Leader == "" {
			err = errNoLeader
		}
		if err == nil {
			if _, err = n.call(ctx, state.Leader, call{Kind: askAdmit, Address: n.file.Address}); err == nil {
				return
			}
		}
		n.log.Warn("not yet admitted to the cluster; trying again", "inviter", n.file.Inviter, "error", err)
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
}
