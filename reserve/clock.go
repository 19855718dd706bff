package reserve

import "slices"

// due returns when the clock next changes the name.
func (d *Domain) due() Instant {
	due := d.phaseEnd()
	if d.Transfer.IsPending() {
		return min(due, d.Transfer.Decided)
	}
	return due
}

func (d *Domain) phaseEnd() Instant {
	if d.Phase == Reserved || d.Phase == Registered {
		return d.Expires
	}
	return d.PhaseEnds
}

// NextDue returns when the clock next has work, or zero.
func (v *View) NextDue() Instant {
	if k := v.first(dueIndex.key()); k != nil {
		return Instant(leadingNumber(k))
	}
	return 0
}

// Advance makes the changes whose time has come, for at most limit objects.
func (r *Round) Advance(limit int) {
	var objects []key
	for k, object := range r.state.Scan(dueIndex.key(), dueIndex.key()) {
		if len(objects) == limit || Instant(leadingNumber(k)) > r.now {
			break
		}
		objects = append(objects, slices.Clone(object))
	}
	for _, object := range objects {
		r.advance(object)
	}
}

func (r *Round) advance(object key) {
	r.Decide(Update{By: Clock, Operations: []Operation{lapse{object}}, Evidence: Evidence{Door: "clock"}})
}

// lapse takes one object through every step that is due. Each step is dated
// from the one before, so time spent down lengthens no period.
type lapse struct{ object key }

func (op lapse) apply(c *change) *Refusal {
	if op.object.table() == contactTable {
		if contact := get[Contact](c.View, op.object); contact != nil && contact.Transfer.IsPending() && contact.Transfer.Decided <= c.now {
			c.endContactTransfer(contact, ServerApproved)
		}
		return nil
	}
	for d := get[Domain](c.View, op.object); d != nil && d.due() <= c.now; d = get[Domain](c.View, op.object) {
		c.step(d)
	}
	return nil
}

func (c *change) step(d *Domain) {
	ended := d.phaseEnd()
	if d.Transfer.IsPending() && d.Transfer.Decided <= ended {
		c.decideByDefault(d)
		return
	}
	switch d.Phase {
	case Reserved:
		c.free(d, "lapse")
	case Registered:
		if !c.autoRenew(d) {
			d.Phase, d.PhaseEnds = Expired, ended.Add(c.policy.ExpiryGrace)
			c.putDomain(d, "expire")
		}
	case Expired:
		c.dropTransfer(d)
		d.Phase, d.PhaseEnds = Redemption, ended.Add(c.policy.Redemption)
		c.putDomain(d, notRenewed)
	case Redemption:
		d.Phase, d.PhaseEnds = PendingDelete, ended.Add(c.policy.PendingDelete)
		c.putDomain(d, "enter pending delete")
	case PendingDelete:
		c.free(d, "purge")
	}
}

func (c *change) autoRenew(d *Domain) bool {
	if !c.policy.AutoRenew || d.Status.Has(noRenew) {
		return false
	}
	if c.buy(d, AutoRenewal, 1, c.Quote(Renewal, d.Name, d.Holder, 1).Amount, c.policy.ExpiryGrace) != nil {
		return false
	}
	d.Expires = d.Expires.AddYears(1)
	c.putDomain(d, "auto-renew")
	return true
}
