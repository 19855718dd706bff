package cluster

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	bolt "go.etcd.io/bbolt"
	"golang.org/x/time/rate"

	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
)

const (
	raftDir          = "raft"
	defaultLogLength = 16384
)

// Place is where a node is.
type Place struct {
	// Address is where the others reach it, and is also its name.
	Address string `json:"address"`
	// Listen is where it binds, if a proxy or NAT stands between.
	Listen string `json:"listen,omitempty"`
}

// nodeFile is what makes a registry's folder a node's.
type nodeFile struct {
	Place
	// Inviter is the node that a new one asks to be admitted.
	Inviter string `json:"inviter,omitempty"`
	// LogLength is how many entries Raft's log holds before a snapshot replaces most of them.
	LogLength uint64 `json:"log_length"`
}

func readNodeFile(dir string) (file nodeFile, _ error) {
	path := filepath.Join(dir, control.NodeFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return file, err
	}
	if err := json.Unmarshal(data, &file); err != nil {
		return file, fmt.Errorf("%s: %w", path, err)
	}
	file.Listen, file.LogLength = cmp.Or(file.Listen, file.Address), cmp.Or(file.LogLength, defaultLogLength)
	return file, checkAddress(file.Address)
}

func (f nodeFile) write(dir string) error {
	f.LogLength = defaultLogLength
	data, err := json.MarshalIndent(f, "", "  ")
	return errors.Join(err, master.WriteSynced(filepath.Join(dir, control.NodeFile), append(data, '\n'), 0o600), store.SyncDir(dir))
}

type stores struct {
	log       *raftboltdb.BoltStore
	snapshots *raft.FileSnapshotStore
}

func openStores(dir string, log *slog.Logger) (s stores, err error) {
	dir = filepath.Join(dir, raftDir)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return s, err
	}
	if s.snapshots, err = raft.NewFileSnapshotStoreWithLogger(dir, 1, raftLogger(log)); err != nil {
		return s, err
	}
	s.log, err = raftboltdb.New(raftboltdb.Options{
		Path: filepath.Join(dir, "log.db"), BoltOptions: &bolt.Options{Timeout: time.Second, NoFreelistSync: true, FreelistType: bolt.FreelistMapType},
	})
	return s, err
}

func (f nodeFile) alone() raft.Configuration {
	return raft.Configuration{Servers: []raft.Server{{ID: raft.ServerID(f.Address), Address: raft.ServerAddress(f.Address)}}}
}

// Init turns a stopped registry, which the caller has open, into a cluster of one.
func Init(dir string, place Place) error {
	if control.IsNode(dir) {
		return hint.With(fmt.Errorf("%s is a cluster's node already", dir), `add nodes with "stld cluster invite"`)
	}
	if err := errors.Join(checkAddress(place.Address), os.RemoveAll(filepath.Join(dir, raftDir))); err != nil {
		return err
	}
	quiet, file := slog.New(slog.DiscardHandler), nodeFile{Place: place, LogLength: defaultLogLength}
	s, err := openStores(dir, quiet)
	if err != nil {
		return err
	}
	_, transport := raft.NewInmemTransport("")
	if err := errors.Join(raft.BootstrapCluster(file.raftConfig(quiet), s.log, s.log, s.snapshots, transport, file.alone()), s.log.Close()); err != nil {
		return err
	}
	return file.write(dir)
}

// Recover makes a stopped node, whose cluster has lost its majority for good, a cluster of one with all that its log holds.
func Recover(ctx context.Context, dir string, m *master.Master) error {
	file, err := readNodeFile(dir)
	if err != nil {
		return hint.With(fmt.Errorf("%s is not a cluster's node: %w", dir, err), "name the node's folder with --dir")
	}
	quiet := slog.New(slog.DiscardHandler)
	s, err := openStores(dir, quiet)
	if err != nil {
		return err
	}
	_, transport := raft.NewInmemTransport("")
	err = raft.RecoverCluster(file.raftConfig(quiet), newMachine(m), s.log, s.log, s.snapshots, transport, file.alone())
	if err := errors.Join(err, s.log.Close()); err != nil {
		return err
	}
	return m.Outrun(ctx) // the lost nodes may have served later serials
}

// raftLogger passes Raft's warnings on, at a rate that a node which is down for days cannot fill a disk with.
func raftLogger(log *slog.Logger) hclog.Logger {
	return hclog.New(&hclog.LoggerOptions{Level: hclog.Warn, DisableTime: true, Output: raftLog{log, rate.NewLimiter(0.1, 20)}})
}

type raftLog struct {
	log  *slog.Logger
	pace *rate.Limiter
}

func (l raftLog) Write(line []byte) (int, error) {
	if l.pace.Allow() {
		l.log.Warn("raft", "says", string(bytes.TrimSpace(line)))
	}
	return len(line), nil
}
