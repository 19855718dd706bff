package reserve

import (
	"maps"
	"slices"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
)

// Round decides updates one after another, each on top of those before it.
// Its view shows their effect.
type Round struct {
	*View
	// Signed returns what a zone's signer has published at a name: the SOA with
	// its serial, keys, signatures and denials. Prerequisites see these too.
	Signed func(zone, name Name) []Record

	draft      *draft
	counters   counters
	effects    Effects
	registrars map[RegistrarID]*Registrar
}

type counters struct {
	ID       ID       `cbor:"1,keyasint"`
	Sequence Sequence `cbor:"2,keyasint"`
	Domains  int      `cbor:"3,keyasint"`
}

// Effects is what a round changed.
type Effects struct {
	// Writes are to be applied to the state, and are sorted. An empty value deletes its key.
	Writes []packed.Pair
	// Owners are the names whose [View.Published] records may have changed, sorted.
	Owners []Name
	// Serials holds, for a zone whose SOA was set, the serial to continue above.
	Serials map[Name]record.Serial
	// Settings is set if a zone, a registrar or a note changed.
	Settings bool
}

// NewRound starts a round at the moment now.
func NewRound(state State, policy *Policy, now Instant) *Round {
	d := &draft{base: state}
	r := &Round{View: NewView(d, policy, now), draft: d, registrars: map[RegistrarID]*Registrar{}}
	r.counters, r.effects.Serials = r.stored(), map[Name]record.Serial{}
	return r
}

func (v *View) stored() counters {
	if c := get[counters](v, counterTable.key()); c != nil {
		return *c
	}
	return counters{}
}

// Sequence returns the place of the last update.
func (v *View) Sequence() Sequence { return v.stored().Sequence }

// DomainCount counts the names that are taken.
func (v *View) DomainCount() int { return v.stored().Domains }

// Decide applies an update, or refuses it and changes nothing.
func (r *Round) Decide(u Update) Outcome {
	if outcome, known := r.recall(u); known {
		return outcome
	}
	if u.Replay != nil {
		defer func(now Instant) { r.now = now }(r.now)
		r.now = min(u.Replay.At, r.now)
	}
	c, refusal := r.attempt(u)
	// The clock comes first: a name whose time is up has changed, even if no round has said so yet.
	for len(c.overdue) > 0 {
		for _, object := range c.overdue {
			r.advance(object)
		}
		if r.Err() != nil {
			return Outcome{}
		}
		c, refusal = r.attempt(u)
	}
	outcome := Outcome{At: r.now, Refusal: refusal}
	if refusal == nil {
		outcome.Results = c.results
	}
	if u.Aside || u.Replay != nil && refusal != u.Refusal {
		return outcome
	}
	if kept := u.Once.Key != nil && u.Once.Until == 0; refusal == nil || kept {
		r.counters.Sequence = u.follows(r.counters.Sequence) + 1
		outcome.Sequence = r.counters.Sequence
		request := Request{Sequence: outcome.Sequence, At: r.now, By: u.By, Evidence: u.Evidence}
		if refusal != nil {
			request.Refused = refusal.Text
		}
		r.draft.put(requestTable.key().id(ID(outcome.Sequence)), codec.Encode(request))
	}
	if u.Once.Key != nil {
		r.remember(u, outcome)
	}
	return outcome
}

// follows returns the place after which u goes, if last is the latest that is taken.
func (u Update) follows(last Sequence) Sequence {
	if u.Replay != nil && u.Replay.Sequence > last {
		return u.Replay.Sequence - 1
	}
	return last
}

// attempt applies the operations, and takes them back if one refuses or meets an overdue object.
func (r *Round) attempt(u Update) (*change, *Refusal) {
	r.draft.begin()
	c := &change{View: r.View, draft: r.draft, round: r, by: u.By, counters: r.counters, seed: u.Seed}
	c.counters.Sequence = u.follows(c.counters.Sequence)
	refusal := firstOf(u.Refusal, c.admit())
	for _, operation := range u.Operations {
		if refusal != nil {
			break
		}
		c.results = append(c.results, Result{})
		refusal = operation.apply(c)
	}
	if refusal != nil || len(c.overdue) > 0 {
		r.draft.takeBack()
		if c.settings {
			r.zones = nil
			clear(r.registrars)
		}
		return c, refusal
	}
	c.writeEvents()
	r.counters = c.counters
	r.effects.Owners = append(r.effects.Owners, c.owners...)
	r.effects.Settings = r.effects.Settings || c.settings && !u.Aside
	maps.Copy(r.effects.Serials, c.serials)
	return c, nil
}

// Close ends the deciding. The view stays readable.
func (r *Round) Close() Effects {
	if r.counters != r.stored() {
		r.draft.put(counterTable.key(), codec.Encode(r.counters))
	}
	slices.SortFunc(r.effects.Owners, Name.Compare)
	r.effects.Owners = slices.Compact(r.effects.Owners)
	r.effects.Writes = r.draft.writes()
	return r.effects
}
