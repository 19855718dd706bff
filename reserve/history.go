package reserve

import (
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/codec"
)

// Action says in a word or two what a change did to a name.
type Action string

// Request is the kept evidence of one update.
type Request struct {
	Sequence Sequence    `cbor:"5,keyasint" json:"sequence"`
	At       Instant     `cbor:"6,keyasint" json:"at"`
	By       RegistrarID `cbor:"7,keyasint" json:"by"`
	// Refused says why the update changed nothing, if it is kept only for its [Receipt].
	Refused string `cbor:"8,keyasint,omitempty" json:"refused,omitempty"`
	Evidence
}

// event is one update's part in one name's history. It holds the name's records
// from before: those after are the next event's, or the present ones. So a new
// name's event is tiny, and all the names of an import share one.
type event struct {
	id       ID
	Name     Name     `cbor:"1,keyasint"`
	Previous ID       `cbor:"2,keyasint,omitempty"`
	Request  Sequence `cbor:"3,keyasint"`
	Actions  []Action `cbor:"4,keyasint"`
	Before   []Record `cbor:"5,keyasint,omitempty"`
}

// record adds an action to a name's event for this update. It must be called
// before the first write to the name or its hosts.
func (c *change) record(name Name, old *Domain, action Action) ID {
	e := c.events[name]
	if e == nil {
		e = &event{id: c.newID(), Name: name, Request: c.counters.Sequence + 1}
		if old == nil {
			e.Previous = c.trace(name).LastEvent
		} else {
			e.Previous, e.Before = old.LastEvent, c.StoredRecords(old)
		}
		if c.events == nil {
			c.events = map[Name]*event{}
		}
		c.events[name] = e
	}
	if !slices.Contains(e.Actions, action) && (action != "change host" || len(e.Actions) == 0) {
		e.Actions = append(e.Actions, action)
	}
	return e.id
}

func (c *change) writeEvents() {
	for _, e := range c.events {
		c.draft.put(eventTable.key().id(e.id), codec.Encode(e))
	}
}

// Change is one entry of a name's history.
type Change struct {
	Request
	Actions []Action `json:"actions"`
	// Removed and Added are the effect on [View.StoredRecords].
	Removed []Record `json:"removed"`
	Added   []Record `json:"added"`
}

// Request returns the evidence of an update.
func (v *View) Request(sequence Sequence) *Request {
	return get[Request](v, requestTable.key().id(ID(sequence)))
}

// Requests yields the evidence of every update from a sequence number on.
func (v *View) Requests(from Sequence) iter.Seq[*Request] {
	return each[Request](v, requestTable.key(), requestTable.key().id(ID(from)))
}

// History yields the changes to a name, under all its holders, newest first.
func (v *View) History(name Name) iter.Seq[Change] {
	return func(yield func(Change) bool) {
		id, after := v.trace(name).LastEvent, []Record(nil)
		if d := v.Domain(name); d != nil {
			id, after = d.LastEvent, v.StoredRecords(d)
		}
		for id != 0 {
			e := get[event](v, eventTable.key().id(id))
			if e == nil {
				return
			}
			request := v.Request(e.Request)
			if request == nil || !yield(Change{*request, e.Actions, without(e.Before, after), without(after, e.Before)}) {
				return
			}
			id, after = e.Previous, e.Before
		}
	}
}

// ChangedSince yields, oldest first, each name that an update after a sequence number
// changed, once for each update. An import yields its zone in place of its names.
func (v *View) ChangedSince(sequence Sequence) iter.Seq2[Name, Sequence] {
	return func(yield func(Name, Sequence) bool) {
		// Events are in the order of their updates, so the first is found by halving.
		low, high := ID(0), v.stored().ID+1
		for low < high {
			middle, later := low+(high-low)/2, true
			for e := range each[event](v, eventTable.key(), eventTable.key().id(middle)) {
				later = e.Request > sequence
				break
			}
			if later {
				high = middle
			} else {
				low = middle + 1
			}
		}
		for e := range each[event](v, eventTable.key(), eventTable.key().id(low)) {
			if !yield(e.Name, e.Request) {
				return
			}
		}
	}
}

func without(records, others []Record) []Record {
	return slices.DeleteFunc(append([]Record{}, records...), func(r Record) bool {
		return slices.ContainsFunc(others, func(other Record) bool { return sameRecord(r, other) && r.TTL == other.TTL })
	})
}
