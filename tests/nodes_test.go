package tests

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/control"
)

// node is one of a cluster. It listens and dials at a loopback address of its own, and the others reach it through a proxy.
type node struct {
	*registry
	ip, public string
}

// cluster has the registrars' credentials beside its first node.
type cluster struct {
	t     testing.TB
	nodes []*node
	// cut has a bit for each pair of nodes between which nothing passes.
	cut atomic.Uint64
	// direct leaves the proxies out.
	direct bool
}

func link(a, b int) uint64 { return 1<<(a*8+b) | 1<<(b*8+a) }

// newCluster turns a stopped registry into three nodes.
func newCluster(first *registry, direct bool) *cluster {
	c := &cluster{t: first.t, direct: direct}
	c.add(first, "init")
	c.join()
	c.join()
	return c
}

func (c *cluster) join() *node {
	return c.add(newFolder(c.t), "join", strings.TrimSpace(c.leader().stld("cluster", "invite")))
}

func (c *cluster) add(r *registry, command ...string) *node {
	n := &node{r, fmt.Sprintf("127.0.0.%d", 10+len(c.nodes)), freeAddress(c.t)}
	private := n.ip + ":" + portOf(freeAddress(c.t))
	if c.direct {
		n.public = private
	} else {
		c.proxy(n.public, private, len(c.nodes))
	}
	r.stld(slices.Concat([]string{"cluster"}, command, []string{"--addr", n.public, "--listen", private})...)
	if !c.direct { // a short log, so that a node that was away needs a snapshot
		r.write("stld-data/node.json", strings.Replace(r.read("stld-data/node.json"), "16384", "40", 1))
	}
	c.nodes = append(c.nodes, n)
	r.serve()
	eventually(c.t, "the node is a member", func() bool {
		return slices.ContainsFunc(n.members(), func(m control.Member) bool { return m.Address == n.public })
	})
	return n
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

// proxy holds back what passes between two nodes while they are cut off, as a network that drops packets does.
func (c *cluster) proxy(public, private string, to int) {
	listener, err := net.Listen("tcp", public)
	check(c.t, err)
	c.t.Cleanup(func() { c.cut.Store(0); listener.Close() })
	pass := func(dst, src net.Conn, from int) {
		defer dst.Close()
		defer src.Close()
		io.Copy(writerFunc(func(data []byte) (int, error) {
			for from >= 0 && c.cut.Load()&link(from, to) != 0 {
				time.Sleep(10 * time.Millisecond)
			}
			return dst.Write(data)
		}), src)
	}
	go func() {
		for {
			in, err := listener.Accept()
			if err != nil {
				return
			}
			out, err := net.Dial("tcp", private)
			if err != nil {
				in.Close()
				continue
			}
			from := int(in.RemoteAddr().(*net.TCPAddr).IP.To4()[3]) - 10
			go pass(in, out, from)
			go pass(out, in, from)
		}
	}()
}

func (n *node) running() bool {
	select {
	case <-n.server.ended:
		return false
	default:
		return true
	}
}

func (n *node) members() (members []control.Member) {
	check(n.t, json.Unmarshal([]byte(n.stld("cluster", "status", "--json")), &members))
	return members
}

// leader waits until a running node takes itself for the leader.
func (c *cluster) leader() (leader *node) {
	c.t.Helper()
	eventually(c.t, "there is a leader", func() bool {
		i := slices.IndexFunc(c.nodes, func(n *node) bool { return n.running() && strings.Contains(n.get("/metrics"), "\nstld_leader 1") })
		if i >= 0 {
			leader = c.nodes[i]
		}
		return i >= 0
	})
	return leader
}

// session is a client of one node.
func (c *cluster) session(n *node, door, id string) *session {
	s := c.nodes[0].session(door, id)
	s.addr = n.addr
	return s
}

// converged waits until the running nodes have the same zone, signatures and all.
func (c *cluster) converged() {
	c.t.Helper()
	eventually(c.t, "the nodes' zones are identical", func() bool {
		var zones []string
		for _, n := range c.nodes {
			if n.running() {
				zones = append(zones, strings.Join(recordsIn(n.dig("-k", c.nodes[0].path("alpha.xfr"), "AXFR", "example")), "\n"))
			}
		}
		return zones[0] != "" && len(slices.Compact(zones)) == 1
	})
}
