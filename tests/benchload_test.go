package tests

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"
)

// BenchmarkLoad puts stld alone through what a registry's life brings, each time from a copy of one registry.
func BenchmarkLoad(b *testing.B) {
	patience = time.Hour
	original := newFolder(b).importing(writeZone(b, b.TempDir()+"/zone"))
	for _, scene := range []struct {
		name string
		play func(*testing.B, *registry)
	}{
		{"rush", landRush}, {"floods", floods}, {"world", toTheWorld}, {"resign", resigning}, {"lapse", lapsing},
		{"doors", throughDoors}, {"backup", backingUp}, {"cluster", threeNodes},
	} {
		b.Run(scene.name, func(b *testing.B) {
			r := newFolder(b)
			check(b, os.CopyFS(r.dir, os.DirFS(original.dir)))
			syscall.Sync()
			scene.play(b, r)
		})
	}
}

func (r *registry) tsigStream(b *testing.B, id string, count int) stream {
	key, secret := r.secret(id + ".tsig")
	return newStream(strconv.FormatInt(time.Now().UnixMilli(), 36), count, tsigSigner(b, key, secret))
}

// together runs clients for ten seconds, and returns how often a second they succeeded.
func together(sessions []*session, step func(s *session, client, i int) error) float64 {
	var clients sync.WaitGroup
	var succeeded atomic.Int64
	start := time.Now()
	for client, s := range sessions {
		clients.Go(func() {
			for i := 0; time.Since(start) < 10*time.Second; i++ {
				if step(s, client, i) == nil {
					succeeded.Add(1)
				}
			}
		})
	}
	clients.Wait()
	return float64(succeeded.Load()) / time.Since(start).Seconds()
}

// landRush has 50 registrars on 1,000 connections. Nine requests in ten are for a name that 49 others ask for too.
func landRush(b *testing.B, r *registry) {
	r.serve()
	var sessions []*session
	for i := range 1000 {
		id := fmt.Sprintf("reg%d", i/20)
		if i%20 == 0 {
			r.stld("registrar", "add", id, "--credit-limit", "1000000")
		}
		s := r.session("dns", id)
		s.from = &net.TCPAddr{IP: net.IPv4(127, 0, 1, byte(i/20+1))}
		check(b, s.connect())
		sessions = append(sessions, s)
	}
	var winners sync.Map
	var failures atomic.Int64
	queries := probe(b, r.addr["dns"])
	b.ReportMetric(together(sessions, func(s *session, client, i int) error {
		name := fmt.Sprintf("hot-%d-%d.example", client%20, i)
		if i%10 == 9 {
			name = fmt.Sprintf("own-%d-%d.example", client, i)
		}
		switch err := s.register(name); {
		case err == nil:
			if other, twice := winners.LoadOrStore(name, s.id); twice {
				b.Errorf("%s and %s both won %s", other, s.id, name)
			}
		case !errors.Is(err, errRefused):
			failures.Add(1)
			return err
		}
		return nil
	}), "decided/s")
	answers := queries()
	b.ReportMetric(answers.ms(50), "query-p50-ms")
	b.ReportMetric(answers.ms(99), "query-p99-ms")
	b.ReportMetric(float64(failures.Load()), "failures")
	b.ReportMetric(r.server.megabytes(), "MB")
	holders := r.holders()
	for name, winner := range winners.Range {
		if holders[name.(string)] != winner {
			b.Fatalf("%s won %s, but %q holds it", winner, name, holders[name.(string)])
		}
	}
}

// flood sends 20,000 messages a second to our own server from another loopback address, and reads no answer.
func flood(ctx context.Context, address string, messages [][]byte) {
	conn, err := (&net.Dialer{LocalAddr: &net.UDPAddr{IP: net.IPv4(127, 0, 2, 1)}}).Dial("udp", address)
	if err != nil {
		panic(err)
	}
	defer conn.Close()
	for i, start := 0, time.Now(); ctx.Err() == nil; time.Sleep(time.Millisecond) {
		for ; float64(i) < 20_000*time.Since(start).Seconds(); i++ {
			conn.Write(messages[i%len(messages)])
		}
	}
}

