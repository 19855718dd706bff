package cluster

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

type callKind string

// What one node asks of another. All but askState are for the leader.
const (
	askState  callKind = "state"
	askDecide callKind = "decide"
	askAdmit  callKind = "admit"
	askRemove callKind = "remove"
)

// callTime bounds one call, which may hold a large change.
const callTime = time.Minute

type call struct {
	Kind    callKind
	Updates []reserve.Update
	Address string
}

type reply struct {
	Error string
	// Entry is the last that the node has applied, and Policy a hash of its rules.
	Entry    store.Index
	Policy   [sha256.Size]byte
	Leader   string
	Outcomes []reserve.Outcome
	Errors   []string // one for each outcome
}

func (n *Node) serveCalls(_ context.Context, conn net.Conn) {
	for {
		c, err := codec.Receive[call](conn, maxEntry)
		if err != nil || codec.Send(conn, n.answer(*c)) != nil {
			return
		}
	}
}

func (n *Node) answer(c call) (r reply) {
	var err error
	switch leader, _ := n.raft.LeaderWithID(); {
	case c.Kind == askState:
		r.Policy, r.Leader = sha256.Sum256(codec.Encode(n.master.Policy())), string(leader)
	case !n.Leads():
		err = errNoLeader
	case c.Kind == askDecide:
		r.Outcomes, r.Errors = n.decide(c.Updates)
	case c.Kind == askAdmit:
		err = n.raft.AddVoter(raft.ServerID(c.Address), raft.ServerAddress(c.Address), 0, callTime).Error()
	case c.Kind == askRemove:
		err = n.raft.RemoveServer(raft.ServerID(c.Address), 0, callTime).Error()
	default:
		err = fmt.Errorf("this node does not know the call %q", c.Kind)
	}
	if r.Entry = n.master.Snapshot().Index; err != nil {
		r.Error = err.Error()
	}
	return r
}

func (n *Node) decide(updates []reserve.Update) ([]reserve.Outcome, []string) {
	outcomes, failures := make([]reserve.Outcome, len(updates)), make([]string, len(updates))
	var waiting sync.WaitGroup
	for i, update := range updates {
		waiting.Add(1)
		n.master.Enqueue(update, func(outcome reserve.Outcome, err error) {
			if outcomes[i] = outcome; err != nil {
				failures[i] = err.Error()
			}
			waiting.Done()
		})
	}
	waiting.Wait()
	return outcomes, failures
}

// peer is a connection for calls.
type peer struct {
	net.Conn
	address string
}

func (p *peer) call(ctx context.Context, c call) (*reply, error) {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = p.Close() })()
	if err := codec.Send(p, c); err != nil {
		return nil, err
	}
	r, err := codec.Receive[reply](p, maxEntry)
	if err == nil && r.Error != "" {
		err = errors.New(r.Error)
	}
	return r, err
}

func (n *Node) call(ctx context.Context, address string, c call) (*reply, error) {
	conn, err := n.network.dial(ctx, address, callProtocol)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return (&peer{conn, address}).call(ctx, c)
}

// whileLeading returns the leader, and a context that ends once this node no longer takes it for that.
func (n *Node) whileLeading(ctx context.Context) (string, context.Context, context.CancelFunc) {
	leader, _ := n.raft.LeaderWithID()
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		for now := leader; now == leader && ctx.Err() == nil; now, _ = n.raft.LeaderWithID() {
			time.Sleep(20 * time.Millisecond)
		}
	}()
	return string(leader), ctx, cancel
}

func (n *Node) callLeader(ctx context.Context, c call) (*reply, error) {
	leader, ctx, done := n.whileLeading(ctx)
	defer done()
	if leader == "" {
		return nil, errNoLeader
	}
	return n.call(ctx, leader, c)
}

// Forward hands updates to the leader, and returns once this node shows their effect.
func (n *Node) Forward(updates []reserve.Update) ([]master.Answer, error) {
	leader, ctx, done := n.whileLeading(context.Background())
	defer done()
	if leader == "" || leader == n.file.Address {
		return nil, errNoLeader
	}
	if n.toLeader == nil || n.toLeader.address != leader {
		n.dropLeader()
		conn, err := n.network.dial(ctx, leader, callProtocol)
		if err != nil {
			return nil, fmt.Errorf("cannot reach the leader: %w", err)
		}
		n.toLeader = &peer{conn, leader}
	}
	r, err := n.toLeader.call(ctx, call{Kind: askDecide, Updates: updates})
	if err != nil {
		n.dropLeader()
		return nil, fmt.Errorf("the leader did not answer: %w", err)
	}
	for !n.await(r.Entry, 50*time.Millisecond) {
		if ctx.Err() != nil {
			return nil, errNoLeader
		}
	}
	answers := make([]master.Answer, len(updates))
	for i := range answers {
		if answers[i].Outcome = r.Outcomes[i]; r.Errors[i] != "" {
			answers[i].Err = errors.New(r.Errors[i])
		}
	}
	return answers, nil
}

func (n *Node) dropLeader() {
	if n.toLeader != nil {
		_ = n.toLeader.Close()
		n.toLeader = nil
	}
}
