package dnssec

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/record"
)

// Timing is the operator's settings for signatures and rollovers.
type Timing struct {
	// Validity is the longest life of a signature. Each is renewed while a third of this is left.
	Validity time.Duration
	// ZSKLifetime is how often the ZSK is replaced; zero is never.
	ZSKLifetime time.Duration
	// Propagation is how long the slowest secondary may lag.
	Propagation time.Duration
	// ParentTTL is how long the parent's old DS may stay cached.
	ParentTTL time.Duration
}

// DefaultTiming returns the settings of a new registry.
func DefaultTiming() Timing {
	const day = 24 * time.Hour
	return Timing{Validity: 21 * day, ZSKLifetime: 90 * day, Propagation: time.Hour, ParentTTL: 2 * day}
}

// Rollover is a kind of key rollover.
type Rollover string

// The rollovers.
const (
	RollZSK       Rollover = "zsk"       // by pre-publication (RFC 6781, 4.1.1.1)
	RollKSK       Rollover = "ksk"       // by double signature (4.1.2)
	RollAlgorithm Rollover = "algorithm" // the conservative way (4.1.4)
)

// wait is what must happen before a step.
type wait int

const (
	nothing       wait = iota
	keysExpired        // the last DNSKEY set has left every cache
	resigned           // every set is signed by just the signing keys
	zoneExpired        // older signatures have left every cache
	operator           // says that the parent has the new DS
	parentExpired      // the parent's old DS has left every cache
)

type step struct {
	after wait
	what  string
	do    func(k *key)
}

func publishIncoming(k *key) {
	if k.Incoming {
		k.Published, k.Signs = true, k.Signs || k.Role == KSK
	}
}

// retire drops the outgoing keys of a role.
func retire(role Role) func(*key) {
	return func(k *key) {
		if !k.Incoming && k.Role == role {
			k.Published, k.Signs = false, false
		}
	}
}

func unchanged(*key) {}

var plans = map[Rollover][]step{
	RollZSK: {
		{nothing, "publish the new ZSK", publishIncoming},
		{keysExpired, "sign with the new ZSK", func(k *key) { k.Signs = k.Incoming || k.Role == KSK && k.Signs }},
		{resigned, "finish signing the zone anew", unchanged},
		{zoneExpired, "remove the old ZSK", retire(ZSK)},
	},
	RollKSK: {
		{nothing, "publish the new KSK", publishIncoming},
		{keysExpired, "publish CDS and CDNSKEY", unchanged},
		{operator, "hear that the parent has the new DS", unchanged},
		{parentExpired, "remove the old KSK", retire(KSK)},
	},
	RollAlgorithm: {
		{nothing, "sign with both algorithms", func(k *key) { k.Signs = k.Signs || k.Incoming && k.Role == ZSK }},
		{resigned, "finish signing the zone anew", unchanged},
		{zoneExpired, "publish the new keys", publishIncoming},
		{keysExpired, "publish CDS and CDNSKEY", unchanged},
		{operator, "hear that the parent has the new DS", unchanged},
		{parentExpired, "remove the old keys", func(k *key) { k.Published, k.Signs = k.Incoming, k.Incoming || k.Signs && k.Role == ZSK }},
		{keysExpired, "remove the old signatures", retire(ZSK)},
	},
}

// parentStep returns the number of steps after which the parent is asked for the new DS.
func (s keyState) parentStep() int {
	return slices.IndexFunc(plans[s.Rollover], func(s step) bool { return s.after == operator })
}

// asksParent reports whether CDS and CDNSKEY are published (RFC 7344).
func (s keyState) asksParent() bool { return s.parentStep() >= 0 && s.Done >= s.parentStep() }

// Roll starts a rollover. The algorithm matters only to [RollAlgorithm].
func (k Keys) Roll(kind Rollover, algorithm Algorithm, now time.Time) (Keys, error) {
	s := k.state
	roles := map[Rollover][]Role{RollZSK: {ZSK}, RollKSK: {KSK}, RollAlgorithm: {KSK, ZSK}}[kind]
	switch {
	case s.Rollover != "":
		return k, fmt.Errorf("a %s rollover is under way", s.Rollover)
	case roles == nil:
		return k, fmt.Errorf("%q is not a rollover: use zsk, ksk or algorithm", kind)
	case kind != RollAlgorithm:
		algorithm = s.Keys[0].Algorithm
	case algorithm == s.Keys[0].Algorithm:
		return k, fmt.Errorf("the zone is signed with %s already", algorithm)
	}
	for _, role := range roles {
		if err := s.add(role, algorithm); err != nil {
			return k, err
		}
	}
	s.Rollover, s.Done = kind, 0
	return s.take(now), nil
}

// take takes the next step.
func (s keyState) take(now time.Time) Keys {
	plan := plans[s.Rollover]
	s.Keys = slices.Clone(s.Keys)
	for i := range s.Keys {
		plan[s.Done].do(&s.Keys[i])
	}
	if s.Done, s.Since = s.Done+1, now; s.Done == len(plan) {
		s.Keys = slices.DeleteFunc(s.Keys, func(k key) bool { return !k.Published })
		for i := range s.Keys {
			s.Keys[i].Incoming = false
		}
		if s.Rollover != RollKSK {
			s.Rolled = now
		}
		s.Rollover, s.Done = "", 0
	}
	return Keys{s}
}

// ParentHasDS goes on with a rollover that waits for the operator's word.
func (k Keys) ParentHasDS(now time.Time) (Keys, error) {
	if s := k.state; s.Rollover != "" && s.Done == s.parentStep() {
		return s.take(now), nil
	}
	return k, errors.New("no rollover is waiting for the parent's DS")
}

// Next is what happens next to a zone's keys.
type Next struct {
	Rollover Rollover `json:"rollover,omitempty"` // the one under way
	What     string   `json:"what,omitempty"`
	// At is zero if that waits for the signer or the operator, or if nothing is planned.
	At            time.Time `json:"at,omitzero"`
	NeedsOperator bool      `json:"needs_operator,omitempty"`
}

// Next says what happens next, and when.
func (k Keys) Next(timing Timing) Next {
	s := k.state
	if s.Rollover == "" {
		if timing.ZSKLifetime == 0 {
			return Next{}
		}
		return Next{What: plans[RollZSK][0].what, At: s.Rolled.Add(timing.ZSKLifetime)}
	}
	step := plans[s.Rollover][s.Done]
	next := Next{Rollover: s.Rollover, What: step.what, NeedsOperator: step.after == operator}
	seconds := func(ttl record.TTL) time.Duration { return time.Duration(ttl) * time.Second }
	delays := map[wait]time.Duration{keysExpired: seconds(keyTTL), zoneExpired: seconds(s.LongestTTL), parentExpired: timing.ParentTTL}
	if delay, timed := delays[step.after]; timed {
		next.At = s.Since.Add(delay + timing.Propagation)
	}
	return next
}

// Advance takes the next step if its time has come, given a survey of the zone under these keys.
func (k Keys) Advance(timing Timing, survey Survey, now time.Time) (_ Keys, advanced bool, _ error) {
	s, next := k.state, k.Next(timing)
	switch {
	case s.Rollover != "" && plans[s.Rollover][s.Done].after == resigned && !survey.OtherKeys:
		s.LongestTTL = max(survey.LongestTTL, keyTTL)
		return s.take(now), true, nil
	case next.At.IsZero() || now.Before(next.At):
		return k, false, nil
	case s.Rollover == "":
		rolled, err := k.Roll(RollZSK, 0, now)
		return rolled, err == nil, err
	}
	return s.take(now), true, nil
}
