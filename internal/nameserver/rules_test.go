package nameserver

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

// Each conversation is about a fresh name, N. A line is a registrar's message and its answer,
// or what is then published ("=") or for how many years the name is paid ("years").
var conversations = map[string]string{
	"reserve": `
		alpha: add N 300 TXT "any words" -> NOERROR
		= N 60 TXT "status=reserved"
		alpha: add N 300 TXT reserve -> YXDOMAIN by you
		beta: add N 300 TXT reserve -> YXDOMAIN by registrar alpha
		beta: add N NS a.test.; add N MX 0 a.test.; add N 999999999 TXT confirm -> YXDOMAIN
		beta: add N TXT confirm -> YXDOMAIN
		beta: delete N TXT -> REFUSED belongs to
		alpha: add N DS $DS -> REFUSED
		alpha: delete N NS -> NOERROR
		alpha: delete N TXT -> NOERROR
		=`,
	"length of a hold": `
		alpha: add N 0 TXT reserve -> REFUSED from 1 to 3600
		alpha: add N 3601 TXT reserve -> REFUSED from 1 to 3600
		alpha: add N 5 TXT reserve -> NOERROR
		= N 5 TXT "status=reserved"
		alpha: delete N -> NOERROR
		alpha: delete N -> NOERROR
		alpha: add N 3600 TXT reserve -> NOERROR`,
	"holds in order": `
		alpha: add N 30 TXT reserve; delete N TXT -> NOERROR
		=
		alpha: add N 30 TXT reserve; delete N -> NOERROR
		=
		alpha: delete N TXT; add N 30 TXT reserve -> NOERROR
		alpha: delete N TXT; add N 40 TXT reserve -> NOERROR
		alpha: delete N; add N 50 TXT reserve -> NOERROR
		= N 50 TXT "status=reserved"
		alpha: delete N TXT; add N NS a.test. -> NOERROR
		alpha: delete N TXT -> NOERROR
		alpha: delete N; add N 50 TXT reserve -> YXDOMAIN
		= N 3600 NS a.test.`,
	"confirm alone": `
		alpha: add N 0 TXT confirm -> REFUSED reserve it first
		alpha: add N 300 TXT reserve -> NOERROR
		alpha: add N 63072000 TXT CONFIRM -> NOERROR
		= N 60 TXT "status=inactive"
		alpha: add N 94608000 TXT confirm; add N NS a.test. -> NOERROR
		years 2`,
	"terms": `
		alpha: add N 63072000 NS a.test.; add N 94608000 TXT confirm -> REFUSED two terms
		alpha: add N 346896000 NS a.test. -> REFUSED at most 10 years
		alpha: add N 79000000 NS a.test.; add N 94608000 TXT reserve -> NOERROR
		= N 3600 NS a.test.
		years 3`,
	"ten years": `
		alpha: add N 315360000 NS a.test. -> NOERROR
		years 10`,
	"TTLs": `
		alpha: add N 31535999 NS ns.N; add ns.N 0 A 192.0.2.1; add ns.N 99 AAAA 2001:db8::1; add N 63072000 DS $DS -> NOERROR
		= N 172800 NS ns.N; N 172800 DS $DS; ns.N 60 A 192.0.2.1; ns.N 99 AAAA 2001:db8::1
		years 1
		alpha: add N 7200 NS a.test.; add ns.N 70 A 192.0.2.1; add N 80 DS $DS -> NOERROR
		= N 7200 NS a.test.; N 7200 NS ns.N; N 80 DS $DS; ns.N 70 A 192.0.2.1; ns.N 99 AAAA 2001:db8::1`,
	"an edit never buys": `
		alpha: delete N NS a.test.; add N NS b.test. -> REFUSED never buys
		alpha: delete N DS; add N NS b.test. -> REFUSED never buys
		alpha: add N DS $DS -> REFUSED
		alpha: add ns.N A 192.0.2.1 -> REFUSED
		alpha: add N 0 TXT hold=on -> REFUSED
		alpha: delete N NS -> NOERROR
		=
		alpha: delete N; add N NS b.test. -> NOERROR
		= N 3600 NS b.test.`,
	"deleting": `
		alpha: add ns.N A 192.0.2.1; add N NS ns.N; add N DS $DS -> NOERROR
		alpha: delete N NS -> NOERROR
		= N 60 TXT "status=inactive"
		alpha: add N NS ns.N -> NOERROR
		= N 3600 NS ns.N; N 3600 DS $DS; ns.N 3600 A 192.0.2.1
		alpha: delete N; add N NS a.test. -> NOERROR
		= N 3600 NS a.test.
		alpha: add N DS $DS; delete N NS b.test. -> NOERROR
		alpha: delete N -> NOERROR
		=
		beta: add N NS ns.N -> REFUSED needs an address
		beta: add N NS b.test. -> NOERROR
		= N 3600 NS b.test.`,
	"glue": `
		alpha: add N NS N; add N A 192.0.2.1; add spare.N A 192.0.2.2 -> NOERROR
		= N 3600 A 192.0.2.1; N 3600 NS N
		alpha: delete N A -> REFUSED needs an address
		alpha: add N NS ns.nobody -> REFUSED
		alpha: add N NS under_score.test. -> REFUSED
		alpha: add N NS . -> REFUSED
		beta: add N-2 NS spare.N -> NOERROR
		= N 3600 A 192.0.2.1; N 3600 NS N; spare.N 3600 A 192.0.2.2
		beta: add N-2 NS new.N; add new.N A 192.0.2.3 -> REFUSED belongs to
		alpha: delete N -> REFUSED serves
		beta: delete N-2 -> NOERROR
		alpha: delete spare.N; delete N NS; add N NS a.test.; delete N A 192.0.2.1 -> NOERROR
		= N 3600 NS a.test.`,
	"another registrar's name": `
		alpha: add N NS ns.N; add ns.N A 192.0.2.1 -> NOERROR
		beta: add N NS b.test.; add ns.N A 192.0.2.9 -> YXDOMAIN
		beta: delete N NS ns.N; add N NS b.test. -> REFUSED belongs to
		beta: delete N -> REFUSED belongs to
		beta: add N DS $DS -> REFUSED belongs to
		beta: add ns.N A 192.0.2.9 -> REFUSED belongs to
		beta: add sub.N NS b.test. -> REFUSED belongs to
		beta: add sub.N 300 TXT reserve -> REFUSED belongs to
		beta: add N 0 TXT hold=on -> REFUSED belongs to
		beta: add N 0 TXT transfer=approve -> REFUSED belongs to
		beta: add N 0 TXT transfer=request; delete N NS -> REFUSED belongs to
		= N 3600 NS ns.N; ns.N 3600 A 192.0.2.1`,
	"types": `
		alpha: add N NS a.test.; add N MX 0 a.test. -> REFUSED MX
		alpha: add N NS a.test. -> NOERROR
		alpha: add N CNAME a.test. -> REFUSED CNAME
		alpha: add sub.N NS a.test. -> REFUSED NS
		alpha: add sub.N 300 TXT reserve -> REFUSED
		alpha: add N DS 1 13 2 0123 -> REFUSED 32 bytes
		alpha: add N DS 0 0 0 00 -> REFUSED bad DS
		alpha: add N TXT colour=red -> REFUSED not an instruction
		alpha: add N TXT hold=maybe -> REFUSED not an instruction
		alpha: add N TXT renew=soon -> REFUSED not an instruction
		alpha: add N TXT price=much -> REFUSED not an instruction`,
	"hold and lock": `
		alpha: add N NS a.test.; add N 0 TXT Hold=ON -> NOERROR
		= N 60 TXT "status=hold"
		alpha: yxrrset N NS; add N NS b.test. -> NXRRSET
		alpha: nxrrset N NS; add N NS b.test.; add N 0 TXT lock=on -> NOERROR
		alpha: delete N -> REFUSED
		alpha: add N NS c.test.; add N 0 TXT lock=off -> REFUSED
		beta: add N 0 TXT transfer=request -> REFUSED
		alpha: add N 0 TXT lock=off hold=off; add N NS c.test.; add N 0 TXT lock=on -> NOERROR
		= N 3600 NS a.test.; N 3600 NS b.test.; N 3600 NS c.test.`,
	"transfer": `
		alpha: add N NS a.test. -> NOERROR
		beta: add N 0 TXT transfer=request -> NOERROR
		beta: add N 0 TXT transfer=cancel -> NOERROR
		alpha: add N 0 TXT transfer=approve -> REFUSED
		beta: add N 0 TXT transfer=request -> NOERROR
		alpha: add N 0 TXT transfer=reject -> NOERROR
		beta: add N 0 TXT transfer=request -> NOERROR
		alpha: add N 0 TXT transfer=approve; add N NS b.test. -> REFUSED
		alpha: add N 0 TXT transfer=approve -> NOERROR
		alpha: delete N -> REFUSED belongs to registrar beta
		beta: delete N -> NOERROR
		= N 60 TXT "status=redemption"
		beta: add N NS a.test. -> REFUSED
		beta: add N 0 TXT restore -> NOERROR
		= N 3600 NS a.test.`,
	"prerequisites": `
		alpha: yxdomain N; add N NS a.test. -> NXDOMAIN
		alpha: nxdomain N; add N NS a.test.; add N NS b.test. -> NOERROR
		alpha: nxdomain N; delete N -> YXDOMAIN
		alpha: yxrrset N DS; delete N -> NXRRSET
		alpha: nxrrset N NS; delete N -> YXRRSET
		alpha: yxrrset N NS a.test.; delete N -> NXRRSET
		alpha: yxdomain _registrar; delete N -> NXDOMAIN
		alpha: yxdomain a.test.; delete N -> NOTZONE
		alpha: yxrrset N NS B.test.; yxrrset @ DNSKEY; yxrrset N NS a.test.; yxdomain N; delete N -> NOERROR
		=`,
	"all or nothing": `
		alpha: add N NS a.test.; add a.test. A 192.0.2.1 -> NOTZONE
		alpha: add N NS a.test.; add kiwi.inner NS a.test. -> NOTZONE
		alpha: add N NS a.test.; add kiwi\.example. NS a.test. -> NOTZONE
		alpha: add N NS a.test.; add -N NS a.test. -> REFUSED
		=`,
	"labels": `
		alpha: add a_N NS a.test. -> REFUSED letters, digits
		alpha: add a\.N NS a.test. -> REFUSED letters, digits
		alpha: add * NS a.test. -> REFUSED letters, digits
		alpha: add ab--N NS a.test. -> REFUSED xn--
		alpha: add xn--ls8h NS a.test. -> REFUSED IDNA2008
		alpha: add deep.N NS a.test. -> REFUSED not open
		alpha: add blocked NS a.test. -> REFUSED blocked
		alpha: add xn--bcher-kva NS a.test. -> NOERROR
		alpha: add \065N NS a.test. -> NOERROR
		beta: add aN NS a.test. -> YXDOMAIN`,
	"premium": `
		alpha: add gold NS a.test. -> REFUSED premium
		alpha: add gold NS a.test.; add gold 0 TXT price=1.00 -> REFUSED
		alpha: add gold NS a.test.; add gold 0 TXT price=250 -> REFUSED credit`,
	"the registry's own": `
		alpha: add @ NS a.test. -> REFUSED
		alpha: delete @ -> REFUSED
		alpha: delete @ TXT -> REFUSED
		alpha: add @ 300 TXT reserve -> REFUSED
		alpha: add nic NS a.test. -> REFUSED
		alpha: delete nic -> REFUSED
		alpha: delete ns1.nic A -> REFUSED
		alpha: add ns1.nic A 192.0.2.1 -> REFUSED
		alpha: delete _owner NS -> REFUSED
		alpha: delete N._owner TXT -> REFUSED
		alpha: add N._owner 300 TXT reserve -> REFUSED
		alpha: delete alpha._registrar -> REFUSED
		xfr.alpha: add N NS a.test. -> REFUSED only transfer`,
}

