// Package config reads a registry's stld.toml.
package config

import (
	"bytes"
	_ "embed" // for the template
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/reserve"
)

// File is the settings' name in a registry's folder.
const File = "stld.toml"

// Template is the file that a new registry gets.
//
//go:embed stld.toml
var Template []byte

// Config is a registry's settings. docs/settings.md explains each.
type Config struct {
	// Dir is the registry's folder, to which the paths below are relative.
	Dir string `toml:"-"`

	Listeners

	Suffixes        []dnsname.Name `toml:"suffixes"`
	Blocked         string         `toml:"blocked"`
	Premium         string         `toml:"premium"`
	HoldMax         Duration       `toml:"hold_max"`
	HoldsOpen       int            `toml:"holds_open"`
	HoldChain       Duration       `toml:"hold_chain"`
	HoldCooldown    Duration       `toml:"hold_cooldown"`
	DefaultYears    reserve.Years  `toml:"default_years"`
	MaxYears        reserve.Years  `toml:"max_years"`
	AutoRenew       bool           `toml:"auto_renew"`
	AddGrace        Days           `toml:"add_grace_days"`
	RenewGrace      Days           `toml:"renew_grace_days"`
	TransferGrace   Days           `toml:"transfer_grace_days"`
	ExpiryGrace     Days           `toml:"expiry_grace_days"`
	Redemption      Days           `toml:"redemption_days"`
	PendingDelete   Days           `toml:"pending_delete_days"`
	TransferWait    Days           `toml:"transfer_wait_days"`
	MinNS           int            `toml:"ns_min"`
	MaxNS           int            `toml:"ns_max"`
	UniqueAddresses bool           `toml:"unique_addresses"`
	PublicAddresses bool           `toml:"public_addresses"`
	Currency        string         `toml:"currency"`
	Prices          []Prices       `toml:"prices"`

	SignatureValidity Duration `toml:"signature_validity"`
	ZSKLifetime       Duration `toml:"zsk_lifetime"`
	Propagation       Duration `toml:"propagation"`
	ParentTTL         Duration `toml:"parent_ttl"`

	TransferAllow   Networks `toml:"transfer_allow"`
	RateLimit       int      `toml:"rate_limit"`
	RateLimitExempt Networks `toml:"rate_limit_exempt"`
	LookupRate      int      `toml:"lookup_rate"`
	RWhoisXfer      Networks `toml:"rwhois_xfer_allow"`
	RWhoisPunt      string   `toml:"rwhois_punt"`

	TLSCertificate string   `toml:"tls_certificate"`
	TLSKey         string   `toml:"tls_key"`
	SessionIdle    Duration `toml:"session_idle"`
	SessionsMax    int      `toml:"sessions_max"`

	MailAddress string `toml:"mail_address"`
	MailRelay   string `toml:"mail_relay"`

	EscrowKey string `toml:"escrow_key"`
	EscrowDir string `toml:"escrow_dir"`
}

// Prices is one table of the price list.
type Prices struct {
	Zone      *dnsname.Name `toml:"zone"`
	Registrar string        `toml:"registrar"`
	Register  *Amount       `toml:"register"`
	Renew     *Amount       `toml:"renew"`
	Transfer  *Amount       `toml:"transfer"`
	Restore   *Amount       `toml:"restore"`
}

