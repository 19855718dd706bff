package reserve

import "github.com/shared-tld/stld/internal/record"

// Confirm registers a name that is free or that the caller has reserved.
// It refuses as [View.Available] and [Modify] do, and with [BadTerm],
// [TermTooLong], [PriceNotAgreed] or [NoCredit].
type Confirm struct {
	Name Name
	// The term is Years, or ends on the day of Until, or is the default.
	Years Years
	Until Instant
	// Offer is the most that the caller agrees to pay. A premium name needs one,
	// unless the registrar has opted in to premium prices.
	Offer *Money
	// Edits gives the name its first name servers, statuses and the rest.
	Edits
}

// defaultTTL is published when a request gives none, or gives a term in its place.
const defaultTTL record.TTL = 3600

func (op Confirm) apply(c *change) *Refusal {
	if refusal := c.registrarOnly(); refusal != nil {
		return refusal
	}
	d := c.current(c.Domain(op.Name))
	if d == nil {
		if refusal := c.offered(op.Name); refusal != nil {
			return refusal
		}
		d = &Domain{Name: op.Name, ID: c.newID(), Holder: c.by}
	} else if d.Holder != c.by || d.Phase != Reserved {
		return d.taken(c.by)
	}
	expires, years, refusal := c.extend(c.now, op.Years, op.Until)
	if refusal != nil {
		return refusal
	}
	if years == 0 {
		return refuse(BadTerm, "the expiry date must lie in the future")
	}
	quote := c.Quote(Registration, op.Name, c.by, years)
	if quote.Premium && op.Offer == nil && !c.registrar(c.by).Premium {
		return refuse(PriceNotAgreed, "%s is a premium name: agree to its price of %s", op.Name, quote.Amount)
	}
	if refusal := agree(op.Name, quote.Amount, op.Offer); refusal != nil {
		return refusal
	}
	d.Phase, d.Stamps, d.Expires = Registered, c.created(), expires
	if refusal := c.edit(d, op.Edits, "confirm", func() *Refusal {
		return c.buy(d, Registration, years, quote.Amount, c.policy.AddGrace)
	}); refusal != nil {
		return refusal
	}
	c.result().Domain = d
	return nil
}

// extend returns the end of a term that starts at from, and the years to charge for it.
func (c *change) extend(from Instant, years Years, until Instant) (Instant, Years, *Refusal) {
	var end Instant
	switch {
	case until != 0:
		if end = from.onDay(until); end < from {
			return 0, 0, refuse(BadTerm, "the expiry date cannot be earlier than %s", from.Date())
		}
		years = from.yearsUntil(end)
	case years < 0:
		return 0, 0, refuse(BadTerm, "a term is a positive number of years")
	case years == 0:
		years = c.policy.DefaultTerm
		fallthrough
	default:
		end = from.AddYears(min(years, 1000))
	}
	if years > 0 && end > end.onDay(c.latestExpiry()) {
		return 0, 0, refuse(TermTooLong, "a name can be paid for at most %d years ahead", c.policy.MaxTerm)
	}
	return end, years, nil
}

func (c *change) latestExpiry() Instant { return c.now.AddYears(c.policy.MaxTerm) }