func TestRulesOfRegistering(t *testing.T) {
	t.Parallel()
	shared := newRig(t, func(plan *master.Plan, policy *reserve.Policy) {
		plan.Zones = append(plan.Zones, registrytest.Name("inner.example"))
		policy.Blocked = map[reserve.Name]bool{registrytest.Name("blocked"): true}
		policy.Premium = map[reserve.Name]reserve.Money{registrytest.Name("gold"): 250_00}
	})
	count := 0
	for title, conversation := range conversations {
		count++
		label := fmt.Sprint("name", count)
		t.Run(title, func(t *testing.T) {
			shared.t = t
			for line := range strings.Lines(strings.TrimSpace(conversation)) {
				t.Log(strings.TrimSpace(line))
				shared.converse(label, placeholder.ReplaceAllString(strings.TrimSpace(line), "${1}"+label+"${2}"))
			}
		})
	}
	shared.t = t
}

var placeholder = regexp.MustCompile(`([^A-Z])N([^A-Z]|$)`)

func (r *rig) converse(label, line string) {
	r.t.Helper()
	switch verb, rest, _ := strings.Cut(line, " "); verb {
	case "=":
		if got := r.published(label); got != rest {
			r.t.Fatalf("published is %s", got)
		}
	case "years":
		if years := r.Domain(label+".example").Expires.Time().Year() - r.Now().UTC().Year(); fmt.Sprint(years) != rest {
			r.t.Fatalf("it is paid for %d years", years)
		}
	default:
		script, want, _ := strings.Cut(rest, " -> ")
		before := r.serial()
		if r.update(want, strings.TrimSuffix(verb, ":"), script); want != "NOERROR" && r.serial() != before {
			r.t.Fatal("a refusal changed the zone")
		}
	}
}

