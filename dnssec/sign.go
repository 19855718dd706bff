package dnssec

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/zone"
)

// Change is what is to become of a zone.
type Change struct {
	// Owners are the names whose records may have changed, in canonical order.
	// With a name that becomes or stops being a delegation, all the names under it are listed.
	Owners []dnsname.Name
	// Records returns all that a name is to hold, without what the signer adds.
	// It may be called from several goroutines at once.
	Records func(name dnsname.Name) []record.Record
	// Above, if not nil, is a serial that the new one must exceed.
	Above *record.Serial
	// Stale are nodes whose signatures to renew: see [Signer.Survey].
	Stale []zone.Key
}

// job is the signing of one change.
type job struct {
	*Signer
	old *zone.Zone
	now time.Time
}

// Sign returns the diff that makes a change, with its signatures, its links in the denial chain
// and a new serial. Its work is in proportion to the change. If nothing changes, the diff is empty.
func (s *Signer) Sign(old *zone.Zone, change Change, now time.Time) (zone.Diff, error) {
	j := job{s, old, now}
	// The apex is always looked at: its keys may have changed, and its serial will.
	if len(change.Owners) == 0 || change.Owners[0] != s.origin {
		change.Owners = slices.Insert(slices.Clone(change.Owners), 0, s.origin)
	}
	names := pairsOf(change.Owners, func(name dnsname.Name) packed.Pair { return j.build(name, change.Records(name)) })
	shape := old.With(names)
	if _, ok := shape.SOA(); !ok {
		return zone.Diff{}, errors.New("the zone has no SOA")
	}
	nodes := j.addStale(append(j.relink(shape, change.Owners), names...), change.Stale)
	apex, _ := slices.BinarySearchFunc(nodes, packed.Pair{Key: old.NameKey(s.origin)}, packed.ByKey)
	diff := zone.Diff{Origin: s.origin, From: old.Serial(), To: old.Serial() + 1}
	if change.Above != nil && (*change.Above > diff.From || diff.From.Before(*change.Above)) {
		diff.To = *change.Above + 1
	}
	// The serial is raised and signed along with the rest, and taken back if that was all.
	sameApex := j.isFinished(nodes[apex]) && bytes.Equal(nodes[apex].Value, old.Node(nodes[apex].Key))
	nodes[apex].Value = withSerial(nodes[apex].Value, diff.To)
	before := make([]rrset.Node, len(nodes))
	err := inParallel(len(nodes), 1+len(nodes)/1024, func(i int) (err error) {
		before[i] = old.Node(nodes[i].Key)
		nodes[i].Value, err = j.finish(shape, nodes[i].Key, nodes[i].Value)
		return err
	})
	diff.New, diff.Old = nodes[:0], before[:0]
	for i, node := range nodes {
		if !bytes.Equal(node.Value, before[i]) {
			diff.New, diff.Old = append(diff.New, node), append(diff.Old, before[i])
		}
	}
	if err != nil || len(diff.New) == 1 && sameApex && diff.To == diff.From+1 {
		return zone.Diff{}, err
	}
	return diff, nil
}

// inParallel does count items of work on all cores, starting another goroutine for each grain of them.
func inParallel(count, grain int, do func(i int) error) error {
	var next atomic.Int64
	work := func() error {
		for {
			start := int(next.Add(int64(grain))) - grain
			for i := start; i < min(start+grain, count); i++ {
				if err := do(i); err != nil {
					return err
				}
			}
			if start >= count {
				return nil
			}
		}
	}
	var group errgroup.Group
	for range min(runtime.GOMAXPROCS(0), count/grain) - 1 {
		group.Go(work)
	}
	return errors.Join(work(), group.Wait())
}

// pairsOf makes a node of each item, on all cores if there are many.
func pairsOf[T any](items []T, pair func(T) packed.Pair) []packed.Pair {
	pairs := make([]packed.Pair, len(items))
	_ = inParallel(len(items), 8+len(items)/1024, func(i int) error {
		pairs[i] = pair(items[i])
		return nil
	})
	return pairs
}

// build returns a name's new node, in which each unchanged set keeps its signatures.
func (j job) build(name dnsname.Name, records []record.Record) packed.Pair {
	if name == j.origin {
		records = append(records, j.apexRecords()...)
		for i, r := range records {
			if r.Type == record.SOA {
				records[i] = r.WithSerial(j.old.Serial())
			}
		}
	}
	return j.carrySignatures(j.old.NameKey(name), rrset.Group(records)...)
}

func (j job) carrySignatures(key zone.Key, sets ...rrset.Set) packed.Pair {
	old := j.old.Node(key)
	for i, set := range sets {
		if was, ok := old.Find(set.Type); ok && was.SameRecords(set) {
			sets[i].Signatures = was.Signatures
		}
	}
	return packed.Pair{Key: key, Value: rrset.Pack(sets...)}
}

// addStale adds the nodes that need only new signatures.
func (j job) addStale(nodes []packed.Pair, stale []zone.Key) []packed.Pair {
	changed := nodes
	for _, key := range stale {
		if _, listed := slices.BinarySearchFunc(changed, packed.Pair{Key: key}, packed.ByKey); !listed {
			nodes = append(nodes, packed.Pair{Key: key, Value: j.old.Node(key)})
		}
	}
	if len(nodes) > len(changed) {
		slices.SortFunc(nodes, packed.ByKey)
	}
	return slices.CompactFunc(nodes, func(a, b packed.Pair) bool { return bytes.Equal(a.Key, b.Key) })
}

func withSerial(apex rrset.Node, serial record.Serial) rrset.Node {
	sets := slices.Collect(apex.Sets)
	for i, set := range sets {
		if set.Type == record.SOA {
			sets[i].Data, sets[i].Signatures = rrset.List{}.Add(set.First().WithSerial(serial).Data), nil
		}
	}
	return rrset.Pack(sets...)
}

func (j job) isFinished(apex packed.Pair) bool {
	for set := range rrset.Node(apex.Value).Sets {
		if !j.isFresh(set, j.now) {
			return false
		}
	}
	return true
}

// finish gives each set of a node just the signatures that it should have.
func (j job) finish(shape *zone.Zone, key zone.Key, node rrset.Node) (rrset.Node, error) {
	hidden, isCut := false, false
	if !zone.IsLink(key) && len(node) > 0 {
		name := shape.Owner(key)
		hidden, isCut = shape.IsHidden(name), name != j.origin && node.Has(record.NS)
	}
	sets, changed := make([]rrset.Set, 0, 4), false
	for set := range node.Sets {
		// The child owns the NS set at a cut, so it stays unsigned, as glue does (RFC 4035, 2.2).
		if hidden || isCut && set.Type != record.DS {
			changed, set.Signatures = changed || len(set.Signatures) > 0, nil
		} else if !j.isFresh(set, j.now) {
			var err error
			if set.Signatures, err = j.signSet(j.keysFor(set.Type), j.origin.Wire(), shape.AppendOwner(nil, key), set, j.now); err != nil {
				return nil, err
			}
			changed = true
		}
		sets = append(sets, set)
	}
	if !changed {
		return node, nil
	}
	return rrset.Pack(sets...), nil
}