// floods measures one registrar, with ten updates in flight, beside each kind of flood.
func floods(b *testing.B, r *registry) {
	r.serve().stld("registrar", "add", "beta", "--credit-limit", "1000000000")
	forged, owners := newStream("forged", 1000, r.sig0Signer("beta")).messages, [][]byte(nil)
	for i, message := range forged {
		message[len(message)-1] ^= 1
		query, _ := new(dns.Msg).SetQuestion(label(i)+"._owner.example.", dns.TypeTXT).SetEdns0(1232, true).Pack()
		owners = append(owners, query)
	}
	for name, messages := range map[string][][]byte{"calm": nil, "updates": r.tsigStream(b, "beta", 120_000).messages, "forged": forged, "owner": owners} {
		honest := newStream(name, 40_000, r.sig0Signer("alpha"))
		ctx, stop := context.WithTimeout(b.Context(), 10*time.Second)
		if messages != nil {
			go flood(ctx, r.addr["dns"], messages)
		}
		result := honest.send(b, r.addr["dns"], 10, lasting(5*time.Second))
		stop()
		b.ReportMetric(result.rate(), name+"/s")
		b.ReportMetric(result.ms(99), name+"-p99-ms")
	}
	b.ReportMetric(r.server.megabytes(), "MB")
}

// toTheWorld measures from an acknowledgement to the signed DS at a real named.
func toTheWorld(b *testing.B, r *registry) {
	address := freeAddress(b)
	r.serve().stld("secondary", "add", address, "--registrar", "alpha")
	r.named(address)
	eventually(b, "named has the zone", func() bool { return serialAt(address) == serialAt(r.addr["dns"]) })
	var delays latencies
	s := r.session("dns", "alpha")
	for i := range 200 {
		name := fmt.Sprintf("world-%d.example", i)
		check(b, s.register(name))
		for start := time.Now(); len(delays) == i; time.Sleep(time.Millisecond) {
			if reply, err := dns.Exchange(new(dns.Msg).SetQuestion(name+".", dns.TypeDS).SetEdns0(1232, true), address); err == nil && len(reply.Answer) == 2 {
				delays = append(delays, time.Since(start))
			}
		}
		time.Sleep(time.Duration(i%7) * 20 * time.Millisecond)
	}
	b.ReportMetric(delays.ms(50), "p50-ms")
	b.ReportMetric(delays.ms(99), "p99-ms")
}

// beside reports how updates and queries fare until some other work is done.
func (r *registry) beside(b *testing.B, updates stream, what string, work func()) {
	var done atomic.Bool
	queries, start := probe(b, r.addr["dns"]), time.Now()
	go func() {
		defer done.Store(true)
		work()
		b.ReportMetric(time.Since(start).Seconds(), what+"-s")
	}()
	result := updates.send(b, r.addr["dns"], 10, func() bool { return !done.Load() })
	b.ReportMetric(result.rate(), what+"-updates/s")
	b.ReportMetric(result.ms(99), what+"-update-p99-ms")
	b.ReportMetric(queries().ms(99), what+"-query-p99-ms")
}

// resigning lengthens the signatures' life, which makes every one of them due.
func resigning(b *testing.B, r *registry) {
	r.configure(`signature_validity = "90d"`)
	updates := r.tsigStream(b, "alpha", 200_000)
	r.serve().beside(b, updates, "resign", func() {
		for status := "overdue"; strings.Contains(status, "overdue"); time.Sleep(time.Second) {
			status, _ = try(b, r.dir, "", binary, "status")
		}
	})
}

