package master

import (
	"context"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

const (
	lapseEvery  = 100 * time.Millisecond
	surveyEvery = 5 * time.Minute
	// renewalsPerRound keeps a round short while a whole zone is signed anew.
	renewalsPerRound = 400
)

// Run does what the clock calls for until the context ends: names lapse, signatures are renewed, keys roll.
func (m *Master) Run(ctx context.Context) {
	go m.every(ctx, time.Second, m.signatureWatch())
	m.every(ctx, lapseEvery, m.Lapse)
}

func (m *Master) every(ctx context.Context, period time.Duration, work func(context.Context) error) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		if m.Leads() {
			_ = work(ctx) // a failed round is logged as such, and this is tried again
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// signatureWatch maintains the signatures now and then, and whenever the keys may have changed.
func (m *Master) signatureWatch() func(context.Context) error {
	var last time.Time
	var seen *Settings
	return func(ctx context.Context) error {
		settings, now := m.Snapshot().Settings, m.Now().Round(0)
		if seen != nil && sameSigners(seen, settings) && now.Sub(last).Abs() < surveyEvery {
			return nil
		}
		err := m.Maintain(ctx)
		if err == nil {
			last, seen = now, settings
		}
		return err
	}
}

func sameSigners(a, b *Settings) bool {
	for origin, signer := range b.Signers {
		if a.Signers[origin] != signer {
			return false
		}
	}
	return true
}

// Lapse makes every change whose time has come.
func (m *Master) Lapse(ctx context.Context) error {
	for m.Leads() {
		due := false
		err := m.Read(func(view *reserve.View) error {
			due = view.NextDue() != 0 && view.NextDue() <= view.Now()
			return nil
		})
		if err != nil || !due {
			return err
		}
		if _, err := m.await(ctx, &request{chore: &chore{lapse: true}}); err != nil {
			return err
		}
	}
	return nil
}

// Maintain renews the signatures that are due, and takes each step of a rollover whose time has come.
func (m *Master) Maintain(ctx context.Context) error {
	m.maintaining.Lock()
	defer m.maintaining.Unlock()
	for _, z := range m.Snapshot().Zones {
		for more := true; more && m.Leads(); {
			var err error
			if more, err = m.maintainZone(ctx, z.Origin()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *Master) renew(ctx context.Context, origin reserve.Name, stale []zone.Key) error {
	for batch := range slices.Chunk(stale, renewalsPerRound) {
		if _, err := m.await(ctx, &request{chore: &chore{zone: origin, stale: batch}}); err != nil {
			return err
		}
	}
	return nil
}

// RenewSignatures renews the signatures that are due, and rolls no key.
func (m *Master) RenewSignatures(ctx context.Context) error {
	snapshot := m.Snapshot()
	for _, z := range snapshot.Zones {
		if err := m.renew(ctx, z.Origin(), snapshot.Signers[z.Origin()].Survey(z, m.Now()).Stale); err != nil {
			return err
		}
	}
	return nil
}

// Outrun raises each serial past any that a lost copy of the registry can have reached since
// the last entry, but by so little that secondaries take it for later (RFC 1982, 3.2).
func (m *Master) Outrun(ctx context.Context) error {
	const margin, roundsPerSecond, most = 1 << 20, 2000, 1 << 30
	snapshot := m.Snapshot()
	seconds := int64(max(m.Now().Sub(snapshot.Time).Seconds(), 0))
	for _, z := range snapshot.Zones {
		above := z.Serial() + record.Serial(margin+min(seconds*roundsPerSecond, most)+seconds)
		if _, err := m.await(ctx, &request{chore: &chore{zone: z.Origin(), above: &above}}); err != nil {
			return err
		}
	}
	return nil
}

// maintainZone reports whether it changed anything.
func (m *Master) maintainZone(ctx context.Context, origin reserve.Name) (bool, error) {
	snapshot := m.Snapshot()
	signer := snapshot.Signers[origin]
	survey := signer.Survey(snapshot.Zone(origin), m.Now())
	if len(survey.Stale) > 0 {
		err := m.renew(ctx, origin, survey.Stale)
		return m.Snapshot().Zone(origin) != snapshot.Zone(origin), err
	}
	keys, advanced, err := signer.Keys().Advance(m.options.Timing, survey, m.Now())
	if err != nil || !advanced {
		return false, err
	}
	op, err := m.SetKeys(snapshot, origin, keys)
	if err == nil {
		_, err = m.Do(ctx, "dnssec roll", op)
	}
	if err == nil {
		m.options.Log.Info("key rollover", "zone", origin, "done", signer.Keys().Next(m.options.Timing).What)
	}
	return err == nil, err
}
