package nameserver

import (
	"net/netip"
	"sync"
)

// How many transfers run at once. One secondary's share is small, so that one that stalls shuts out no other.
const (
	maxTransfers     = 256
	transfersPerPeer = 8
)

// secondary is who asks for a transfer.
type secondary struct {
	address netip.Addr
	key     string
}

// quota counts the transfers under way.
type quota struct {
	mu    sync.Mutex
	total int
	each  map[secondary]int
}

// take reports whether there is room for one more, which [quota.give] then frees.
func (q *quota) take(who secondary) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.total == maxTransfers || q.each[who] == transfersPerPeer {
		return false
	}
	if q.each == nil {
		q.each = map[secondary]int{}
	}
	q.total++
	q.each[who]++
	return true
}

func (q *quota) give(who secondary) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.total--
	if q.each[who]--; q.each[who] == 0 {
		delete(q.each, who)
	}
}
