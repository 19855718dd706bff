package master

import (
	"fmt"
	"time"
)

// Clock tells the time.
type Clock interface {
	Now() time.Time
	// Uptime is the time that has really passed since some start, however the clock was set.
	Uptime() time.Duration
}

type systemClock struct{ start time.Time }

func (systemClock) Now() time.Time { return time.Now() }

func (c systemClock) Uptime() time.Duration { return time.Since(c.start) }

// How far the clock may step before writes stop. A step ahead would expire names
// that nobody could get back; a step back would date changes before those that they follow.
const (
	maxStepAhead = time.Hour
	maxStepBack  = 5 * time.Minute
)

// clockGuard gives rounds their time. Only the writer uses it.
type clockGuard struct {
	Clock
	start      time.Time // what the clock would have read at an uptime of zero
	acceptOnce bool
}

func newClockGuard(clock Clock, accept bool) clockGuard {
	return clockGuard{clock, clock.Now().Round(0).Add(-clock.Uptime()), accept}
}

// read returns the time for the round after one at last. It never goes back, unless the operator said so.
func (g *clockGuard) read(last time.Time) (time.Time, error) {
	now := g.Now().Round(0).Truncate(time.Millisecond).UTC()
	start := now.Add(-g.Uptime())
	if ahead := start.Sub(g.start); ahead > maxStepAhead {
		return now, fmt.Errorf("the clock jumped ahead by %s: set it right or, if it is right, restart", ahead.Round(time.Second))
	}
	behind := last.Sub(now)
	switch {
	case behind > maxStepBack && g.acceptOnce:
		return now, nil
	case behind > maxStepBack:
		return now, fmt.Errorf("the clock is %s behind the last change: set it right or, if it is right, serve with --accept-clock", behind.Round(time.Second))
	}
	if g.start, g.acceptOnce = start, false; behind > 0 {
		return last, nil
	}
	return now, nil
}
