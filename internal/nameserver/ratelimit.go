package nameserver

import (
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"
)

// verdict is what becomes of a reply over UDP.
type verdict int

const (
	pass verdict = iota
	slip         // it is sent empty and truncated, so that a real client comes back over TCP
	drop
)

// responseLimiter keeps a forged source address from turning us on its owner. It counts
// by network alone, so that varying the question gains nothing, and takes no lock.
type responseLimiter struct {
	limit uint32
	seed  maphash.Seed
	// Each slot holds a second, and the replies in it. Networks that collide share a count.
	slots []atomic.Uint64
}

func newResponseLimiter(perSecond int) *responseLimiter {
	return &responseLimiter{uint32(min(perSecond, 1<<30)), maphash.MakeSeed(), make([]atomic.Uint64, 1<<17)}
}

func (l *responseLimiter) count(client netip.Addr, now time.Time) verdict {
	address, size := client.As16(), 56/8
	if client.Is4() {
		size = 12 + 24/8
	}
	slot := &l.slots[maphash.Bytes(l.seed, address[:size])%uint64(len(l.slots))]
	second, state := uint32(now.Unix()), slot.Add(1)
	if uint32(state>>32) != second {
		state = uint64(second)<<32 | 1
		slot.Store(state)
	}
	switch count := uint32(state); {
	case count <= l.limit:
		return pass
	case count%2 == 0:
		return slip
	}
	return drop
}

func (x *exchange) limit() verdict {
	if x.RateLimit == 0 || x.Exempt(x.from) || x.cookies.proves(x.request.Cookie, x.from, x.now) {
		return pass
	}
	return x.limiter.count(x.from, x.now)
}
