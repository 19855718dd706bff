package cluster

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
)

// machine is Raft's state machine: the master's own store. The store knows its position, so
// what Raft replays after a restart is passed over, and no snapshot ever rolls it back.
type machine struct {
	master *master.Master
	broken atomic.Pointer[error]
	failed chan error
}

func newMachine(m *master.Master) *machine { return &machine{master: m, failed: make(chan error, 1)} }

// Apply returns an error, or nil. Every node rejects the same entries.
func (m *machine) Apply(log *raft.Log) any {
	if broken := m.broken.Load(); broken != nil {
		return *broken
	}
	entry, err := store.DecodeEntry(log.Data)
	at := m.master.Snapshot().Position
	switch {
	case err != nil:
	case entry.After.Index < at.Index:
		return store.ErrOtherState
	case !entry.After.Is(at):
		err = fmt.Errorf("its store is at entry %d, where the cluster's history does not pass: remove the node, and join it anew", at.Index)
	default:
		err = m.master.Apply(entry)
	}
	if err != nil {
		// To go on would skip a committed entry. Raft keeps it for the next start.
		err = fmt.Errorf("this node cannot apply the cluster's changes: %w", err)
		m.broken.Store(&err)
		m.failed <- err
	}
	return err
}

func (m *machine) Snapshot() (raft.FSMSnapshot, error) {
	if broken := m.broken.Load(); broken != nil {
		return nil, *broken
	}
	return m, nil
}

// Persist writes nothing, since the store is durable by itself: see [snapshots].
func (*machine) Persist(sink raft.SnapshotSink) error { return sink.Close() }

func (*machine) Release() {}

// Restore also runs at each start, which finishes an installation that a crash cut short.
func (m *machine) Restore(snapshot io.ReadCloser) error {
	position, err := codec.Receive[store.Position](snapshot, 1<<10)
	if errors.Is(err, io.EOF) {
		return nil // one of this node's own
	}
	if err != nil || position.Index <= m.master.Snapshot().Index {
		return err
	}
	return m.master.Replace(snapshot)
}
