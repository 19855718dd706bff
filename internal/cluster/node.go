// Package cluster lets several nodes be the master together, on hashicorp/raft.
//
// The leader runs the rounds, and each finished journal entry is a Raft entry.
// An entry names the state that it was decided on, so a node knows by its own
// store which entries it has, and rejects one that a deposed leader decided too late.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
)

const (
	// A leader that is silent for one to two of these is replaced.
	heartbeatTimeout = 500 * time.Millisecond
	// maxEntry keeps one entry from stalling the cluster for long.
	maxEntry = 256 << 20
	// catchUpTime is how long a starting node waits to be up to date, before it serves what it has.
	catchUpTime = 5 * time.Second
)

var errNoLeader = errors.New("this node has no leader, so it cannot take changes: the cluster lacks a majority, or is electing one")

// Node is one running node. It is the master's [master.Cluster].
type Node struct {
	master   *master.Master
	settings *config.Config
	log      *slog.Logger
	file     nodeFile
	stores   stores
	network  *network
	machine  *machine
	raft     *raft.Raft

	// settledTerm is the last term in which this node, as leader, had applied all earlier entries.
	settledTerm atomic.Uint64
	// toLeader is kept between forwards, which come one at a time.
	toLeader *peer
	work     sync.WaitGroup
	stop     context.CancelFunc
}

func (f nodeFile) raftConfig(log *slog.Logger) *raft.Config {
	c := raft.DefaultConfig()
	c.LocalID, c.Logger = raft.ServerID(f.Address), raftLogger(log)
	c.HeartbeatTimeout, c.ElectionTimeout, c.LeaderLeaseTimeout = heartbeatTimeout, heartbeatTimeout, heartbeatTimeout
	c.CommitTimeout = 5 * time.Millisecond // a follower's client waits for this to read its own write
	c.SnapshotInterval, c.SnapshotThreshold, c.TrailingLogs = time.Second, f.LogLength, f.LogLength/4
	c.ShutdownOnRemove = false
	return c
}

// Start runs the node in a registry's folder, and makes the master part of it.
func Start(ctx context.Context, m *master.Master, settings *config.Config, log *slog.Logger) (*Node, error) {
	file, err := readNodeFile(settings.Dir)
	if err != nil {
		return nil, err
	}
	n := &Node{master: m, settings: settings, log: log, file: file, machine: newMachine(m)}
	if n.network, err = newNetwork(ctx, m, file, log); err != nil {
		return nil, err
	}
	if n.stores, err = openStores(settings.Dir, log); err != nil {
		return nil, errors.Join(err, n.network.listener.Close())
	}
	transport := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: n.network, MaxPool: 3, Timeout: 10 * time.Second, Logger: raftLogger(log),
	})
	logs, _ := raft.NewLogCache(256, n.stores.log) // the capacity is valid
	lazy := &snapshots{SnapshotStore: n.stores.snapshots, path: filepath.Join(settings.Dir, raftDir, "outgoing")}
	if n.raft, err = raft.NewRaft(file.raftConfig(log), n.machine, logs, n.stores.log, lazy, transport); err != nil {
		return nil, errors.Join(err, n.network.listener.Close(), n.stores.log.Close())
	}
	lazy.store.Store(m.Store)
	m.Join(n)
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	n.stop = stop
	n.work.Go(func() { n.network.serve(life, n.serveCalls, n.serveJoin) })
	n.work.Go(func() { n.askToBeAdmitted(life) })
	n.catchUp(ctx)
	return n, nil
}

func (n *Node) catchUp(ctx context.Context) {
	for deadline := time.Now().Add(catchUpTime); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if n.Leads() {
			return
		}
		if state, err := n.callLeader(ctx, call{Kind: askState}); err == nil && n.await(state.Entry, time.Until(deadline)) {
			return
		}
	}
	n.log.Warn("cannot catch up with a leader; serving what this node has")
}

// Failed yields the error after which the node's copy can no longer follow the cluster.
func (n *Node) Failed() <-chan error { return n.machine.failed }

// Close stops the node. A leader first hands over, so that writes hardly pause.
func (n *Node) Close() error {
	if n.raft.State() == raft.Leader {
		_ = n.raft.LeadershipTransfer().Error() // with nobody to take over, there is nothing to hand
	}
	stopped := n.raft.Shutdown()
	n.stop()
	err := stopped.Error()
	n.work.Wait()
	return errors.Join(err, n.stores.log.Close())
}

// Leads reports whether this node leads, and has applied all that earlier leaders committed.
func (n *Node) Leads() bool {
	if n.raft.State() != raft.Leader {
		return false
	}
	if term := n.raft.CurrentTerm(); n.settledTerm.Load() != term {
		if n.raft.Barrier(time.Second).Error() != nil {
			return false
		}
		n.settledTerm.Store(term)
	}
	return true
}

// Commit returns once a majority has the entry and this node has applied it. After an error, it may yet take effect.
func (n *Node) Commit(entry *store.Entry) error {
	if size := len(entry.Bytes()); size > maxEntry {
		return fmt.Errorf("a cluster takes changes of up to %d MiB, not %d: import a large zone before \"stld cluster init\"", maxEntry>>20, size>>20)
	}
	future := n.raft.Apply(entry.Bytes(), time.Second)
	if err := future.Error(); err != nil {
		return fmt.Errorf("no majority confirmed the change: %w", err)
	}
	err, _ := future.Response().(error)
	return err
}

// Health says why the node cannot take writes now.
func (n *Node) Health() error {
	switch leader, _ := n.raft.LeaderWithID(); {
	case leader == "":
		return errNoLeader
	case n.raft.State() == raft.Leader:
		return n.master.WriteError()
	}
	return nil
}

// await waits until this node has applied an entry.
func (n *Node) await(entry store.Index, limit time.Duration) bool {
	timeout := time.After(limit)
	for snapshot := n.master.Snapshot(); snapshot.Index < entry; snapshot = n.master.Snapshot() {
		select {
		case <-snapshot.Replaced:
		case <-timeout:
			return false
		}
	}
	return true
}

func checkAddress(address string) error {
	host, port, err := net.SplitHostPort(address)
	if ip := net.ParseIP(host); err != nil || host == "" || port == "0" || ip != nil && ip.IsUnspecified() {
		return fmt.Errorf("%q is not an address at which other nodes can reach this one: write HOST:PORT", address)
	}
	return nil
}
