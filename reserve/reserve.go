package reserve

import (
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/codec"
)

// Reserve holds a free name for the caller, until it is confirmed or its time ends.
// It refuses with [NameTaken], [AlreadyYours], [BadHold], [TooManyHolds], or as [View.Available] does.
type Reserve struct {
	Name Name
	For  time.Duration
}

func (op Reserve) apply(c *change) *Refusal {
	c.current(c.Domain(op.Name))
	if refusal := firstOf(c.registrarOnly(), c.Available(op.Name, c.by)); refusal != nil {
		return refusal
	}
	if op.For < time.Second || op.For > c.policy.HoldMax {
		return refuse(BadHold, "a reservation lasts from 1 to %.0f seconds, not %.0f", c.policy.HoldMax.Seconds(), op.For.Seconds())
	}
	if c.Account(c.by).Reservations >= c.policy.HoldsOpen {
		return refuse(TooManyHolds, "you already have %d open reservations", c.policy.HoldsOpen)
	}
	if row := c.trace(op.Name).rowAt(c.now, c.policy); row.Held+op.For > c.policy.HoldChain && slices.Contains(row.By, c.by) {
		return refuse(TooManyHolds, "%s has been reserved too long in a row: register it, or wait until %s",
			op.Name, row.Ended.Add(c.policy.HoldCooldown))
	}
	d := &Domain{Name: op.Name, ID: c.newID(), Holder: c.by, Stamps: c.created(), Phase: Reserved, Expires: c.now.Add(op.For)}
	c.putDomain(d, "reserve")
	c.result().Domain = d
	return nil
}

// trace is what stays of a name that is free again.
type trace struct {
	LastEvent ID  `cbor:"1,keyasint"`
	Row       row `cbor:"2,keyasint"`
}

// row is the reservations of one name that followed each other without a pause.
// It counts all registrars together, so that two cannot take turns.
type row struct {
	Held  time.Duration `cbor:"1,keyasint,omitempty"`
	Ended Instant       `cbor:"2,keyasint,omitempty"`
	By    []RegistrarID `cbor:"3,keyasint,omitempty"`
}

func (v *View) trace(name Name) trace {
	if t := get[trace](v, traceTable.key().name(name)); t != nil {
		return *t
	}
	return trace{}
}

func (t trace) rowAt(now Instant, policy *Policy) row {
	if now.Sub(t.Row.Ended) >= policy.HoldCooldown {
		return row{}
	}
	return t.Row
}

// leaveTrace is called as d becomes free.
func (c *change) leaveTrace(d *Domain, last ID) {
	t := c.trace(d.Name)
	t.LastEvent = last
	if d.Phase == Reserved {
		t.Row = t.rowAt(d.Created, c.policy)
		t.Row.Ended = min(c.now, d.Expires)
		t.Row.Held += t.Row.Ended.Sub(d.Created)
		if !slices.Contains(t.Row.By, d.Holder) {
			t.Row.By = append(t.Row.By, d.Holder)
		}
	}
	c.draft.put(traceTable.key().name(d.Name), codec.Encode(t))
}
