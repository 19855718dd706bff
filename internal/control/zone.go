package control

import (
	"context"
	"fmt"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// ZoneKeys is what may be shown of a zone's keys.
type ZoneKeys struct {
	Zone   reserve.Name     `json:"zone"`
	Denial dnssec.Denial    `json:"denial"`
	Keys   []dnssec.KeyInfo `json:"keys"`
	DS     []reserve.Record `json:"ds"`
	Next   dnssec.Next      `json:"next"`
}

// Keys describes the keys of one zone, or of all.
var Keys = Command[*reserve.Name, []ZoneKeys]{"keys", func(_ context.Context, s *Session, only *reserve.Name) (all []ZoneKeys, _ error) {
	if _, err := s.pickZone(only); only != nil && err != nil {
		return nil, err
	}
	snapshot := s.Master.Snapshot()
	for _, z := range snapshot.Zones {
		if keys := snapshot.Signers[z.Origin()].Keys(); only == nil || *only == z.Origin() {
			all = append(all, ZoneKeys{z.Origin(), keys.Denial(), keys.List(), keys.DS(z.Origin()), keys.Next(s.Master.Timing())})
		}
	}
	return all, nil
}}

// Rollover starts a rollover or, with no Kind, says that the parent has the new DS.
type Rollover struct {
	Zone      *reserve.Name
	Kind      dnssec.Rollover
	Algorithm dnssec.Algorithm
}

// Roll returns the zone's keys afterwards.
var Roll = Command[Rollover, []ZoneKeys]{"roll", func(ctx context.Context, s *Session, r Rollover) ([]ZoneKeys, error) {
	origin, err := s.pickZone(r.Zone)
	if err != nil {
		return nil, err
	}
	snapshot := s.Master.Snapshot()
	keys := snapshot.Signers[origin].Keys()
	if r.Kind == "" {
		keys, err = keys.ParentHasDS(s.Master.Now())
	} else {
		keys, err = keys.Roll(r.Kind, r.Algorithm, s.Master.Now())
	}
	if err != nil {
		return nil, hint.With(err, `"stld dnssec keys" shows what happens next`)
	}
	op, err := s.Master.SetKeys(snapshot, origin, keys)
	if err == nil {
		_, err = s.Master.Do(ctx, "dnssec roll", op)
	}
	if err != nil {
		return nil, err
	}
	return Keys.Run(ctx, s, &origin)
}}

// ZoneFile is a zone to take over, with the keys to adopt, if any.
type ZoneFile struct {
	Path   string
	Import reserve.Import `cbor:"import"`
	Keys   []dnssec.Adopted
	DryRun bool
}

// Imported is what an import did, or would do.
type Imported struct {
	Zone        reserve.Name  `json:"zone"`
	Delegations int           `json:"delegations"`
	Records     int           `json:"records"`
	Serial      record.Serial `json:"serial,omitempty"`
	DryRun      bool          `json:"dry_run"`
	Warnings    []string      `json:"warnings"`
}

// Import takes over a zone, all or nothing.
var Import = Command[ZoneFile, Imported]{"import", func(ctx context.Context, s *Session, file ZoneFile) (Imported, error) {
	origin := file.Import.Zone
	result := Imported{Zone: origin, Records: len(file.Import.Records), DryRun: file.DryRun}
	registrar, err := ShowRegistrar.Run(ctx, s, string(file.Import.Registrar))
	if err != nil {
		return result, err
	}
	file.Import.Registrar = registrar.ID
	update := reserve.Update{By: reserve.Operator, Operations: []reserve.Operation{file.Import}, Evidence: reserve.Evidence{Door: "control", Command: "import " + file.Path}}
	if len(file.Keys) > 0 {
		snapshot := s.Master.Snapshot()
		keys, err := snapshot.Signers[origin].Keys().Adopt(origin, file.Keys, s.Master.Now())
		if err != nil {
			return result, err
		}
		op, err := s.Master.SetKeys(snapshot, origin, keys)
		if err != nil {
			return result, err
		}
		update.Operations = append(update.Operations, op)
	}
	var outcome reserve.Outcome
	if file.DryRun {
		outcome, err = s.Master.Try(update)
	} else {
		outcome, err = s.Master.Submit(ctx, update)
		result.Serial = s.Master.Snapshot().Zone(origin).Serial()
	}
	if err != nil {
		return result, err
	}
	if outcome.Refusal != nil {
		return result, hint.With(fmt.Errorf("%s: %w", file.Path, outcome.Refusal), "nothing was imported")
	}
	result.Delegations, result.Warnings = outcome.Results[0].Imported, append([]string{}, outcome.Results[0].Warnings...)
	return result, nil
}}
