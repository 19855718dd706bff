package tests

import (
	"context"
	"fmt"
	"maps"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"
)

// load registers pairs of names, each pair in one update, and keeps those that were acknowledged.
type load struct {
	mu    sync.Mutex
	acked map[string]bool
	stop  func()
}

var lastPair atomic.Int64

func (r *registry) startLoad() *load {
	ctx, cancel := context.WithCancel(r.t.Context())
	var clients sync.WaitGroup
	l := &load{acked: map[string]bool{}, stop: func() { cancel(); clients.Wait() }}
	for range 4 {
		s := r.session("dns", "alpha")
		clients.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
				name := fmt.Sprintf("n%d.example", lastPair.Add(1))
				m := registration(name)
				m.Ns = append(m.Ns, registration("twin-"+name).Ns...)
				if s.do(func() error { return s.sendDNS(m) }) == nil {
					l.mu.Lock()
					l.acked[name] = true
					l.mu.Unlock()
				}
			}
		})
	}
	r.t.Cleanup(l.stop)
	return l
}

func (l *load) names() map[string]bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.acked)
}

func (l *load) await(t testing.TB, more int) {
	t.Helper()
	want := len(l.names()) + more
	eventually(t, "more updates are acknowledged", func() bool { return len(l.names()) >= want })
}

// holdsWhole fails unless the registry has all these names, and no half of a pair.
func (r *registry) holdsWhole(names map[string]bool) {
	r.t.Helper()
	holders := r.holders()
	for name := range names {
		if holders[name] != "alpha" {
			r.t.Fatalf("%s was acknowledged, and is lost", name)
		}
	}
	for name := range holders {
		if bare := strings.TrimPrefix(name, "twin-"); holders[bare] != holders["twin-"+bare] {
			r.t.Fatalf("the update of %s is half applied", bare)
		}
	}
	r.stld("check")
}

func TestKillUnderLoad(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	l := r.startLoad()
	for i := range 8 {
		l.await(t, 5+i*3)
		before := serialAt(r.addr["dns"])
		r.server.stop(syscall.SIGKILL)
		if after := serialAt(r.serve().addr["dns"]); after < before {
			t.Fatalf("the serial went from %d back to %d", before, after)
		}
	}
	l.stop()
	r.server.stop(syscall.SIGKILL)
	r.holdsWhole(l.names())
}

func TestACutOffFileIsNeverServed(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	check(t, os.Truncate(r.path("stld-data/state.db"), 3*4096))
	contains(t, r.fails(append([]string{"serve"}, r.listenFlags()...)...), "state.db is damaged", "stld restore")
}

func TestSIGTERMStopsCleanlyAndLogsNoSecret(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve("--log-json=false", "--log-level", "debug")
	check(t, r.session("dns", "alpha").register("kiwi.example"))
	if r.server.stop(syscall.SIGTERM); !r.server.ProcessState.Success() {
		t.Fatal(r.server.ProcessState)
	}
	_, secret := r.secret("alpha.tsig")
	contains(t, r.server.log(), "msg=stopped")
	lacks(t, r.server.log(), secret, strings.TrimSpace(r.read("alpha.password")))
}

// delegated reports whether a server refers a name to its name servers.
func delegated(address, name string) (bool, error) {
	reply, _, err := (&dns.Client{Net: "tcp", Timeout: 5 * time.Second}).Exchange(new(dns.Msg).SetQuestion(name+".", dns.TypeNS), address)
	return err == nil && len(reply.Ns) > 0 && reply.Ns[0].Header().Rrtype == dns.TypeNS, err
}
