package master

import (
	"cmp"
	"errors"
	"time"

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

func (m *Master) runRounds() {
	for requests := m.queue.take(); len(requests) > 0; requests = m.queue.take() {
		if !m.Leads() {
			m.forward(requests)
			continue
		}
		err := m.round(requests)
		m.health.noteWrite(err, m.options.Log)
		for _, r := range requests {
			r.err = err
		}
		// The next round starts while these replies go out.
		m.writer.Go(func() {
			for _, r := range requests {
				m.answer(r)
			}
		})
	}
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

func (m *Master) round(requests []*request) error {
	var entry *store.Entry
	err := m.Store.Read(func(state *store.View) error {
		now, err := m.clock.read(state.Time)
		if err != nil {
			return err
		}
		entry, err = m.decide(state, requests, now)
		return err
	})
	if err != nil {
		return err
	}
	if cluster := m.cluster.Load(); cluster != nil {
		// Even a round that changes nothing must prove that it was decided on the latest state.
		return (*cluster).Commit(entry)
	}
	if len(entry.Writes)+len(entry.Diffs) == 0 {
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

func (m *Master) decide(state *store.View, requests []*request, now time.Time) (*store.Entry, error) {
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