func TestRenewalNamesThePresentExpiry(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.update("NOERROR", "alpha", "add kiwi NS a.test.")
	before := r.Domain("kiwi.example").Expires
	r.update("NOERROR", "alpha", "add kiwi 63072000 TXT RENEW="+before.Date())
	r.update("REFUSED name that date", "alpha", "add kiwi 63072000 TXT renew="+before.Date())
	r.update("REFUSED 10 years", "alpha", "add kiwi 315360000 TXT renew="+before.AddYears(2).Date())
	r.converse("kiwi", "years 3")
}

func TestLimitsOfOneName(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	repeat := func(count int, format string) string {
		script := "add kiwi NS a.test."
		for i := range count {
			script += ";" + fmt.Sprintf(format, i+1)
		}
		return script
	}
	r.update("REFUSED 13 name servers", "alpha", repeat(13, "add kiwi NS ns%d.test."))
	r.update("REFUSED 16 DS", "alpha", repeat(17, "add kiwi DS %d"+someDS[5:]))
	r.update("REFUSED 32 addresses", "alpha", repeat(33, "add ns.kiwi A 192.0.2.%d"))
	r.update("REFUSED 1000 edits", "alpha", repeat(1000, "add ns%d.kiwi A 192.0.2.1"))
	r.update("NOERROR", "alpha", repeat(999, "add ns%d.kiwi A 192.0.2.1"))
}

