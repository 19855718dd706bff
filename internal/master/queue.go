package master

import (
	"errors"
	"sync"
	"time"

	"github.com/shared-tld/stld/reserve"
)

// How much may wait. One registrar's share is small enough that its flood
// lengthens a round, and so everyone else's wait, by only so much.
const (
	maxWaiting      = 8192
	maxPerRegistrar = 512
	maxWaitingBytes = 64 << 20
)

// Errors for an update that was not taken.
var (
	ErrBusy   = errors.New("too many updates are waiting: try again")
	ErrClosed = errors.New("the server is stopping: try again")
)

// request is an update, or one of the master's own chores, on its way through a round.
type request struct {
	update  reserve.Update
	chore   *chore
	arrived time.Time
	done    func(reserve.Outcome, error)

	outcome reserve.Outcome
	err     error
}

type queue struct {
	mu       *sync.Mutex
	ready    *sync.Cond
	requests []*request
	each     map[reserve.RegistrarID]int
	bytes    int
	closed   bool
}

func newQueue() queue {
	mu := new(sync.Mutex)
	return queue{mu: mu, ready: sync.NewCond(mu), each: map[reserve.RegistrarID]int{}}
}

func (q *queue) add(r *request) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	by := r.update.By
	// A registrar with nothing waiting always gets in, so a full queue starves nobody.
	full := len(q.requests) >= maxWaiting || q.bytes >= maxWaitingBytes || q.each[by] >= maxPerRegistrar
	switch {
	case q.closed:
		return ErrClosed
	case full && q.each[by] > 0 && r.chore == nil:
		return ErrBusy
	}
	q.requests, q.bytes = append(q.requests, r), q.bytes+len(r.update.Evidence.Raw)
	q.each[by]++
	q.ready.Signal()
	return nil
}

// take waits for requests, and returns them all. It returns none once the queue is closed and empty.
func (q *queue) take() []*request {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.requests) == 0 && !q.closed {
		q.ready.Wait()
	}
	requests := q.requests
	q.requests, q.bytes = nil, 0
	clear(q.each)
	return requests
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.ready.Signal()
}

// Waiting counts the updates that wait for a round.
func (m *Master) Waiting() int {
	m.queue.mu.Lock()
	defer m.queue.mu.Unlock()
	return len(m.queue.requests)
}
