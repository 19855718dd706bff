package master_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

func TestAClockThatJumpsStopsWritesAndExpiresNothing(t *testing.T) {
	t.Parallel()
	for jump, want := range map[time.Duration]string{3 * 365 * day: "jumped ahead", -time.Hour: "behind the last change"} {
		r := registrytest.New(t)
		r.Must("alpha", signed("kiwi.example"))
		before := r.Snapshot()
		r.Clock.Jump(jump)
		_, err := r.Submit(t.Context(), reserve.Update{By: "beta", Operations: []reserve.Operation{signed("kiwi.example")}})
		if err == nil || !strings.Contains(err.Error(), want) || r.WriteError() == nil {
			t.Fatal(err)
		}
		if _, _ = r.Lapse(t.Context()), r.Maintain(t.Context()); r.Snapshot() != before {
			t.Fatal("the wrong clock changed the registry")
		}
		r.Clock.Jump(-jump)
		r.Must("beta", signed("lime.example"))
		check(t, errors.Join(r.WriteError(), r.Check()))
	}
}

func TestASmallStepBackDatesNothingEarlier(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	first := r.Must("alpha", signed("kiwi.example")).Domain.Created
	r.Clock.Jump(-time.Minute)
	if second := r.Must("alpha", signed("lime.example")).Domain.Created; second < first {
		t.Fatalf("%s is before %s", second, first)
	}
}

func TestTheOperatorCanAcceptAnEarlierClock(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	r.Pass(30 * day)
	r.Clock.Jump(-30 * day)
	r.Options.AcceptClock = true
	r.Reopen()
	r.Must("alpha", signed("kiwi.example"))
	r.Pass(0)
	check(t, r.Check()) // the signatures from the future are replaced
}

// stalled is a cluster whose first commit waits, and then may fail.
type stalled struct {
	master.Cluster
	r                *registrytest.Registry
	once             sync.Once
	entered, release chan struct{}
	failure          error
}

func (*stalled) Leads() bool { return true }

func (s *stalled) Commit(entry *store.Entry) (err error) {
	s.once.Do(func() { close(s.entered); err = s.failure })
	if <-s.release; err != nil {
		return err
	}
	return s.r.Master.Apply(entry)
}

func TestAFloodIsRefusedAndStarvesNobody(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	disk := &stalled{r: r, entered: make(chan struct{}), release: make(chan struct{})}
	r.Join(disk)
	answers := make(chan error, 2000)
	send := func(by reserve.RegistrarID, i int) {
		op := reserve.Confirm{Name: name(fmt.Sprintf("n%d.example", i%20))}
		r.Enqueue(reserve.Update{By: by, Operations: []reserve.Operation{op}}, func(_ reserve.Outcome, err error) { answers <- err })
	}
	send("alpha", 0)
	<-disk.entered
	for send("alpha", 1); r.Waiting() > 0; { // that round is decided ahead, and then waits too
		runtime.Gosched()
	}
	for i := range 600 {
		send("alpha", i)
	}
	send("beta", 0)
	if len(answers) != 600-512 || !errors.Is(<-answers, master.ErrBusy) || r.Waiting() != 513 {
		t.Errorf("%d were refused, and %d wait", len(answers), r.Waiting())
	}
	close(disk.release)
}

// A round is decided while the one before waits for the disk. If that fails, its names are free after all.
func TestARoundAfterAFailedOneIsDecidedAgain(t *testing.T) {
	t.Parallel()
	for _, failure := range []error{nil, errors.New("the disk is full")} {
		r := registrytest.New(t)
		disk := &stalled{r: r, entered: make(chan struct{}), release: make(chan struct{}), failure: failure}
		r.Join(disk)
		won := make(chan reserve.RegistrarID, 2)
		send := func(by reserve.RegistrarID) {
			r.Enqueue(reserve.Update{By: by, Operations: []reserve.Operation{signed("kiwi.example")}}, func(outcome reserve.Outcome, err error) {
				if err != nil || outcome.Refusal != nil {
					by = ""
				}
				won <- by
			})
		}
		send("alpha")
		<-disk.entered
		for send("beta"); r.Waiting() > 0; {
			runtime.Gosched()
		}
		close(disk.release)
		want := map[bool]reserve.RegistrarID{true: "alpha", false: "beta"}[failure == nil]
		if winner := <-won + <-won; winner != want || r.Domain("kiwi.example").Holder != want {
			t.Errorf("with the failure %v, the winner is %q", failure, winner)
		}
		check(t, r.Check())
	}
}

func TestEachAlgorithmSigns(t *testing.T) {
	t.Parallel()
	for _, algorithm := range []dnssec.Algorithm{dnssec.Ed25519, dnssec.RSASHA256} {
		r := registrytest.New(t, func(plan *master.Plan, _ *reserve.Policy) { plan.Algorithm = algorithm })
		r.Must("alpha", signed("kiwi.example"))
		verifyOutside(t, r)
	}
}

func TestAZoneInsideAnotherIsDelegatedSecurely(t *testing.T) {
	t.Parallel()
	inner := name("co.example")
	r := registrytest.New(t, func(plan *master.Plan, _ *reserve.Policy) { plan.Zones = append(plan.Zones, inner) })
	r.Must("alpha", signed("shop.co.example"), signed("shop.example"))
	if set, _ := setAt(r, "co.example", record.DS); len(set) != 1 || set[0].String() != r.Snapshot().Signers[inner].Keys().DS(inner)[0].RR().String() {
		t.Fatalf("the outer zone has the DS %v", set)
	}
	check(t, r.Check())
}

func BenchmarkRegistration(b *testing.B) {
	r := registrytest.New(b)
	inFlight := make(chan struct{}, 100)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		inFlight <- struct{}{}
		op := signed(fmt.Sprintf("n%x.example", uint32(i)*2654435761))
		r.Enqueue(reserve.Update{By: "alpha", Operations: []reserve.Operation{op}}, func(outcome reserve.Outcome, err error) {
			if <-inFlight; err != nil || outcome.Refusal != nil {
				b.Error(outcome.Refusal, err)
			}
		})
	}
}
