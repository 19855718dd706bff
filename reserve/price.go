package reserve

// Item is something that a ledger line charges or credits for.
type Item string

// The items. The first four have prices.
const (
	Registration Item = "register"
	Renewal      Item = "renew"
	Transferral  Item = "transfer"
	Restoration  Item = "restore"
	AutoRenewal  Item = "auto-renew"
	Refund       Item = "refund"
	Payment      Item = "deposit"
)

// Prices is one part of the price list. The most specific part that has an item decides:
// that for a registrar in a zone, then for a registrar, then for a zone, then for all.
type Prices struct {
	Zone      *Name
	Registrar RegistrarID
	Of        map[Item]Money // for a year, but a restore's once
}

// Quote is what an operation costs.
type Quote struct {
	Amount  Money
	Premium bool
}

// Quote prices an item for a term. A premium price applies to registration only.
func (v *View) Quote(item Item, name Name, registrar RegistrarID, years Years) Quote {
	if price, ok := listed(v.policy.Premium, name); ok && item == Registration {
		return Quote{price * Money(years), true}
	}
	zone, _ := v.ZoneOf(name)
	price, best := Money(0), -1
	for _, part := range v.policy.Prices {
		amount, ok := part.Of[item]
		rank := 0
		if part.Zone != nil {
			rank, ok = rank+1, ok && *part.Zone == zone
		}
		if part.Registrar != "" {
			rank, ok = rank+2, ok && part.Registrar == registrar
		}
		if ok && rank >= best {
			price, best = amount, rank
		}
	}
	if item == Restoration {
		return Quote{Amount: price}
	}
	return Quote{Amount: price * Money(years)}
}

// agree refuses a price above the most that the request offers.
func agree(name Name, price Money, offer *Money) *Refusal {
	if offer != nil && *offer < price {
		return refuse(PriceNotAgreed, "%s costs %s, not %s", name, price, *offer)
	}
	return nil
}
