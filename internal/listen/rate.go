package listen

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// maxClients bounds the memory of a [Rate].
const maxClients = 1 << 16

// Rate limits how often each client does something. A nil Rate allows everything.
type Rate struct {
	perSecond rate.Limit
	burst     int
	exempt    func(netip.Addr) bool

	mu      sync.Mutex
	clients map[netip.Addr]*rate.Limiter
}

// NewRate returns nil if perSecond is zero. exempt may be nil.
func NewRate(perSecond float64, burst int, exempt func(netip.Addr) bool) *Rate {
	if perSecond == 0 {
		return nil
	}
	return &Rate{perSecond: rate.Limit(perSecond), burst: burst, exempt: exempt, clients: map[netip.Addr]*rate.Limiter{}}
}

// Allow counts one use, and reports whether it is within the limit.
func (r *Rate) Allow(addr netip.Addr) bool {
	return r == nil || r.exempt != nil && r.exempt(addr) || r.Limiter(addr).Allow()
}

// Spent reports whether a client has nothing left, and counts nothing.
func (r *Rate) Spent(addr netip.Addr) bool {
	r.mu.Lock()
	limiter := r.clients[client(addr)]
	r.mu.Unlock()
	return limiter != nil && limiter.Tokens() < 1
}

// Limiter returns a client's own limiter.
func (r *Rate) Limiter(addr netip.Addr) *rate.Limiter {
	r.mu.Lock()
	defer r.mu.Unlock()
	addr = client(addr)
	if r.clients[addr] == nil {
		if len(r.clients) >= maxClients {
			// Forget those at rest, and then any, until there is room for a while.
			now := time.Now()
			maps.DeleteFunc(r.clients, func(_ netip.Addr, l *rate.Limiter) bool { return l.TokensAt(now) >= float64(r.burst) })
			maps.DeleteFunc(r.clients, func(netip.Addr, *rate.Limiter) bool { return len(r.clients) > maxClients/2 })
		}
		r.clients[addr] = rate.NewLimiter(r.perSecond, r.burst)
	}
	return r.clients[addr]
}
