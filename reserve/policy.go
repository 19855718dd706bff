package reserve

import "time"

const day = 24 * time.Hour

// Policy is the operator's settings for the rules.
type Policy struct {
	// Suffixes are the names inside a zone under which names can be registered too.
	// A first label of * stands for any one label.
	Suffixes []Name
	// Blocked and Premium are keyed by a full name or, for every zone, by a single label.
	Blocked map[Name]bool
	Premium map[Name]Money // for a year of registration

	HoldMax      time.Duration // the longest reservation
	HoldsOpen    int           // how many reservations one registrar may have
	HoldChain    time.Duration // how long reservations in a row may keep one name
	HoldCooldown time.Duration // the pause that ends such a row

	DefaultTerm, MaxTerm Years
	AutoRenew            bool

	AddGrace, RenewGrace, TransferGrace    time.Duration
	ExpiryGrace, Redemption, PendingDelete time.Duration
	TransferWait                           time.Duration

	MinHosts, MaxHosts int  // in a list of name servers that is not empty
	UniqueAddresses    bool // no two hosts share an address
	PublicAddresses    bool // no host has a private, loopback or documentation address

	Currency string
	Prices   []Prices
}

// Limits on one object, which keep every referral far below a message's size.
const (
	maxDS        = 16
	maxAddresses = 32
	maxContacts  = 16
)

// DefaultPolicy returns the rules of a new registry.
func DefaultPolicy() Policy {
	return Policy{
		HoldMax: time.Hour, HoldsOpen: 10_000, HoldChain: 3 * time.Hour, HoldCooldown: time.Hour,
		DefaultTerm: 1, MaxTerm: 10,
		AddGrace: 5 * day, RenewGrace: 5 * day, TransferGrace: 5 * day,
		ExpiryGrace: 45 * day, Redemption: 30 * day, PendingDelete: 5 * day, TransferWait: 5 * day,
		MinHosts: 1, MaxHosts: 13,
		Currency: "USD",
	}
}

func (p *Policy) isSuffix(name Name) bool {
	for _, suffix := range p.Suffixes {
		if suffix == name || suffix.Parent() == name.Parent() && suffix.Label() == "*" {
			return true
		}
	}
	return false
}

// listed looks a name up in full, and then by its first label.
func listed[T any](list map[Name]T, name Name) (T, bool) {
	value, ok := list[name]
	if !ok && len(list) > 0 {
		label, _ := name.Rebase(name.Parent(), Name{})
		value, ok = list[label]
	}
	return value, ok
}
