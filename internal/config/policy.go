package config

import (
	"fmt"
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/textfile"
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

// readList reads a file with a name or a label on each line, and perhaps more cells beside it.
// If a line heads the first column "name", "domain" or "label", all above it is a title.
func (c *Config) readList(file string, add func(reserve.Name, []string) error) error {
	if file == "" {
		return nil
	}
	path := c.Path(file)
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	lines := strings.Split(text, "\n")
	for i := afterHeader(lines); i < len(lines); i++ {
		cells := cellsOf(lines[i])
		if len(cells) == 0 {
			continue
		}
		if err := textfile.CheckUTF8(path, i+1, cells[0]); err != nil {
			return err
		}
		name, err := dnsname.Parse(cells[0])
		if err == nil && !name.IsHostname() {
			err = fmt.Errorf("%q is not a name that could be registered", cells[0])
		}
		if err == nil {
			err = add(name, cells[1:])
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
	}
	return nil
}

// afterHeader finds the line after the header. A lone word is no header: it may be a blocked label.
func afterHeader(lines []string) int {
	for i, line := range lines[:min(len(lines), 10)] {
		if cells := cellsOf(line); len(cells) > 1 {
			first := strings.ToLower(cells[0])
			_, notPrice := reserve.ParseMoney(cells[1])
			if notPrice != nil && (first == "name" || first == "domain" || first == "label" || first == "domain name") {
				return i + 1
			}
		}
	}
	return 0
}

// cellsOf splits a line at the first kind of separator that it has, and drops empty cells and comments.
func cellsOf(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	if line = strings.TrimSpace(line); strings.HasPrefix(strings.ToLower(line), "sep=") {
		return nil
	}
	separator := " "
	if at := strings.IndexAny(line, ",;\t|"); at >= 0 && (!strings.Contains(line[:at], " ") || line[at] != ',' || !strings.ContainsAny(line[at-1:at], "0123456789")) {
		separator = line[at : at+1]
	}
	var cells []string
	quoted, start := false, 0
	for i, r := range line + separator {
		if r == '"' {
			quoted = !quoted
		} else if string(r) == separator && (!quoted || i == len(line)) {
			if cell := strings.TrimSpace(strings.Trim(strings.TrimSpace(line[start:i]), `"`)); cell != "" {
				cells = append(cells, cell)
			}
			start = i + 1
		}
	}
	return cells
}