func TestOneSerialAdmitsOneUpdateOfARound(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	soa, _ := r.Snapshot().Zones[0].SOA()
	var requests [][]byte
	for i := range 20 {
		requests = append(requests, r.sign(r.message(fmt.Sprintf("yxrrset %s; add n%d NS a.test.", soa, i)), "alpha"))
	}
	winners := 0
	for _, reply := range r.pipeline(requests) {
		if reply.Rcode == dns.RcodeSuccess {
			winners++
		} else {
			r.expect("NXRRSET", reply)
		}
	}
	if winners != 1 {
		t.Fatalf("%d updates found the same serial", winners)
	}
}

func TestMalformedUpdates(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.update("NOERROR", "alpha", "add kiwi NS a.test.")
	raw := func(class, kind uint16, ttl uint32, data string) []dns.RR {
		return []dns.RR{&dns.RFC3597{Hdr: dns.RR_Header{Name: "kiwi.example.", Rrtype: kind, Class: class, Ttl: ttl}, Rdata: data}}
	}
	for _, c := range []struct {
		want                 string
		prerequisite, update []dns.RR
	}{
		{"REFUSED empty", nil, raw(dns.ClassINET, dns.TypeA, 60, "")},
		{"REFUSED empty", nil, raw(dns.ClassINET, dns.TypeNS, 60, "")},
		{"REFUSED", nil, raw(dns.ClassINET, dns.TypeTXT, 60, "")},
		{"REFUSED not an address", nil, raw(dns.ClassINET, dns.TypeAAAA, 60, "c0000201")},
		{"FORMERR", nil, raw(dns.ClassINET, dns.TypeNS, 60, "016100ff")},
		{"FORMERR", nil, raw(dns.ClassINET, dns.TypeTXT, 60, "0561")},
		{"FORMERR", nil, raw(dns.ClassINET, dns.TypeANY, 0, "")},
		{"FORMERR", nil, raw(dns.ClassCHAOS, dns.TypeA, 60, "c0000201")},
		{"FORMERR", nil, raw(dns.ClassANY, dns.TypeNS, 60, "")},
		{"FORMERR", nil, raw(dns.ClassANY, dns.TypeNS, 0, "016100")},
		{"FORMERR", nil, raw(dns.ClassANY, dns.TypeAXFR, 0, "")},
		{"FORMERR", nil, raw(dns.ClassNONE, dns.TypeNS, 60, "016100")},
		{"FORMERR", raw(dns.ClassANY, dns.TypeNS, 60, ""), nil},
		{"FORMERR", raw(dns.ClassNONE, dns.TypeNS, 0, "016100"), nil},
		{"FORMERR", raw(dns.ClassCHAOS, dns.TypeNS, 0, ""), nil},
	} {
		m := new(dns.Msg).SetUpdate("example.").SetEdns0(1232, false)
		m.Answer, m.Ns = c.prerequisite, c.update
		t.Log(m.Answer, m.Ns)
		r.expect(c.want, r.udp(r.sign(m, "alpha")))
	}
	m := r.message("delete kiwi")
	m.Question[0].Qtype = dns.TypeA
	r.expect("FORMERR", r.udp(r.sign(m, "alpha")))
	m.Question[0] = dns.Question{Name: "other.", Qtype: dns.TypeSOA, Qclass: dns.ClassINET}
	r.expect("NOTAUTH not served", r.udp(r.sign(m, "alpha")))
	r.converse("kiwi", "= kiwi 3600 NS a.test.")
}

func TestReservationsLapse(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.update("NOERROR", "alpha", "add kiwi 30 TXT reserve; add fig 60 TXT reserve")
	r.Pass(29 * time.Second)
	r.update("YXDOMAIN", "beta", "add kiwi 30 TXT reserve")
	r.Pass(time.Second)
	r.converse("kiwi", "=")
	// One whose time is up is free even before the clock's own round.
	r.Clock.Add(30 * time.Second)
	r.update("NOERROR", "beta", "nxdomain fig; add fig NS b.test.")
}
