package dnsupdate

import (
	"context"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/reserve"
)

// Holding is what the registry says of a name.
type Holding struct {
	Name string `json:"name"`
	// Status is free, reserved, active, inactive, hold, expired, redemption or pending-delete.
	Status    string    `json:"status"`
	Registrar string    `json:"registrar,omitempty"`
	RWhois    string    `json:"rwhois,omitempty"`
	Expires   time.Time `json:"expires,omitzero"`
}

// Lookup asks who holds a name. It does not validate the answer's DNSSEC signature.
func (c *Client) Lookup(ctx context.Context, text string) (Holding, error) {
	name, zone, err := c.locate(ctx, text)
	if err != nil {
		return Holding{}, err
	}
	pointer, ok := name.Rebase(zone, reserve.OwnerZone(zone))
	if !ok {
		return Holding{}, fmt.Errorf("%s is too long to look up", name)
	}
	holding := Holding{Name: name.String(), Status: "free"}
	reply, err := c.exchange(ctx, new(dns.Msg).SetQuestion(pointer.FQDN(), dns.TypeTXT), nil)
	if err != nil && (reply == nil || reply.Rcode != dns.RcodeNameError) {
		return Holding{}, err
	}
	for _, rr := range reply.Answer {
		if txt, ok := rr.(*dns.TXT); ok {
			if err := holding.read(txt.Txt); err != nil {
				return Holding{}, err
			}
		}
	}
	return holding, nil
}

func (h *Holding) read(texts []string) (err error) {
	for _, text := range texts {
		switch key, value, _ := strings.Cut(text, "="); key {
		case "status":
			h.Status = value
		case "registrar":
			h.Registrar = value
		case "rwhois":
			h.RWhois = value
		case "expires":
			h.Expires, err = time.Parse(time.RFC3339, value)
		}
	}
	return err
}

// printable keeps a server's words from steering the terminal that shows them.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, text)
}
