package master_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/zone"
)

const day = 24 * time.Hour

var (
	name    = registrytest.Name
	check   = registrytest.Check
	example = name("example")
	address = netip.MustParseAddr("192.0.2.1")
)

func ds(tag byte) record.Data { return append(record.Data{0, tag, 13, 2}, make([]byte, 32)...) }

func signed(text string) reserve.Confirm {
	return reserve.Confirm{Name: name(text), Edits: reserve.Edits{AddNS: []reserve.Name{name("ns.host.test")}, AddDS: []record.Data{ds(1)}}}
}

func denying(denial dnssec.Denial) func(*master.Plan, *reserve.Policy) {
	return func(plan *master.Plan, _ *reserve.Policy) { plan.Denial = denial }
}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

func randomUpdate(rng *rand.Rand, r *registrytest.Registry) reserve.Update {
	label := func() string {
		return fmt.Sprintf("n%d.%s", rng.IntN(6), pick(rng, "example", "example", "a.deep.example"))
	}
	text, by := label(), pick[reserve.RegistrarID](rng, "alpha", "beta")
	if d := r.Domain(text); d != nil && rng.IntN(4) > 0 {
		by = d.Holder
	}
	n, own := name(text), name("ns."+text)
	edits := reserve.Edits{
		AddNS: []reserve.Name{pick(rng, own, name("ns."+label()), name("a.host.test"), name("b.host.test"))}, NSTTL: pick[record.TTL](rng, 0, 600, 7200),
		ClearNS: rng.IntN(3) == 0, ClearDS: rng.IntN(3) == 0, AddDS: pick(rng, nil, []record.Data{ds(byte(rng.IntN(3)))}),
		Glue: []reserve.Glue{{Host: own, Addresses: []netip.Addr{address}}},
	}
	note := record.Text(name(pick(rng, "*.nic.example", "a.b.nic.example", "b.nic.example")), 60, "note")
	if rng.IntN(10) == 0 {
		return reserve.Update{By: reserve.Operator, Operations: []reserve.Operation{pick[reserve.Operation](rng,
			reserve.EditRecords{Add: []reserve.Record{note}}, reserve.EditRecords{Delete: []reserve.Record{note}}, reserve.Delete{Name: n, Now: true},
			reserve.Move{Name: n, To: "gamma"}, reserve.Deposit{Registrar: by, Amount: 50},
		)}}
	}
	return reserve.Update{By: by, Operations: []reserve.Operation{pick[reserve.Operation](rng,
		reserve.Reserve{Name: n, For: time.Minute}, reserve.Confirm{Name: n, Edits: edits}, reserve.Confirm{Name: n, Edits: edits},
		reserve.Modify{Name: n, Edits: edits}, reserve.Modify{Name: n, Edits: reserve.Edits{ClearNS: true}},
		reserve.Modify{Name: n, Edits: pick(rng, reserve.Edits{Set: reserve.ClientHold}, reserve.Edits{Unset: reserve.ClientHold})},
		reserve.Renew{Name: n}, reserve.Delete{Name: n}, reserve.Restore{Name: n}, reserve.DeleteHost{Name: own},
		reserve.RequestTransfer{Name: n}, reserve.DecideTransfer{Name: n, Decision: reserve.ClientApproved},
	)}}
}

// secondary follows a zone as a real one does, by the records of its transfers alone.
type secondary map[string]bool

func recordsOf(sets zone.Sets) (records []record.Record) {
	for wire, set := range sets {
		owner, _, _ := dnsname.FromWire(wire)
		records = slices.AppendSeq(records, rrset.Pack(set).Records(owner))
	}
	return records
}

func transfer(z *zone.Zone) secondary {
	s := secondary{}
	for _, r := range recordsOf(z.Full) {
		s[r.RR().String()] = true
	}
	return s
}

func (s secondary) follow(t *testing.T, r *registrytest.Registry, from record.Serial) {
	t.Helper()
	snapshot := r.Snapshot()
	z := snapshot.Zone(example)
	if from == z.Serial() {
		return
	}
	indexes, found := r.Store.Since(example, from, snapshot.Index)
	if !found || !from.Before(z.Serial()) {
		t.Fatalf("no way from serial %d to %d", from, z.Serial())
	}
	var diffs []zone.Diff
	for _, index := range indexes {
		entry, err := r.Store.Entry(index)
		check(t, err)
		diffs = append(diffs, entry.Diffs...)
	}
	records, adding := recordsOf(z.Incremental(slices.Values(diffs))), true
	for _, r := range records[1 : len(records)-1] {
		text := r.RR().String()
		if adding = adding != (r.Type == record.SOA); s[text] == adding {
			t.Fatalf("the IXFR adds what is there, or deletes what is not: %s", text)
		}
		if delete(s, text); adding {
			s[text] = true
		}
	}
	if !maps.Equal(s, transfer(z)) {
		t.Fatal("the old AXFR and the IXFR do not make the new AXFR")
	}
}