// lapsing makes 100,000 reservations that all end within one second.
func lapsing(b *testing.B, r *registry) {
	r.configure("holds_open = 100000")
	s, updates, end := r.serve().session("dns", "alpha"), r.tsigStream(b, "alpha", 100_000), time.Now().Add(45*time.Second)
	for i := 0; i < 100_000; {
		m, ttl := new(dns.Msg).SetUpdate("example."), uint32(time.Until(end).Seconds()+1)
		for ; len(m.Ns) < 500; i++ {
			m.Insert([]dns.RR{&dns.TXT{Hdr: dns.RR_Header{Name: label(i) + "-held.example.", Rrtype: dns.TypeTXT, Ttl: ttl}, Txt: []string{"reserve"}}})
		}
		check(b, s.do(func() error { return s.sendDNS(m) }))
	}
	time.Sleep(time.Until(end))
	r.beside(b, updates, "lapse", func() {
		for !regexp.MustCompile(`"reservations": 0\b`).MatchString(r.stld("registrar", "show", "alpha", "--json")) {
			time.Sleep(200 * time.Millisecond)
		}
	})
}

func throughDoors(b *testing.B, r *registry) {
	r.serve()
	for _, door := range []string{"rrp", "srrp", "epp"} {
		var sessions []*session
		for range 50 {
			sessions = append(sessions, r.session(door, "alpha"))
			check(b, sessions[len(sessions)-1].register(fmt.Sprintf("first-%s-%d.example", door, len(sessions))))
		}
		b.ReportMetric(together(sessions, func(s *session, client, i int) error {
			return s.register(fmt.Sprintf("%s-%s.example", label(i*50+client), door))
		}), door+"/s")
	}
}

func backingUp(b *testing.B, r *registry) {
	r.gnupg()
	r.configure(fmt.Sprintf("escrow_key = %q", r.path("operator.asc")))
	r.serve()
	for what, command := range map[string][]string{"backup": {"backup", "backup.stld"}, "escrow": {"escrow", "deposit"}} {
		r.beside(b, r.tsigStream(b, "alpha", 400_000), what, func() { r.stld(command...) })
		b.ReportMetric(r.server.megabytes(), what+"-MB")
	}
}

func threeNodes(b *testing.B, r *registry) {
	const hold = 20 * time.Second
	b.ReportMetric(r.tsigStream(b, "alpha", 300_000).send(b, r.serve().addr["dns"], 100, lasting(hold)).rate(), "one-node/s")
	r.server.stop(syscall.SIGTERM)
	began := time.Now()
	c := newCluster(r, true)
	b.ReportMetric(time.Since(began).Seconds(), "two-joins-s")
	b.ReportMetric(r.tsigStream(b, "alpha", 200_000).send(b, c.leader().addr["dns"], 100, lasting(hold)).rate(), "three-nodes/s")

	var pauses latencies
	for i := range 5 {
		old, other := c.leader(), c.nodes[0]
		if other == old {
			other = c.nodes[1]
		}
		s, start := c.session(other, "dns", "alpha"), time.Now()
		old.server.stop(syscall.SIGKILL)
		for try := 0; s.register(fmt.Sprintf("after-%d-%d.example", i, try)) != nil; try++ {
			time.Sleep(10 * time.Millisecond)
		}
		pauses = append(pauses, time.Since(start))
		old.serve()
	}
	b.ReportMetric(pauses.ms(100), "longest-failover-ms")

	// A node that is away for longer than the log needs a snapshot.
	leader, away := c.leader(), c.nodes[0]
	if away == leader {
		away = c.nodes[1]
	}
	away.server.stop(syscall.SIGKILL)
	r.tsigStream(b, "alpha", 100_000).send(b, leader.addr["dns"], 1, func() bool { _, err := os.Stat(leader.path("stld-data/raft/outgoing")); return err != nil })
	began = time.Now()
	away.serve()
	eventually(b, "it has caught up", func() bool { return serialAt(away.addr["dns"]) == serialAt(leader.addr["dns"]) })
	b.ReportMetric(time.Since(began).Seconds(), "snapshot-s")
}
