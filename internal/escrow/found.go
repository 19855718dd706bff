package escrow

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/reserve"
)

// blockedFile gets the names that the deposits withhold.
const blockedFile = "blocked.txt"

// Rebuild makes a registry of the data in an empty folder, and returns what its operator should know. What
// a fault makes unusable is left out: a link to a missing contact, a bad DS. It uses the dataset up.
func (s *Dataset) Rebuild(ctx context.Context, dir string, plan master.Plan, options master.Options, progress Progress) (warnings []string, _ error) {
	if err := errors.Join(s.writeSettings(dir, plan.Zones), master.Create(ctx, dir, plan, options)); err != nil {
		return nil, err
	}
	m, err := master.Open(dir, options)
	if err != nil {
		return nil, err
	}
	r := &rebuilder{Dataset: s, master: m, local: map[reserve.RegistrarID]reserve.RegistrarID{}, progress: progress}
	if err = r.fill(ctx); err == nil && plan.NameServers == nil {
		err = s.restoreRecords(ctx, m) // last, since the zone's name servers may lie under its names
	}
	return r.warnings.list(), errors.Join(err, m.Close())
}

// restoreRecords replaces the operator's records in each zone for which the deposits have them.
func (s *Dataset) restoreRecords(ctx context.Context, m *master.Master) error {
	var edit reserve.EditRecords
	err := m.Read(func(view *reserve.View) error {
		kept := func(r reserve.Record) bool {
			zone, inside := view.ZoneOf(r.Name)
			return inside && slices.Contains(s.header.zones, zone)
		}
		edit.Add = slices.DeleteFunc(slices.Clone(s.header.records), func(r reserve.Record) bool { return !kept(r) })
		for r := range view.AllOperatorRecords() {
			if kept(r) {
				edit.Delete = append(edit.Delete, r)
			}
		}
		return nil
	})
	if err == nil && len(edit.Add) > 0 {
		_, err = m.Do(ctx, "escrow rebuild", edit)
	}
	return err
}

// writeSettings writes a new registry's settings into its folder, with the names that
// the deposits withhold, and the suffixes under which they have names.
func (s *Dataset) writeSettings(dir string, zones []reserve.Name) error {
	suffixes := map[reserve.Name]bool{}
	for _, suffix := range s.header.suffixes {
		suffixes[suffix] = true
	}
	for _, o := range s.objects[domains] {
		suffixes[o.domain.Name.Parent()] = true
	}
	var quoted []string
	for _, suffix := range slices.SortedFunc(maps.Keys(suffixes), reserve.Name.Compare) {
		if suffix.IsHostname() && !slices.Contains(zones, suffix) && slices.ContainsFunc(zones, suffix.Below) {
			quoted = append(quoted, `"`+suffix.String()+`"`)
		}
	}
	var settings []byte
	if quoted != nil {
		settings = fmt.Appendf(settings, "suffixes = [%s]\n", strings.Join(quoted, ", "))
	}
	names := slices.DeleteFunc(s.sorted(blocked), func(text string) bool { name, _ := reserve.ParseName(text); return !name.IsHostname() })
	if len(names) > 0 {
		settings = fmt.Appendf(settings, "blocked = %q\n", blockedFile)
		if err := master.WriteSynced(filepath.Join(dir, blockedFile), []byte(strings.Join(names, "\n")+"\n"), 0o644); err != nil {
			return err
		}
	}
	if settings != nil {
		settings = fmt.Appendf(nil, "# From the escrow deposits.\n%s\n", settings)
	}
	return master.WriteSynced(filepath.Join(dir, config.File), append(settings, config.Template...), 0o644)
}
