package dnsupdate

import (
	"slices"
	"testing"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

func TestEveryReasonHasAnAnswer(t *testing.T) {
	for _, reason := range reserve.Reasons() {
		if answer := ErrorFor(&reserve.Refusal{Reason: reason, Text: "why"}); answer.Rcode <= dns.RcodeServerFailure || answer.Reason != "why" {
			t.Errorf("%s gets %v", reason, answer)
		}
	}
}

func TestAServersWordsStayText(t *testing.T) {
	reply := new(dns.Msg).SetEdns0(512, false)
	reply.Rcode, reply.IsEdns0().Option = dns.RcodeRefused, []dns.EDNS0{&dns.EDNS0_EDE{ExtraText: "no\x1b[2J\n"}}
	if got := errorIn(reply).Error(); got != "no?[2J? (REFUSED)" {
		t.Fatalf("%q", got)
	}
}

// FuzzRead also has the rules decide what was read, which a signature would keep other fuzzing from.
func FuzzRead(f *testing.F) {
	zone := registrytest.Name("example")
	m := new(dns.Msg).SetUpdate("example.")
	m.Compress = true
	for _, text := range []string{"NS kiwi.example.", "A 192.0.2.1", `TXT "confirm" "hold=on" "renew=2030-01-01"`, "MX 0 kiwi.example."} {
		rr, _ := dns.NewRR("kiwi.example. " + text)
		m.RRsetNotUsed([]dns.RR{rr})
		m.Insert([]dns.RR{rr})
		seed, _ := m.Pack()
		f.Add(seed)
	}
	registry := registrytest.New(f)
	f.Fuzz(func(t *testing.T, message []byte) {
		operations, refusal := Read(message, func(name reserve.Name) bool { return name == zone })
		if refusal != nil {
			return
		}
		amend := operations[len(operations)-1].(reserve.Amend)
		if slices.ContainsFunc(amend.Steps, func(s reserve.Step) bool { return !s.Record.Name.Within(zone) }) {
			t.Fatalf("a step is outside the zone: %v", amend)
		}
		if _, err := registry.Try(reserve.Update{By: "alpha", Operations: operations}); err != nil {
			t.Fatal(err)
		}
	})
}
