package reserve

import "slices"

// Restore brings a name back from redemption. It costs its fee, whatever the delete
// refunded, and a year if the name has expired. It refuses with [NoSuchDomain],
// [NotHolder], [NotRestorable], [Locked], [PriceNotAgreed] or [NoCredit].
type Restore struct {
	Name  Name
	Offer *Money
	// Report says that the update's evidence gives the reasons (RFC 3915, 4.2.5). Such
	// a request may also follow the restore, and is then only put into the name's history.
	Report bool
}

const restored Action = "restore"

func (op Restore) apply(c *change) *Refusal {
	d, refusal := c.held(op.Name)
	if refusal != nil {
		return refusal
	}
	if c.result().Domain = d; op.Report && d.IsLive() && c.wasRestored(d) {
		c.putDomain(d, "report restore")
		return nil
	}
	if d.Phase != Redemption {
		return refuse(NotRestorable, "%s is %s, not in redemption", d.Name, d.Standing())
	}
	refusal, total := c.forbids(d.Name.String(), d.Status, ServerUpdateProhibited), Money(0)
	for _, line := range c.restoreCharges(d) {
		line.Name, total = d.Name, total-line.Amount
		refusal = firstOf(refusal, c.post(d.Holder, line))
		d.Expires = d.Expires.AddYears(line.Years)
	}
	d.Phase, d.PhaseEnds, d.Refunded = Registered, 0, 0
	c.updated(&d.Stamps)
	c.putDomain(d, restored)
	return firstOf(refusal, agree(d.Name, total, op.Offer))
}

func (v *View) restoreCharges(d *Domain) []LedgerLine {
	lines := []LedgerLine{{Item: Restoration, Amount: -v.Quote(Restoration, d.Name, d.Holder, 0).Amount}}
	if d.Refunded > 0 {
		lines = append(lines, LedgerLine{Item: Renewal, Amount: -d.Refunded, Note: "refunded by the delete"})
	}
	if d.Expires <= v.now {
		years := d.Expires.yearsUntil(v.now + 1)
		lines = append(lines, LedgerLine{Item: Renewal, Years: years, Amount: -v.Quote(Renewal, d.Name, d.Holder, years).Amount})
	}
	return lines
}

// RestorePrice returns all that a [Restore] would cost now or, for a name that is not the registrar's to restore, the fee alone.
func (v *View) RestorePrice(name Name, registrar RegistrarID) Money {
	d := v.Domain(name)
	if d == nil || d.Holder != registrar || d.Phase != Redemption {
		return v.Quote(Restoration, name, registrar, 0).Amount
	}
	total := Money(0)
	for _, line := range v.restoreCharges(d) {
		total -= line.Amount
	}
	return total
}

// wasRestored reports whether the present holder has restored the name.
func (v *View) wasRestored(d *Domain) bool {
	for change := range v.History(d.Name) {
		if change.At < max(d.Created, d.Transferred) {
			break
		}
		if slices.Contains(change.Actions, restored) {
			return true
		}
	}
	return false
}
