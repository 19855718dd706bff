package nameserver

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/wire"
)

func (r *rig) dial(network, address string) *dns.Conn {
	conn, err := dns.Dial(network, address)
	check(r.t, err)
	r.t.Cleanup(func() { conn.Close() })
	return conn
}

func (r *rig) read(conn *dns.Conn) *dns.Msg {
	r.t.Helper()
	check(r.t, conn.SetDeadline(time.Now().Add(patience)))
	raw, err := conn.ReadMsgHeader(nil)
	check(r.t, err)
	return r.unpack(raw)
}

// pipeline sends requests on one connection, closes its half, and returns the replies as they come.
func (r *rig) pipeline(requests [][]byte) (replies []*dns.Msg) {
	conn := r.dial("tcp", r.addr)
	var stream []byte
	for _, request := range requests {
		stream = frame(stream, request)
	}
	go func() {
		conn.Conn.Write(stream)
		conn.Conn.(*net.TCPConn).CloseWrite()
	}()
	for range requests {
		replies = append(replies, r.read(conn))
	}
	return replies
}

func TestPipelinedUpdatesKeepTheirOrder(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	sign := r.publicSigner()
	var requests [][]byte
	for i := range maxPipelined {
		requests = append(requests, sign(r.message(fmt.Sprintf("add n%d 300 TXT reserve", i)), nil),
			r.sign(r.message(fmt.Sprintf("add n%d TXT confirm", i)), "alpha"), r.pack(question("example.", dns.TypeSOA)))
	}
	for _, reply := range r.pipeline(requests) {
		r.expect("NOERROR", reply)
	}
}

func TestLargeUpdates(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for network, names := range map[string]int{"udp": 100, "tcp": 1850} {
		var lines []string
		for i := range names {
			lines = append(lines, fmt.Sprintf("add %s%d NS a.test.", network, i))
		}
		request, conn := r.sign(r.message(strings.Join(lines, ";")), "alpha"), r.dial(network, r.addr)
		if len(request) < map[string]int{"udp": 3000, "tcp": 60_000}[network] {
			t.Fatalf("the request has only %d bytes", len(request))
		}
		_, err := conn.Write(request)
		check(t, err)
		if r.expect("NOERROR", r.read(conn)); r.Domain(network+"0.example") == nil || r.Domain(fmt.Sprint(network, names-1, ".example")) == nil {
			t.Fatal("it was not applied whole")
		}
	}
}

// inBubble serves one connection without buffers, on a clock that moves only when all else waits.
// It returns how long the server kept the connection.
func (r *rig) inBubble(t *testing.T, client func(net.Conn)) (lasted time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer ours.Close()
		start := time.Now()
		go client(ours)
		r.server.serveConn(t.Context(), theirs)
		lasted = time.Since(start)
	})
	return lasted
}

func TestSlowClientsAreDropped(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.delegate(100)
	query := frame(nil, r.pack(question("example.", dns.TypeSOA)))
	if lasted := r.inBubble(t, func(conn net.Conn) {
		go io.Copy(io.Discard, conn)
		time.Sleep(time.Second)
		conn.Write(query)
		time.Sleep(tcpIdle - time.Second)
		conn.Write(query[:wire.HeaderSize]) // a part of a message earns no time
	}); lasted != time.Second+tcpIdle {
		t.Errorf("an idle connection lasted %s", lasted)
	}
	axfr := frame(nil, r.sign(question("example.", dns.TypeAXFR), "beta"))
	if lasted := r.inBubble(t, func(conn net.Conn) { conn.Write(axfr) }); lasted > tcpWrite+tcpIdle || lasted < tcpWrite || r.server.transfers.total != 0 {
		t.Errorf("a stalled transfer lasted %s", lasted)
	}
	if !r.log.has("stopped reading its transfer") {
		t.Error("the log does not say why the transfer ended")
	}
}

func TestAStalledSecondaryDelaysNobody(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.delegate(100)
	serial := r.serial()
	ours, theirs := net.Pipe()
	defer ours.Close()
	go r.server.serveConn(t.Context(), theirs)
	stalled := &dns.Conn{Conn: ours}
	_, err := stalled.Write(r.sign(question("example.", dns.TypeAXFR), "beta"))
	check(t, err)
	records := r.read(stalled).Answer

	r.update("NOERROR", "alpha", "delete n99; add kiwi NS a.test.")
	if !r.wholeZone()[r.parse("kiwi NS a.test.").String()] {
		t.Fatal("another transfer lacks the change")
	}

	for records[len(records)-1].Header().Rrtype != dns.TypeSOA {
		records = append(records, r.read(stalled).Answer...)
	}
	if text := fmt.Sprint(records); records[len(records)-1].(*dns.SOA).Serial != uint32(serial) || !strings.Contains(text, "n99.") || strings.Contains(text, "kiwi") {
		t.Fatal("the stalled transfer is not of the version at which it began")
	}
}

// visitors is a listener whose connections only claim to come from those addresses.
type visitors struct {
	net.Listener
	waiting []netip.Addr
}

type visitor struct {
	net.Conn
	from netip.Addr
}

func (v *visitors) Accept() (net.Conn, error) {
	if len(v.waiting) == 0 {
		return nil, net.ErrClosed
	}
	next := visitor{from: v.waiting[0]}
	v.waiting = v.waiting[1:]
	return next, nil
}

func (v visitor) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(v.from, 53))
}

func (visitor) Close() error { return nil }

func TestConnectionsAtOnce(t *testing.T) {
	for from, want := range map[netip.Addr]int{stranger: 256, loopback: 4096} {
		listener, accepted := listen.Limit(&visitors{waiting: slices.Repeat([]netip.Addr{from}, 5000)}, tcpLimits), 0
		for _, err := listener.Accept(); err == nil; _, err = listener.Accept() {
			accepted++
		}
		if accepted != want {
			t.Errorf("%s got %d connections", from, accepted)
		}
	}
}
