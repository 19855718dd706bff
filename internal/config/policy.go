package config

import (
	"fmt"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// Policy returns the rules, with the blocked and premium lists read from their files.
func (c *Config) Policy() (*reserve.Policy, error) {
	p := &reserve.Policy{
		Suffixes: c.Suffixes, Blocked: map[reserve.Name]bool{}, Premium: map[reserve.Name]reserve.Money{},
		HoldMax: c.HoldMax.Duration, HoldsOpen: c.HoldsOpen, HoldChain: c.HoldChain.Duration, HoldCooldown: c.HoldCooldown.Duration,
		DefaultTerm: c.DefaultYears, MaxTerm: c.MaxYears, AutoRenew: c.AutoRenew,
		AddGrace: c.AddGrace.duration(), RenewGrace: c.RenewGrace.duration(), TransferGrace: c.TransferGrace.duration(),
		ExpiryGrace: c.ExpiryGrace.duration(), Redemption: c.Redemption.duration(), PendingDelete: c.PendingDelete.duration(),
		TransferWait: c.TransferWait.duration(), MinHosts: c.MinNS, MaxHosts: c.MaxNS,
		UniqueAddresses: c.UniqueAddresses, PublicAddresses: c.PublicAddresses, Currency: c.Currency,
	}
	for _, table := range c.Prices {
		part := reserve.Prices{Zone: table.Zone, Registrar: reserve.RegistrarID(strings.ToLower(table.Registrar)), Of: map[reserve.Item]reserve.Money{}}
		for item, amount := range map[reserve.Item]*Amount{
			reserve.Registration: table.Register, reserve.Renewal: table.Renew, reserve.Transferral: table.Transfer, reserve.Restoration: table.Restore,
		} {
			if amount != nil && amount.Money < 0 {
				return nil, fmt.Errorf("%s: the price to %s is negative", c.Path(File), item)
			} else if amount != nil {
				part.Of[item] = amount.Money
			}
		}
		p.Prices = append(p.Prices, part)
	}
	err := c.readList(c.Blocked, func(name reserve.Name, _ []string) error {
		p.Blocked[name] = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	return p, c.readList(c.Premium, func(name reserve.Name, rest []string) error {
		if len(rest) != 1 {
			return fmt.Errorf("%s needs one price beside it, and nothing else", name)
		}
		price, err := reserve.ParseMoney(rest[0])
		if earlier, twice := p.Premium[name]; err == nil && (price < 0 || twice && earlier != price) {
			err = fmt.Errorf("%s has a negative price, or two prices", name)
		}
		p.Premium[name] = price
		return err
	})
}
