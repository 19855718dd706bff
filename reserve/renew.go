package reserve

// Renew extends a registration. It refuses with [NoSuchDomain], [NotHolder], [OnlyReserved], [BeingDeleted],
// [TransferPending], [Locked], [WrongExpiry], [BadTerm], [TermTooLong], [PriceNotAgreed] or [NoCredit].
type Renew struct {
	Name Name
	// Current or CurrentYear, if set, must be the day or year of the present
	// expiry, so that a request sent twice renews once.
	Current     Instant
	CurrentYear int
	// The renewal is for Years, or up to the day of Until, or for the default term.
	// Until the present day is free, and a part of a year costs a year.
	Years Years
	Until Instant
	Offer *Money
}

func (op Renew) apply(c *change) *Refusal {
	d, refusal := c.settled(op.Name)
	if refusal != nil {
		return refusal
	}
	if op.Current != 0 && op.Current.Date() != d.Expires.Date() || op.CurrentYear != 0 && op.CurrentYear != d.Expires.Time().Year() {
		return refuse(WrongExpiry, "%s expires on %s: name that date to renew it", op.Name, d.Expires.Date())
	}
	expires, years, refusal := c.extend(d.Expires, op.Years, op.Until)
	if c.result().Domain = d; refusal != nil || years == 0 {
		return refusal
	}
	if op.Until != 0 && expires <= c.now {
		return refuse(BadTerm, "the new expiry date must lie in the future")
	}
	price := c.Quote(Renewal, d.Name, d.Holder, years).Amount
	if refusal := firstOf(c.forbids(d.Name.String(), d.Status, noRenew), agree(d.Name, price, op.Offer),
		c.buy(d, Renewal, years, price, c.policy.RenewGrace)); refusal != nil {
		return refusal
	}
	d.setExpiry(expires, c.now)
	c.updated(&d.Stamps)
	c.putDomain(d, "renew")
	return nil
}

// setExpiry gives a live name a later date.
func (d *Domain) setExpiry(expires, now Instant) {
	if d.Expires = expires; expires > now {
		d.Phase, d.PhaseEnds = Registered, 0
	}
}
