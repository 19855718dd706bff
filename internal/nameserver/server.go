// Package nameserver is the master's DNS service: queries, updates, transfers and NOTIFY.
//
// It has its own socket loops, since those of miekg/dns hide the bytes that a
// signature covers, and build a message where we only copy records.
package nameserver

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/master"
)

// Options are a server's settings.
type Options struct {
	// MayTransfer reports whether an address may transfer zones without a key.
	MayTransfer func(netip.Addr) bool
	// RateLimit is how many answers a second one network gets over UDP. Zero is no limit.
	RateLimit int
	Exempt    func(netip.Addr) bool
	Log       *slog.Logger
}

// Server serves one registry's zones.
type Server struct {
	Options
	master  *master.Master
	cookies cookies
	limiter *responseLimiter

	// Costly work has lanes of its own, so that a flood of it crowds out nothing else.
	verifying, suspect, owners *lane
	// forgers holds the failed signatures of each address: over UDP, where it may be forged too, and over TCP.
	forgers   [2]*listen.Rate
	transfers quota
	logRate   *rate.Limiter

	tcp     []net.Listener
	udp     []*net.UDPConn
	queries atomic.Uint64
}

// Bounds on what the server does at once.
const (
	laneLength = 2048
	// A public-key operation takes up to 100 µs, so each of these lanes gets a fraction of one core.
	suspectsPerSecond = 500
	ownersPerSecond   = 4000
)

// New returns a server that is not yet listening.
func New(m *master.Master, options Options) *Server {
	return &Server{
		Options: options, master: m, cookies: newCookies(m.Seal.Derive("dns cookies")), limiter: newResponseLimiter(options.RateLimit),
		verifying: newLane(laneLength, runtime.GOMAXPROCS(0), rate.Inf), suspect: newLane(64, 1, suspectsPerSecond),
		owners:  newLane(256, 1, ownersPerSecond),
		forgers: [2]*listen.Rate{listen.NewRate(1, 50, nil), listen.NewRate(1, 50, nil)},
		logRate: rate.NewLimiter(20, 200),
	}
}

// Listen binds TCP and UDP at an address, and returns it with its port.
func (s *Server) Listen(ctx context.Context, address string) (net.Addr, error) {
	// TCP comes first: the UDP sockets share their port, and would share it with another server too.
	tcp, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	udp, err := listenUDP(ctx, tcp.Addr().String())
	if err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	s.tcp, s.udp = append(s.tcp, tcp), append(s.udp, udp...)
	return tcp.Addr(), nil
}

// Serve answers until the context ends.
func (s *Server) Serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, listener := range s.tcp {
		group.Go(func() error { return listen.Serve(ctx, listener, tcpLimits, s.Log, s.serveConn) })
	}
	for _, conn := range s.udp {
		context.AfterFunc(ctx, func() { _ = conn.Close() })
		group.Go(func() error { return s.serveUDP(conn) })
	}
	for _, l := range []*lane{s.verifying, s.suspect, s.owners} {
		for range l.workers {
			group.Go(func() error { return l.run(ctx, s.Log) })
		}
	}
	group.Go(func() error { return s.notifyAll(ctx) })
	return group.Wait()
}

// Queries counts the messages received.
func (s *Server) Queries() uint64 { return s.queries.Load() }

// logStranger logs what anyone can cause, at a rate that fills no disk.
func (s *Server) logStranger(message string, from netip.Addr, reason string) {
	if s.logRate.Allow() {
		s.Log.Info(message, "from", from, "reason", reason)
	}
}

// lane is a bounded line of costly work.
type lane struct {
	work    chan func()
	workers int
	pace    *rate.Limiter
}

func newLane(length, workers int, perSecond rate.Limit) *lane {
	return &lane{make(chan func(), length), workers, rate.NewLimiter(perSecond, length)}
}

// offer reports whether there was room.
func (l *lane) offer(work func()) bool {
	select {
	case l.work <- work:
		return true
	default:
		return false
	}
}

func (l *lane) run(ctx context.Context, log *slog.Logger) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case work := <-l.work:
			_ = l.pace.Wait(ctx) // at the end, the pace no longer matters
			func() {
				defer listen.Survive(log)
				work()
			}()
		}
	}
}