func verifyOutside(t *testing.T, r *registrytest.Registry) {
	t.Helper()
	var file bytes.Buffer
	check(t, r.Snapshot().Zone(example).Write(&file))
	verify := exec.Command(registrytest.Tool(t, "ldns-verify-zone"), "-t", r.Now().UTC().Format("20060102150405"))
	verify.Stdin = &file
	if out, err := verify.CombinedOutput(); err != nil || !strings.Contains(string(out), "Zone is verified") {
		t.Fatalf("%v\n%s", err, out)
	}
}

// Check builds the chain afresh, compares the zone with what the store calls for, and adds up the ledgers.
func TestRandomHistories(t *testing.T) {
	t.Parallel()
	for seed, denial := range []dnssec.Denial{dnssec.NSEC3OptOut, dnssec.NSEC3, dnssec.NSEC} {
		t.Run(string(denial), func(t *testing.T) {
			t.Parallel()
			r := registrytest.New(t, denying(denial), func(_ *master.Plan, p *reserve.Policy) {
				p.Suffixes = []reserve.Name{name("a.deep.example")}
				p.Prices = []reserve.Prices{{Of: map[reserve.Item]reserve.Money{reserve.Registration: 10, reserve.Renewal: 8, reserve.Transferral: 6, reserve.Restoration: 40}}}
			})
			r.Must(reserve.Operator, reserve.Deposit{Registrar: "alpha", Amount: 5000}, reserve.Deposit{Registrar: "beta", Amount: 500})
			rng, follower, accepted := rand.New(rand.NewPCG(uint64(seed), 7)), transfer(r.Snapshot().Zone(example)), 0
			for step := range 50 {
				serial := r.Snapshot().Zone(example).Serial()
				outcomes := make([]reserve.Outcome, 1+rng.IntN(24))
				var round sync.WaitGroup
				for i := range outcomes {
					round.Add(1)
					r.Enqueue(randomUpdate(rng, r), func(outcome reserve.Outcome, err error) {
						if outcomes[i] = outcome; err != nil {
							t.Error(err)
						}
						round.Done()
					})
				}
				round.Wait()
				accepted += len(slices.DeleteFunc(outcomes, func(o reserve.Outcome) bool { return o.Refusal != nil }))
				follower.follow(t, r, serial)
				serial = r.Snapshot().Zone(example).Serial()
				r.Pass(pick(rng, 0, 0, time.Minute, 3*day, 6*day, 90*day))
				follower.follow(t, r, serial)
				if step%10 == 9 {
					r.Reopen()
				}
				check(t, r.Check())
			}
			if accepted < 150 {
				t.Fatalf("only %d updates were accepted, which tests little", accepted)
			}
			verifyOutside(t, r)
		})
	}
}

func TestOneRoundRemovesNeighboursInTheRing(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	var names []reserve.Name
	var adds, deletes []reserve.Operation
	for i := range 60 {
		op := signed(fmt.Sprintf("n%d.example", i))
		names, adds = append(names, op.Name), append(adds, op)
	}
	r.Must("alpha", adds...)
	z := r.Snapshot().Zone(example)
	slices.SortFunc(names, func(a, b reserve.Name) int { return bytes.Compare(z.LinkKey(a), z.LinkKey(b)) })
	for _, n := range names[:20] {
		deletes = append(deletes, reserve.Delete{Name: n})
	}
	r.Must("alpha", deletes...)
	check(t, r.Check())
	verifyOutside(t, r)
}

func TestTheSerialWraps(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	soa, _ := r.Snapshot().Zone(example).SOA()
	r.Must(reserve.Operator, reserve.Import{Zone: example, Registrar: "alpha", Records: []reserve.Record{soa.WithSerial(4294967294)}})
	z := r.Snapshot().Zone(example)
	r.Must("alpha", signed("kiwi.example"))
	r.Must("alpha", signed("lime.example"))
	if now := r.Snapshot().Zone(example).Serial(); z.Serial() != 4294967295 || now != 1 {
		t.Fatalf("the serial went from %d to %d", z.Serial(), now)
	}
	transfer(z).follow(t, r, z.Serial())
}

func TestSignaturesAreRenewedInTimeAndSpread(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	var adds []reserve.Operation
	for i := range 50 {
		adds = append(adds, signed(fmt.Sprintf("n%d.example", i)))
	}
	r.Must("alpha", adds...)
	life := func() time.Duration {
		snapshot := r.Snapshot()
		return snapshot.Signers[example].Survey(snapshot.Zone(example), r.Now()).EarliestExpiry.Sub(r.Now())
	}
	busyDays := 0
	for range 20 {
		before := r.Snapshot()
		if r.Pass(day); life() < 7*day {
			t.Fatalf("a signature has only %s left", life())
		}
		if r.Snapshot().Zone(example).Serial() != before.Zone(example).Serial() {
			busyDays++
		}
	}
	if busyDays < 6 {
		t.Fatalf("all renewals fell on %d days", busyDays)
	}
	r.Clock.Add(60 * day) // the server is down
	r.Reopen()
	check(t, r.Maintain(t.Context()))
	check(t, r.Check())
	verifyOutside(t, r)
}
