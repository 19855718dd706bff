package listen

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

type halfClosing struct{ net.Conn }

func (halfClosing) CloseWrite() error { return nil }

func TestLingeringIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		linger := func() net.Conn {
			near, far := net.Pipe()
			go func() { Linger(halfClosing{far}); far.Close() }()
			return near
		}
		if taken, err := linger().Write(make([]byte, 2*lingerBytes)); err == nil || taken != lingerBytes {
			t.Fatalf("it took %d bytes: %v", taken, err)
		}
		began := time.Now()
		if io.ReadAll(linger()); time.Since(began) != lingerTime {
			t.Fatalf("it waited %s", time.Since(began))
		}
	})
}

// arrivals is a listener that has a connection waiting from each of some addresses.
type arrivals struct {
	net.Listener
	from []string
}

type arrival struct {
	net.Conn
	from string
}

func (a arrival) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(a.from)} }

func (a *arrivals) Accept() (net.Conn, error) {
	if len(a.from) == 0 {
		return nil, net.ErrClosed
	}
	conn, _ := net.Pipe()
	from := a.from[0]
	a.from = a.from[1:]
	return arrival{conn, from}, nil
}

func TestConnectionsPastEitherLimitAreTurnedAway(t *testing.T) {
	listener := Limit(&arrivals{from: []string{"192.0.2.1", "192.0.2.1", "2001:db8::1", "2001:db8::2", "192.0.2.3", "192.0.2.4"}}, Limits{Total: 3, PerAddress: 1})
	admitted := ""
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		admitted += Peer(conn.RemoteAddr()).String() + " "
	}
	if admitted != "192.0.2.1 2001:db8::1 192.0.2.3 " {
		t.Fatal(admitted)
	}
}
