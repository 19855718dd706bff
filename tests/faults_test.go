package tests

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
)

var (
	faultCount = flag.Int("faults", 5, "how many faults TestFaults makes")
	faultSeed  = flag.Uint64("seed", 1, "the seed of TestFaults")
)

// attempt is one request in a history. Its output is the error, or for "read" the holder.
type attempt struct{ verb, name, by string }

// firstComeFirstServed is the model: the state of one name is its holder.
var firstComeFirstServed = porcupine.Model{
	Partition: func(history []porcupine.Operation) (parts [][]porcupine.Operation) {
		byName := map[string][]porcupine.Operation{}
		for _, op := range history {
			byName[op.Input.(attempt).name] = append(byName[op.Input.(attempt).name], op)
		}
		for _, part := range byName {
			parts = append(parts, part)
		}
		return parts
	},
	Init: func() any { return "" },
	Step: func(holder, input, output any) (bool, any) {
		a := input.(attempt)
		allowed, next := holder == "", a.by
		switch a.verb {
		case "read":
			return output == holder, holder
		case "release":
			allowed, next = allowed || holder == a.by, ""
		}
		// A request with no answer has no end in the history, so it may also come after the last read.
		if err, _ := output.(error); allowed {
			return !errors.Is(err, errRefused), next
		}
		return output != nil, holder
	},
}

func TestTheModelRejectsTwoWinnersAndALostName(t *testing.T) {
	won := porcupine.Operation{Input: attempt{"register", "a", "alpha"}, Call: 1, Return: 2}
	for _, then := range []porcupine.Operation{{Input: attempt{"register", "a", "beta"}}, {Input: attempt{"read", "a", ""}, Output: ""}} {
		if then.Call, then.Return = 3, 4; porcupine.CheckOperations(firstComeFirstServed, []porcupine.Operation{won, then}) {
			t.Errorf("it accepts %v", then)
		}
	}
}

type history struct {
	start           time.Time
	tried, answered atomic.Int64
	mu              sync.Mutex
	operations      []porcupine.Operation
}

func (h *history) run(ctx context.Context, s *session, rng *rand.Rand) {
	for ctx.Err() == nil {
		a, send := attempt{"register", fmt.Sprintf("n%d.example", h.tried.Add(1)/8), s.id}, s.register
		if s.door == "dns" && rng.IntN(3) == 0 {
			a.verb, send = "release", s.release
		}
		op := porcupine.Operation{Input: a, Call: int64(time.Since(h.start))}
		err := send(a.name)
		if op.Output, op.Return = err, int64(time.Since(h.start)); err == nil || errors.Is(err, errRefused) {
			h.answered.Add(1)
		} else {
			op.Return = math.MaxInt64
		}
		h.mu.Lock()
		h.operations = append(h.operations, op)
		h.mu.Unlock()
		time.Sleep(time.Duration(rng.IntN(80)) * time.Millisecond)
	}
}

func (h *history) await(t testing.TB, counter *atomic.Int64, more int) {
	t.Helper()
	want := counter.Load() + int64(more)
	eventually(t, "the clients get on", func() bool { return counter.Load() >= want })
}

// strike makes one fault, and returns how to end it.
func (c *cluster) strike(kind, victim int) (name string, heal func()) {
	n, mend := c.nodes[victim], func() { c.cut.Store(0) }
	switch kind {
	case 0:
		n.server.stop(syscall.SIGKILL)
		return "kill", func() { n.serve() }
	case 1:
		n.server.Process.Signal(syscall.SIGSTOP)
		return "pause", func() { n.server.Process.Signal(syscall.SIGCONT) }
	case 2:
		c.cut.Store(link(victim, (victim+1)%3) | link(victim, (victim+2)%3))
		return "isolate", mend
	case 3:
		c.cut.Store(link(victim, (victim+1)%3))
		return "cut one link", mend
	}
	for _, n := range c.nodes {
		n.server.Process.Kill()
	}
	return "kill all", func() {
		var starting sync.WaitGroup
		for _, n := range c.nodes {
			starting.Go(n.restart)
		}
		starting.Wait()
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	r.configure("[[prices]]\nregister = 1")
	r.stld("registrar", "add", "gamma")
	c, registrars := newCluster(r, false), []string{"alpha", "beta", "gamma"}
	for _, id := range registrars {
		r.stld("registrar", "deposit", id, "1000000")
		check(t, r.session("dns", id).register(id+".example")) // which makes its hosts
	}

	h := &history{start: time.Now()}
	ctx, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	defer func() { stop(); clients.Wait() }()
	for i, door := range []string{"dns", "dns", "dns", "rrp", "epp", "srrp"} {
		s := c.session(c.nodes[i%3], door, registrars[(i+i/3)%3])
		s.timeout = 5 * time.Second
		clients.Go(func() { h.run(ctx, s, rand.New(rand.NewPCG(*faultSeed, uint64(i)))) })
	}
	rng, made := rand.New(rand.NewPCG(*faultSeed, 99)), map[string]int{}
	for i := range *faultCount {
		h.await(t, &h.answered, 20)
		victim := slices.Index(c.nodes, c.leader())
		if rng.IntN(3) == 0 {
			victim = rng.IntN(3)
		}
		name, heal := c.strike(i%5, victim)
		if h.await(t, &h.tried, 1+rng.IntN(10)); name != "kill all" && rng.IntN(4) > 0 {
			h.await(t, &h.answered, 10) // the majority goes on without it
		}
		heal()
		made[name]++
	}
	h.await(t, &h.answered, 20)
	stop()
	clients.Wait()
	c.eventuallyRegisters(c.nodes[0], "last.example")
	c.converged()

	holders, end, names := r.holders(), int64(time.Since(h.start)), map[string]int{}
	for i := range h.tried.Load()/8 + 1 {
		name := fmt.Sprintf("n%d.example", i)
		h.operations = append(h.operations, porcupine.Operation{Input: attempt{"read", name, ""}, Output: holders[name], Call: end, Return: end + 1})
	}
	if result := porcupine.CheckOperationsTimeout(firstComeFirstServed, h.operations, patience); result != porcupine.Ok {
		t.Fatalf("is the history linearizable? %s", result)
	}
	for _, holder := range holders {
		names[holder]++
	}
	for i, n := range c.nodes {
		n.stld("check")
		contains(t, n.stld("registrar", "show", registrars[i]), fmt.Sprintf(" %d.00", 1000000-names[registrars[i]]))
	}
	t.Logf("faults %v; %d requests, %d answered; %d names", made, h.tried.Load(), h.answered.Load(), len(holders))
}
