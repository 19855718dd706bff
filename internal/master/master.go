// Package master runs the registry: it joins the rules, the signer and the store.
//
// One writer runs rounds. A round takes every update that is waiting, decides
// each in order of arrival, signs what changed, commits one journal entry,
// publishes a new snapshot, and only then replies. The next round is decided
// meanwhile. Readers take a snapshot, and no lock.
package master

import (
	"context"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/seal"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

// SealFile holds the key under which the store's secrets are sealed.
const SealFile = "seal.key"

// Options are what a master is opened with.
type Options struct {
	Policy *reserve.Policy
	Timing dnssec.Timing
	Log    *slog.Logger
	// Clock is the system's if it is nil.
	Clock Clock
	// AcceptClock goes on although the clock is behind the journal's last entry.
	AcceptClock bool
	// Observe, if not nil, is told of every update once it is answered.
	Observe func(door reserve.Door, outcome reserve.Outcome, err error, took time.Duration)
}

// Cluster is the part that differs when several nodes are the master together.
type Cluster interface {
	// Leads reports whether this node runs the rounds.
	Leads() bool
	// Commit returns once a majority has the entry, and this node has applied it.
	Commit(entry *store.Entry) error
	// Forward hands updates to the leader in their order, and returns once this node shows their effect.
	Forward(updates []reserve.Update) ([]Answer, error)
}

// Answer is an update's outcome, or why there is none.
type Answer struct {
	Outcome reserve.Outcome
	Err     error
}

// Master is an open registry. It is a [reserve.Registry].
type Master struct {
	Store *store.Store
	Seal  *seal.Key

	options  Options
	policy   atomic.Pointer[reserve.Policy]
	snapshot atomic.Pointer[Snapshot]
	cluster  atomic.Pointer[Cluster]
	clock    clockGuard
	health   health

	queue  queue
	writer sync.WaitGroup
	// maintaining keeps two calls of Maintain apart.
	maintaining sync.Mutex
}

// Open opens the registry in a folder. It changes nothing by itself: see [Master.Run].
func Open(dir string, options Options) (*Master, error) {
	key, err := seal.Load(filepath.Join(dir, SealFile))
	if err != nil {
		return nil, err
	}
	if options.Clock == nil {
		options.Clock = systemClock{time.Now()}
	}
	m := &Master{Seal: key, options: options, queue: newQueue(), clock: newClockGuard(options.Clock, options.AcceptClock)}
	m.policy.Store(options.Policy)
	if m.Store, err = store.Open(dir, options.Log); err != nil {
		return nil, err
	}
	if err := m.publish(true); err != nil {
		_ = m.Store.Close() // the first error says more
		return nil, err
	}
	m.writer.Go(m.runRounds)
	return m, nil
}

// Close answers the updates that are waiting, and closes the store.
func (m *Master) Close() error {
	m.queue.close()
	m.writer.Wait()
	return m.Store.Close()
}

// Join makes the master one node of a cluster.
func (m *Master) Join(cluster Cluster) { m.cluster.Store(&cluster) }

// Leads reports whether this node runs the rounds, as a single one always does.
func (m *Master) Leads() bool {
	cluster := m.cluster.Load()
	return cluster == nil || (*cluster).Leads()
}

// SetPolicy changes the rules, from the next round on.
func (m *Master) SetPolicy(policy *reserve.Policy) { m.policy.Store(policy) }

// Policy returns the rules in force.
func (m *Master) Policy() *reserve.Policy { return m.policy.Load() }

// Timing returns the settings for signatures and rollovers.
func (m *Master) Timing() dnssec.Timing { return m.options.Timing }

// Now returns the master's time.
func (m *Master) Now() time.Time { return m.options.Clock.Now() }

// Read calls read with the state as of the last acknowledged update.
func (m *Master) Read(read func(*reserve.View) error) error {
	return m.ReadAll(func(view *reserve.View, _ *store.Snapshot) error { return read(view) })
}

// ReadAll is [Master.Read], with the zones as of the same update.
func (m *Master) ReadAll(read func(*reserve.View, *store.Snapshot) error) error {
	return m.Store.Read(func(state *store.View) error {
		view := reserve.NewView(state, m.Policy(), reserve.At(m.Now()))
		err := read(view, state.Snapshot)
		if view.Err() != nil {
			return view.Err()
		}
		return err
	})
}

// Submit returns once the update is decided and durable.
func (m *Master) Submit(ctx context.Context, update reserve.Update) (reserve.Outcome, error) {
	return m.await(ctx, &request{update: update})
}

// Do submits operations as the operator. A refusal is returned as the error.
func (m *Master) Do(ctx context.Context, command string, operations ...reserve.Operation) (reserve.Outcome, error) {
	outcome, err := m.Submit(ctx, reserve.Update{
		By: reserve.Operator, Operations: operations, Evidence: reserve.Evidence{Door: "control", Command: command},
	})
	if err == nil && outcome.Refusal != nil {
		return outcome, outcome.Refusal
	}
	return outcome, err
}

// Try decides an update, and throws its effect away.
func (m *Master) Try(update reserve.Update) (outcome reserve.Outcome, err error) {
	err = m.Store.Read(func(state *store.View) error {
		round := reserve.NewRound(state, m.Policy(), reserve.At(m.Now()))
		outcome = round.Decide(update)
		return round.Err()
	})
	return outcome, err
}

// Enqueue puts an update in line, behind all that came before, and later calls done, which must not block.
func (m *Master) Enqueue(update reserve.Update, done func(reserve.Outcome, error)) {
	m.enqueue(&request{update: update, done: done})
}

func (m *Master) await(ctx context.Context, r *request) (reserve.Outcome, error) {
	answered := make(chan struct{})
	r.done = func(reserve.Outcome, error) { close(answered) }
	m.enqueue(r)
	select {
	case <-answered:
		return r.outcome, r.err
	case <-ctx.Done():
		return reserve.Outcome{}, ctx.Err()
	}
}

func (m *Master) enqueue(r *request) {
	r.arrived = time.Now()
	if err := m.queue.add(r); err != nil { // once it is in, the request is the writer's
		r.err = err
		m.answer(r)
	}
}

func (m *Master) answer(r *request) {
	if r.chore == nil {
		if refusal := r.outcome.Refusal; refusal != nil && r.err == nil {
			m.options.Log.Info("refused", "registrar", r.update.By, "door", r.update.Evidence.Door, "reason", refusal.Text)
		}
		if m.options.Observe != nil {
			m.options.Observe(r.update.Evidence.Door, r.outcome, r.err, time.Since(r.arrived))
		}
	}
	r.done(r.outcome, r.err)
}
