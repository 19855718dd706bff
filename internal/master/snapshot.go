package master

import (
	"io"

	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

// Snapshot is what a nameserver answers from. It never changes.
type Snapshot struct {
	store.Position
	// Zones are in canonical order, so a zone comes after the one around it.
	Zones []*zone.Zone
	*Settings
	// Replaced is closed when there is a newer snapshot.
	Replaced chan struct{}
}

// Zone returns the zone with that origin, or nil.
func (s *Snapshot) Zone(origin reserve.Name) *zone.Zone {
	return (&store.Snapshot{Zones: s.Zones}).Zone(origin)
}

// Snapshot returns the state as of the last acknowledged update.
func (m *Master) Snapshot() *Snapshot { return m.snapshot.Load() }

// publish shows the store's latest state. Only one goroutine applies entries, so only one is ever here.
func (m *Master) publish(reload bool) error {
	old, latest := m.Snapshot(), m.Store.Snapshot()
	next := &Snapshot{Position: latest.Position, Zones: latest.Zones, Settings: &Settings{}, Replaced: make(chan struct{})}
	if old != nil {
		next.Settings = old.Settings
	}
	if reload {
		err := m.Read(func(view *reserve.View) (err error) {
			next.Settings, err = m.loadSettings(view, next.Settings)
			return err
		})
		if err != nil {
			return err
		}
	}
	if m.snapshot.Store(next); old != nil {
		close(old.Replaced)
	}
	return nil
}

// Replace puts a dump in the place of the whole registry.
func (m *Master) Replace(dump io.Reader) error {
	if err := m.Store.Replace(dump); err != nil {
		return err
	}
	return m.publish(true)
}
