package cluster

import (
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/store"
)

// snapshots spares a node from copying its whole registry each time that Raft shortens its log.
// A node's own snapshots are empty, and one gets its content only when another node needs it.
// That content is later than Raft believes, which does no harm: the receiver passes over the entries that it has.
type snapshots struct {
	raft.SnapshotStore
	// store is nil until Raft has started, which opens the last snapshot too.
	store atomic.Pointer[store.Store]
	path  string

	mu     sync.Mutex
	filled string // the snapshot whose content is at path
}

func (s *snapshots) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	meta, content, err := s.SnapshotStore.Open(id)
	if err != nil || meta.Size > 0 || s.store.Load() == nil {
		return meta, content, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := errors.Join(content.Close(), s.fill(id)); err != nil {
		return nil, nil, err
	}
	info, err := os.Stat(s.path)
	if err != nil {
		return nil, nil, err
	}
	meta.Size = info.Size()
	file, err := os.Open(s.path)
	return meta, file, err
}

func (s *snapshots) fill(id string) error {
	if s.filled == id {
		return nil
	}
	s.filled = ""
	_ = os.Remove(s.path) // whoever still reads the last one keeps it
	file, err := os.OpenFile(s.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	err = s.store.Load().Read(func(view *store.View) error {
		return errors.Join(codec.Send(file, view.Position), view.Dump(file, func(int, int) {}))
	})
	if err = errors.Join(err, file.Close()); err == nil {
		s.filled = id
	}
	return err
}
