package dnsupdate

import (
	"fmt"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

var (
	switches  = map[string]reserve.Status{"hold": reserve.ClientHold, "lock": reserve.ClientLock}
	decisions = map[string]reserve.TransferState{
		"approve": reserve.ClientApproved, "reject": reserve.ClientRejected, "cancel": reserve.ClientCancelled,
	}
)

// instruction reads one string of an added TXT record. Any text without "=" that means nothing else reserves.
func instruction(r record.Record, text string) (reserve.Step, *Error) {
	step := reserve.Step{Kind: reserve.Instruct, Record: record.Record{Name: r.Name, Type: r.Type, TTL: r.TTL}}
	word, value, hasValue := strings.Cut(strings.ToLower(text), "=")
	word, value = strings.TrimSpace(word), strings.TrimSpace(value)
	switch {
	case !hasValue && word == "confirm":
		step.Kind = reserve.Affirm
	case !hasValue && word == "restore":
		step.Operation = reserve.Restore{Name: r.Name}
	case !hasValue:
		step.Kind = reserve.Hold
	case word == "price":
		if price, err := reserve.ParseMoney(value); err == nil {
			step.Kind, step.Offer = reserve.Bid, price
		}
	case word == "renew":
		if date, err := time.Parse(time.DateOnly, value); err == nil && date.Unix() > 0 {
			step.Operation = reserve.Renew{Name: r.Name, Current: reserve.At(date), Years: reserve.TermOf(r.TTL)}
		}
	case switches[word] != 0 && value == "on":
		step.Operation = reserve.Modify{Name: r.Name, Edits: reserve.Edits{Set: switches[word]}}
	case switches[word] != 0 && value == "off":
		step.Operation = reserve.Modify{Name: r.Name, Edits: reserve.Edits{Unset: switches[word]}}
	case word == "transfer" && value == "request":
		step.Operation = reserve.RequestTransfer{Name: r.Name}
	case word == "transfer" && decisions[value] != "":
		step.Operation = reserve.DecideTransfer{Name: r.Name, Decision: decisions[value]}
	}
	if step.Kind == reserve.Instruct && step.Operation == nil {
		return step, &Error{dns.RcodeRefused, fmt.Sprintf("%.60q is not an instruction: use renew=YYYY-MM-DD, price=AMOUNT, "+
			"hold=on|off, lock=on|off or transfer=request|approve|reject|cancel", text)}
	}
	return step, nil
}