// Default returns the settings that an empty file gives.
func Default(dir string) *Config {
	p, t := reserve.DefaultPolicy(), dnssec.DefaultTiming()
	return &Config{
		Dir: dir, Listeners: defaultListeners(),
		HoldMax: Duration{p.HoldMax}, HoldsOpen: p.HoldsOpen, HoldChain: Duration{p.HoldChain}, HoldCooldown: Duration{p.HoldCooldown},
		DefaultYears: p.DefaultTerm, MaxYears: p.MaxTerm,
		AddGrace: days(p.AddGrace), RenewGrace: days(p.RenewGrace), TransferGrace: days(p.TransferGrace),
		ExpiryGrace: days(p.ExpiryGrace), Redemption: days(p.Redemption), PendingDelete: days(p.PendingDelete), TransferWait: days(p.TransferWait),
		MinNS: p.MinHosts, MaxNS: p.MaxHosts, Currency: p.Currency,
		SignatureValidity: Duration{t.Validity}, ZSKLifetime: Duration{t.ZSKLifetime}, Propagation: Duration{t.Propagation}, ParentTTL: Duration{t.ParentTTL},
		RateLimit: 1000, RateLimitExempt: Loopback(), LookupRate: 20,
		SessionIdle: Duration{10 * time.Minute}, SessionsMax: 100,
		EscrowDir: "escrow",
	}
}

// Load reads the settings in a registry's folder.
func Load(dir string) (*Config, error) {
	path := filepath.Join(dir, File)
	text, err := textfile.Read(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, hint.With(fmt.Errorf("no registry in %s", dir), `create one with "stld init --tld example", or name its folder with --dir`)
	} else if err != nil {
		return nil, err
	}
	c := Default(dir)
	// A comment may be in any code page; a value that is not UTF-8 is refused below.
	decoder := toml.NewDecoder(bytes.NewReader([]byte(strings.ToValidUTF8(text, "\ufffd")))).DisallowUnknownFields()
	if err := decoder.Decode(c); err != nil {
		return nil, explain(path, text, err)
	}
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func explain(path, text string, err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return hint.With(fmt.Errorf("%s:%d: unknown setting %q", path, line, strings.Join(unknown.Errors[0].Key(), ".")),
			"docs/settings.md lists the settings; all but prices stand above the first [[prices]]")
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		if lines := strings.Split(text, "\n"); line <= len(lines) {
			return fmt.Errorf("%s:%d: %s, in %q", path, line, strings.TrimPrefix(bad.Error(), "toml: "), strings.TrimSpace(lines[line-1]))
		}
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (c *Config) check() error {
	for _, rule := range []struct {
		holds bool
		text  string
	}{
		{c.HoldMax.Duration >= time.Second && c.HoldMax.Duration <= 30*day, "hold_max is from 1s to 30d"},
		{c.HoldsOpen >= 0 && c.RateLimit >= 0 && c.LookupRate >= 0, "holds_open, rate_limit and lookup_rate are not negative"},
		{c.DefaultYears >= 1 && c.DefaultYears <= c.MaxYears && c.MaxYears <= 10, "default_years is from 1 to max_years, which is at most 10"},
		{c.MinNS >= 1 && c.MinNS <= c.MaxNS && c.MaxNS <= 64, "ns_min is from 1 to ns_max, which is at most 64"},
		{c.SignatureValidity.Duration >= day && c.SignatureValidity.Duration <= 366*day, "signature_validity is from 1d to 366d"},
		{c.SessionIdle.Duration > 0 && c.SessionsMax > 0, "session_idle and sessions_max are above zero"},
		{(c.TLSCertificate == "") == (c.TLSKey == ""), "tls_certificate and tls_key go together"},
		{len(c.Currency) == 3 && strings.Trim(c.Currency, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == "", "currency is three capital letters, such as EUR"},
		{!strings.ContainsRune(c.Blocked+c.Premium+c.TLSCertificate+c.TLSKey+c.EscrowKey+c.EscrowDir+c.MailAddress, '\ufffd'), "a value is not UTF-8: save the file as UTF-8"},
	} {
		if !rule.holds {
			return errors.New(rule.text)
		}
	}
	return nil
}

// Path returns where a file that the settings name is.
func (c *Config) Path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.Dir, name)
}

// Timing returns the settings for signatures and rollovers.
func (c *Config) Timing() dnssec.Timing {
	return dnssec.Timing{
		Validity: c.SignatureValidity.Duration, ZSKLifetime: c.ZSKLifetime.Duration,
		Propagation: c.Propagation.Duration, ParentTTL: c.ParentTTL.Duration,
	}
}
