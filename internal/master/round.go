package master

import (
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

// lapsesPerRound keeps a round short when many names fall due at once.
const lapsesPerRound = 1000

// chore is work that the master gives itself.
type chore struct {
	lapse bool
	zone  reserve.Name
	stale []zone.Key
	above *record.Serial
}

// commit is a round on its way to the disk.
type commit struct {
	// expected is the state if it succeeds. It is nil if the next round must wait and see, and once it is done.
	expected atomic.Pointer[store.Snapshot]
	done     chan struct{}
}

// runRounds decides and signs each round while the one before waits for the disk.
func (m *Master) runRounds() {
	last := &commit{done: make(chan struct{})}
	close(last.done)
	for requests := m.queue.take(); len(requests) > 0; requests = m.queue.take() {
		if !m.Leads() {
			<-last.done
			m.forward(requests)
			continue
		}
		var entry *store.Entry
		decide := func(state *store.View) (err error) {
			entry, err = m.decide(state, requests)
			return err
		}
		expected := last.expected.Load()
		ahead := expected != nil && expected.Read(decide) == nil
		<-last.done
		// What was decided ahead counts only if the state really became what it was decided on.
		var err error
		if !ahead || !entry.After.Is(m.Snapshot().Position) {
			err = m.Store.Read(decide)
		}
		last = m.startCommit(requests, entry, err)
	}
}

// startCommit commits an entry, unless deciding it failed, and then answers its requests.
func (m *Master) startCommit(requests []*request, entry *store.Entry, err error) *commit {
	next := &commit{done: make(chan struct{})}
	if err == nil && !entry.Settings && !entry.IsEmpty() {
		next.expected.Store(m.Store.Snapshot().After(entry))
	}
	m.writer.Go(func() {
		if err == nil {
			err = m.commit(entry)
		}
		m.health.noteWrite(err, m.options.Log)
		next.expected.Store(nil)
		close(next.done)
		for _, r := range requests {
			r.err = err
			m.answer(r)
		}
	})
	return next
}

// forward hands the updates to the leader, which has chores of its own.
func (m *Master) forward(requests []*request) {
	var updates []reserve.Update
	for _, r := range requests {
		if r.chore == nil {
			updates = append(updates, r.update)
		}
	}
	answers, err := (*m.cluster.Load()).Forward(updates)
	m.health.noteWrite(err, m.options.Log)
	for _, r := range requests {
		if r.err = err; r.chore == nil && err == nil {
			r.outcome, r.err, answers = answers[0].Outcome, answers[0].Err, answers[1:]
		}
		m.answer(r)
	}
}

func (m *Master) commit(entry *store.Entry) error {
	if cluster := m.cluster.Load(); cluster != nil {
		// Even a round that changes nothing must prove that it was decided on the latest state.
		return (*cluster).Commit(entry)
	}
	if entry.IsEmpty() {
		return nil
	}
	return m.Apply(entry)
}

// Apply makes an entry durable, and then publishes it.
func (m *Master) Apply(entry *store.Entry) error {
	if err := m.Store.Append(entry); err != nil {
		return err
	}
	return m.publish(entry.Settings)
}

func (m *Master) decide(state *store.View, requests []*request) (*store.Entry, error) {
	now, err := m.clock.read(state.Time)
	if err != nil {
		return nil, err
	}
	round := reserve.NewRound(state, m.Policy(), reserve.At(now))
	round.Signed = func(origin, name reserve.Name) []record.Record { return state.Zone(origin).At(name) }
	changes := zoneChanges{}
	for _, r := range requests {
		switch {
		case r.chore == nil:
			r.outcome = round.Decide(r.update)
		case r.chore.lapse:
			round.Advance(lapsesPerRound)
		default:
			change := changes.of(r.chore.zone)
			change.Stale, change.Above = append(change.Stale, r.chore.stale...), cmp.Or(r.chore.above, change.Above)
		}
	}
	effects := round.Close()
	before := m.Snapshot().Settings
	settings, err := before, round.Err()
	if effects.Settings && err == nil {
		settings, err = m.loadSettings(round.View, before)
	}
	if err != nil {
		return nil, err
	}
	changes.add(round.View, effects)
	diffs, err := changes.sign(round.View, state.Snapshot, before, settings, now)
	entry := &store.Entry{After: state.Position, Time: now, Settings: effects.Settings, Writes: effects.Writes, Diffs: diffs}
	return entry, errors.Join(err, round.Err())
}
