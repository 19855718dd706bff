package reserve

import (
	"slices"
	"time"
)

// Grace is a period after a charge in which deleting the name gives the money back (RFC 3915, 3).
type Grace struct {
	_      struct{} `cbor:",toarray"`
	Item   Item     `json:"item"`
	Until  Instant  `json:"until"`
	Amount Money    `json:"amount"`
}

var graceNames = map[Item]string{
	Registration: "addPeriod", Renewal: "renewPeriod", AutoRenewal: "autoRenewPeriod", Transferral: "transferPeriod",
}

// GraceStatuses returns the name's statuses by RFC 3915.
func (d *Domain) GraceStatuses(now Instant) []string {
	if d.Phase == Redemption {
		return []string{"redemptionPeriod"}
	}
	if d.Phase == PendingDelete {
		return []string{"pendingDelete"}
	}
	var names []string
	for _, grace := range d.gracesAt(now) {
		if name := graceNames[grace.Item]; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func (d *Domain) gracesAt(now Instant) []Grace {
	return slices.DeleteFunc(slices.Clone(d.Graces), func(g Grace) bool { return g.Until <= now })
}

func (d *Domain) addGrace(item Item, amount Money, now Instant, length time.Duration) {
	d.Graces = append(d.gracesAt(now), Grace{Item: item, Until: now.Add(length), Amount: amount})
}

// buy charges the holder of d, and opens a grace period.
func (c *change) buy(d *Domain, item Item, years Years, price Money, grace time.Duration) *Refusal {
	refusal := c.post(d.Holder, LedgerLine{Item: item, Name: d.Name, Years: years, Amount: -price})
	if refusal == nil {
		d.addGrace(item, price, c.now, grace)
	}
	return refusal
}
