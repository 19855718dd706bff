package reserve

import (
	"iter"
	"sync/atomic"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/dnsname"
)

// State is the stored registry: an ordered map. What it returns is valid only while it is open.
type State interface {
	// Get returns nil for a key that is absent.
	Get(key []byte) []byte
	// Scan yields, in order, the entries that start with prefix and are at least from.
	Scan(prefix, from []byte) iter.Seq2[[]byte, []byte]
}

// View reads the registry at one moment. Its methods return nil for what does
// not exist, and for what is damaged: check [View.Err] before trusting a nil.
// Once [View.Zones] has been called, it may be read from several goroutines.
type View struct {
	state  State
	policy *Policy
	now    Instant
	zones  []Name
	err    atomic.Pointer[error]
}

// NewView reads state under a policy.
func NewView(state State, policy *Policy, now Instant) *View {
	return &View{state: state, policy: policy, now: now}
}

// Err returns the first damage that a read met.
func (v *View) Err() error {
	if err := v.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Policy returns the rules in force, which must not be changed.
func (v *View) Policy() *Policy { return v.policy }

// Now returns the moment at which the view was taken.
func (v *View) Now() Instant { return v.now }

func decode[T any](v *View, data []byte) *T {
	if data == nil {
		return nil
	}
	value, err := codec.Decode[T](data)
	if err != nil {
		damage := err
		v.err.CompareAndSwap(nil, &damage)
	}
	return value
}

func get[T any](v *View, k key) *T { return decode[T](v, v.state.Get(k)) }

// each yields the objects under a prefix, from a key on.
func each[T any](v *View, prefix, from key) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for _, data := range v.state.Scan(prefix, from) {
			if value := decode[T](v, data); value == nil || !yield(value) {
				return
			}
		}
	}
}

// first returns the first key under a prefix, or nil.
func (v *View) first(prefix key) key {
	for k := range v.state.Scan(prefix, prefix) {
		return k
	}
	return nil
}

func (v *View) any(prefix key) bool { return v.first(prefix) != nil }

// indexed returns the keys of the objects that an index lists under a prefix.
// They are copies, so the caller may write while it goes through them.
func (v *View) indexed(prefix key) []key {
	var keys []key
	for _, value := range v.state.Scan(prefix, prefix) {
		keys = append(keys, append(key(nil), value...))
	}
	return keys
}

// nameIn returns the name in the key of a domain, a zone or an operator's records.
func nameIn(k key) Name { return dnsname.FromKey(string(k[1:])) }

// Zones lists the zones that the registry serves, each before those inside it.
func (v *View) Zones() []Name {
	if v.zones == nil {
		for k := range v.state.Scan(zoneTable.key(), zoneTable.key()) {
			v.zones = append(v.zones, nameIn(k))
		}
	}
	return v.zones
}

// ZoneOf returns the innermost zone that holds name.
func (v *View) ZoneOf(name Name) (zone Name, inside bool) {
	for _, candidate := range v.Zones() {
		if name.Within(candidate) {
			zone, inside = candidate, true
		}
	}
	return zone, inside
}
