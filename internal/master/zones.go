package master

import (
	"fmt"
	"slices"
	"time"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

// zoneChanges is what a round does to each zone.
type zoneChanges map[reserve.Name]*dnssec.Change

func (c zoneChanges) of(origin reserve.Name) *dnssec.Change {
	if c[origin] == nil {
		c[origin] = &dnssec.Change{}
	}
	return c[origin]
}

func (c zoneChanges) add(view *reserve.View, effects reserve.Effects) {
	for _, owner := range effects.Owners {
		origin, _ := view.ZoneOf(owner)
		change := c.of(origin)
		change.Owners = append(change.Owners, owner)
	}
	for origin, serial := range effects.Serials {
		c.of(origin).Above = &serial
	}
}

// sign returns the diffs of the zones, as the round's view and its settings, after, have them.
func (c zoneChanges) sign(view *reserve.View, state *store.Snapshot, before, after *Settings, now time.Time) (diffs []zone.Diff, _ error) {
	// Inner zones come first, since a change to one may reach its delegation in the zone around it.
	for _, origin := range slices.Backward(view.Zones()) {
		old, signer := state.Zone(origin), after.Signers[origin]
		if signer == nil {
			return nil, fmt.Errorf("the zone %s has no keys", origin)
		}
		if old == nil {
			old = zone.Empty(origin)
		}
		if signer != before.Signers[origin] {
			addOwners(c.of(origin), reserve.OwnerZone(origin))
			c[origin].Stale = append(c[origin].Stale, signer.Survey(old, now).Orphans...)
		}
		change := c[origin]
		if change == nil {
			continue
		}
		if outer, nested := view.ZoneOf(origin.Parent()); nested && outer != origin {
			addOwners(c.of(outer), append(delegationNames(view, origin), namesUnder(state.Zone(outer), origin)...)...)
		}
		change.Records = func(name reserve.Name) []record.Record { return after.records(view, origin, name) }
		diff, err := signer.Sign(old, *change, now)
		if err != nil {
			return nil, fmt.Errorf("cannot sign %s: %w", origin, err)
		}
		if len(diff.New) > 0 {
			diffs = append(diffs, diff)
		}
	}
	return diffs, nil
}

// records returns what a zone is to hold at a name: what the rules publish,
// and the delegations of the zones inside it, which need their keys.
func (s *Settings) records(view *reserve.View, origin, name reserve.Name) []record.Record {
	inner, _ := view.ZoneOf(name)
	records := view.Published(name)
	switch {
	case inner == origin && name.Parent() == origin && name == reserve.OwnerZone(origin):
		return append(records, s.Signers[origin].Child(name).Keys(record.DS)...)
	case inner == origin:
		return records
	}
	isGlue := slices.Contains(delegationNames(view, inner)[1:], name)
	records = slices.DeleteFunc(records, func(r record.Record) bool {
		return (r.Type != record.NS || name != inner) && (r.Type != record.A && r.Type != record.AAAA || !isGlue)
	})
	if name == inner {
		records = append(records, s.Signers[inner].Keys().DS(inner)...)
	}
	return records
}

// delegationNames returns a zone's origin, and then those of its name servers that lie in it.
func delegationNames(view *reserve.View, origin reserve.Name) []reserve.Name {
	names := []reserve.Name{origin}
	for _, r := range view.OperatorRecords(origin) {
		if r.Type == record.NS && r.Target().Within(origin) {
			names = append(names, r.Target())
		}
	}
	return names
}

// namesUnder lists the names of a zone, which may be nil, at or under top.
func namesUnder(z *zone.Zone, top reserve.Name) (names []reserve.Name) {
	if z == nil {
		return nil
	}
	for key := range z.Nodes(z.NameKey(top)) {
		if !z.Owner(key).Within(top) {
			break
		}
		names = append(names, z.Owner(key))
	}
	return names
}

func addOwners(change *dnssec.Change, names ...reserve.Name) {
	for _, name := range names {
		if i, listed := slices.BinarySearchFunc(change.Owners, name, reserve.Name.Compare); !listed {
			change.Owners = slices.Insert(change.Owners, i, name)
		}
	}
}
