package master

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

// maxFaults is how many faults one check reports.
const maxFaults = 20

// Check verifies the store, the zones and their signatures against each other.
func (m *Master) Check() error {
	if err := m.Store.Verify(); err != nil {
		return err
	}
	return m.ReadAll(func(view *reserve.View, state *store.Snapshot) error {
		settings, err := m.loadSettings(view, &Settings{})
		if err != nil {
			return err
		}
		var faults []error
		report := func(fault error) bool {
			if fault != nil {
				faults = append(faults, fault)
			}
			return len(faults) < maxFaults
		}
		view.Audit()(report)
		// Every name that the store calls for, and then every name that the zones have.
		for name := range view.Owners {
			if origin, _ := view.ZoneOf(name); !report(settings.compare(view, state.Zone(origin), name)) {
				break
			}
		}
		for _, z := range state.Zones {
			for key := range z.Nodes(z.NameKey(z.Origin())) {
				if !report(settings.compare(view, z, z.Owner(key))) {
					break
				}
			}
			report(settings.Signers[z.Origin()].Verify(z, m.Now()))
		}
		return errors.Join(faults...)
	})
}

func (s *Settings) compare(view *reserve.View, z *zone.Zone, name reserve.Name) error {
	form := func(records []record.Record) rrset.Node {
		records = slices.DeleteFunc(records, func(r record.Record) bool { return r.Type.IsSigners() })
		for i, r := range records {
			if r.Type == record.SOA {
				records[i] = r.WithSerial(0)
			}
		}
		return rrset.Pack(rrset.Group(records)...)
	}
	if !bytes.Equal(form(s.records(view, z.Origin(), name)), form(z.At(name))) {
		return fmt.Errorf("the zone %s and the store disagree at %s", z.Origin(), name)
	}
	return nil
}
