package tests

import (
	"crypto/tls"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func (c *cluster) eventuallyRegisters(n *node, name string) {
	c.t.Helper()
	s := c.session(n, "dns", "alpha")
	eventually(c.t, "writes resume", func() bool { s.register(name); found, _ := delegated(n.addr["dns"], name); return found })
}

func TestEveryNodeIsTheMaster(t *testing.T) {
	t.Parallel()
	r, address := newRegistry(t), freeAddress(t)
	r.stld("secondary", "add", address, "--registrar", "alpha")
	c := newCluster(r, false)
	secondary := r.named(address, c.nodes[0].addr["dns"], c.nodes[1].addr["dns"], c.nodes[2].addr["dns"])

	c.nodes[2].stld("registrar", "add", "gamma", "--out", r.dir)
	c.converged()
	for i, door := range []string{"dns", "rrp", "srrp", "epp"} {
		n := c.nodes[i%3]
		check(t, c.session(n, door, "gamma").register(door+".example"))
		if found, err := delegated(n.addr["dns"], door+".example"); !found {
			t.Fatalf("the client of %s does not read its own write: %v", door, err)
		}
	}
	r.followedBy(secondary)

	// The replay memory, a reservation's end and the secondary all outlive the leader.
	wholeTransfers := func() (count int) {
		for _, n := range c.nodes {
			count += strings.Count(n.server.log(), "msg=AXFR")
		}
		return count
	}
	old, before := c.leader(), wholeTransfers()
	old.update("NOERROR", r.path("beta.tsig"), `update add plum.example 2 TXT "reserve"`)
	old.server.stop(syscall.SIGKILL)
	next := c.leader()
	c.eventuallyRegisters(next, "kiwi.example")
	eventually(t, "the reservation lapses", func() bool { return strings.Contains(next.dig("TXT", "plum.example"), "NXDOMAIN") })
	since := time.Now()
	eventually(t, "the secondary follows", func() bool {
		// After a primary has refused a connection, named 9.18 now and then stays at "refresh in progress", and asks nobody.
		if time.Since(since) > patience/4 && strings.Contains(secondary.log(), "connection refused") {
			t.Log("named is stuck, and is restarted")
			secondary.stop(syscall.SIGTERM)
			secondary.process, since = start(t, secondary.Dir, "named", secondary.Args[1:]...), time.Now()
		}
		return serialAt(address) == serialAt(next.addr["dns"])
	})
	if full := wholeTransfers() - before; full > 0 {
		t.Errorf("the secondary needed %d whole transfers", full)
	}

	old.configure(`hold_max = "2h"`)
	old.serve()
	c.converged()
	status, _ := try(t, next.dir, "", binary, "status")
	contains(t, status, old.public+": its rules or prices differ")
	for _, n := range c.nodes {
		n.restart()
		c.eventuallyRegisters(n, "after-"+portOf(n.public)+".example")
	}
	c.converged()
}

func TestJoiningLeavingAndALostMajority(t *testing.T) {
	t.Parallel()
	c := newCluster(newRegistry(t), false)
	r := c.nodes[0]

	token := strings.TrimSpace(r.stld("cluster", "invite"))
	r.stld("cluster", "join", token, "--dir", "once", "--addr", freeAddress(t))
	contains(t, r.fails("cluster", "join", token, "--dir", "twice", "--addr", freeAddress(t)), "used")
	settings := r.session("epp", "alpha").tls
	settings.ServerName, settings.NextProtos = "node.stld.invalid", []string{"stld-call/1"}
	conn, err := tls.Dial("tcp", r.public, settings)
	if err == nil {
		conn.SetDeadline(time.Now().Add(patience))
		_, err = io.ReadAll(conn)
	}
	if err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Fatalf("a registrar's certificate got %v", err)
	}

	// A node that was away for longer than the log is sent a snapshot.
	away := c.nodes[slices.IndexFunc(c.nodes[1:], func(n *node) bool { return n != c.leader() })+1]
	away.server.stop(syscall.SIGKILL)
	contains(t, away.fails("registrar", "add", "gamma"), "is not running")
	l := r.startLoad()
	l.await(t, 200)
	eventually(t, "the leader has a snapshot for it", func() bool { _, err := os.Stat(c.leader().path("stld-data/raft/outgoing")); return err == nil })
	l.stop()
	away.serve()
	c.converged()
	away.restart()
	away.holdsWhole(l.names())

	for _, n := range c.nodes[1:] {
		n.server.stop(syscall.SIGKILL)
	}
	eventually(t, "the last node says so", func() bool { return strings.Contains(r.get("/healthz"), "lacks a majority") })
	r.update("SERVFAIL", "alpha.tsig", `update add kiwi.example 300 TXT "reserve"`)
	contains(t, r.delv("kiwi.example", "TXT"), "NXDOMAIN")

	r.server.stop(syscall.SIGTERM)
	r.stld("cluster", "recover")
	r.serve().holdsWhole(l.names())
	fresh := c.join()
	c.eventuallyRegisters(fresh, "kiwi.example")
	r.stld("cluster", "remove", fresh.public)
	fresh.server.stop(syscall.SIGKILL)
	c.eventuallyRegisters(r, "lime.example")
}
