// Package listen is what every TCP listener needs: bounds on connections and rates, and a clean stop.
package listen

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"runtime/debug"
	"sync"
	"time"
)

// Limits bounds the open connections. One past a bound is closed at once. The machine's own
// addresses have no bound of their own, since a proxy may speak for many.
type Limits struct{ Total, PerAddress int }

// drainTime is how long the requests under way get to finish when the server stops.
const drainTime = 3 * time.Second

// Serve calls handle for each connection, and closes it afterwards, until the context ends.
// Then each connection reads as ended, and soon after it is closed and its handler's context ends.
func Serve(ctx context.Context, listener net.Listener, limits Limits, log *slog.Logger, handle func(context.Context, net.Conn)) error {
	listener = Limit(listener, limits)
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	draining, cut := context.WithCancel(context.WithoutCancel(ctx))
	defer cut()
	var handlers sync.WaitGroup
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			break
		} else if err != nil {
			log.Warn("cannot accept a connection", "address", listener.Addr(), "error", err)
			time.Sleep(100 * time.Millisecond) // out of files, most likely
			continue
		}
		handlers.Go(func() {
			defer conn.Close()
			defer Survive(log)
			defer context.AfterFunc(ctx, func() { closeRead(conn) })()
			defer context.AfterFunc(draining, func() { _ = conn.Close() })()
			handle(draining, conn)
		})
	}
	defer time.AfterFunc(drainTime, cut).Stop()
	handlers.Wait()
	return nil
}

// Survive is deferred, and keeps a fault in handling one request from stopping the registry.
func Survive(log *slog.Logger) {
	if cause := recover(); cause != nil {
		log.Error("a request failed; please report this", "panic", cause, "stack", string(debug.Stack()))
	}
}

func closeRead(conn net.Conn) {
	if counted, ok := conn.(*countedConn); ok {
		conn = counted.Conn
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.CloseRead()
	}
}

// Peer returns the address at the other end of a connection.
func Peer(remote net.Addr) netip.Addr {
	peer, _ := netip.ParseAddrPort(remote.String())
	return peer.Addr().Unmap().WithZone("")
}

// client returns what counts as one client: an IPv4 address, or an IPv6 /64.
func client(addr netip.Addr) netip.Addr {
	if addr = addr.Unmap(); addr.Is6() && !addr.IsLoopback() {
		network, _ := addr.Prefix(64)
		return network.Addr()
	}
	return addr
}

type limited struct {
	net.Listener
	limits Limits
	mu     sync.Mutex
	total  int
	open   map[netip.Addr]int
}

// Limit applies limits to a listener that another library serves.
func Limit(listener net.Listener, limits Limits) net.Listener {
	return &limited{Listener: listener, limits: limits, open: map[netip.Addr]int{}}
}

func (l *limited) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		from := client(Peer(conn.RemoteAddr()))
		if l.count(from, +1) {
			return &countedConn{conn, sync.OnceFunc(func() { l.count(from, -1) })}, nil
		}
		_ = conn.Close()
	}
}

func (l *limited) count(from netip.Addr, step int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if step > 0 && (l.total >= l.limits.Total || l.open[from] >= l.limits.PerAddress && !from.IsLoopback()) {
		return false
	}
	l.total += step
	if l.open[from] += step; l.open[from] == 0 {
		delete(l.open, from)
	}
	return true
}

type countedConn struct {
	net.Conn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.Conn.Close()
}

// CloseWrite ends the sending half, so that a reply is not lost to a reset while the client still sends.
func (c *countedConn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}
