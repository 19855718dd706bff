package nameserver

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/reserve"
)

// outline gives a reply's code, its flags, and the types in its three sections.
func outline(reply *dns.Msg) string {
	text := dns.RcodeToString[reply.Rcode]
	if reply.Authoritative {
		text += " aa"
	}
	if reply.Truncated {
		text += " tc"
	}
	for _, section := range [][]dns.RR{reply.Answer, reply.Ns, reply.Extra} {
		text += " |"
		for _, rr := range section {
			if kind := rr.Header().Rrtype; kind != dns.TypeOPT {
				text += " " + dns.TypeToString[kind]
			}
		}
	}
	return text
}

func (r *rig) populate() {
	r.addRecords("www.nic CNAME ns1.nic", "*.wild.nic A 192.0.2.1", "loop.nic CNAME loop.nic", "gone.nic CNAME free", "@ MX 0 ns1.nic")
	r.update("NOERROR", "alpha", "add kiwi NS ns.kiwi; add ns.kiwi A 192.0.2.1; add kiwi DS $DS; add fig NS ns.kiwi; add held 300 TXT reserve")
}

func TestAnswers(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(plan *master.Plan, _ *reserve.Policy) {
		plan.Zones = append(plan.Zones, registrytest.Name("inner.example"))
	})
	r.populate()
	for i := range 9 {
		r.addRecords(fmt.Sprintf("*.c%d.nic CNAME a.c%d.nic", i, i+1))
	}
	for asked, want := range map[string]string{
		"a.c0.nic.example A":        "NOERROR aa |" + strings.Repeat(" CNAME", 8) + " | |",
		"example SOA":               "NOERROR aa | SOA | |",
		"example ANY":               "NOERROR aa | SOA | |",
		"example MX":                "NOERROR aa | MX | | A",
		"example DS":                "NOERROR aa | | SOA |",
		"example MAILB":             "NOTIMP | | |",
		"example AXFR":              "NOTIMP | | |",
		"KiWi.eXample NS":           "NOERROR | | NS | A",
		"kiwi.example DS":           "NOERROR aa | DS | |",
		"ns.kiwi.example A":         "NOERROR | | NS | A",
		"ns.kiwi.example DS":        "NOERROR | | NS | A",
		"fig.example DS":            "NOERROR aa | | SOA |",
		"held.example TXT":          "NOERROR aa | TXT | |",
		"www.held.example A":        "NXDOMAIN aa | | SOA |",
		"nic.example A":             "NOERROR aa | | SOA |",
		"www.nic.example A":         "NOERROR aa | CNAME A | |",
		"www.nic.example CNAME":     "NOERROR aa | CNAME | |",
		"loop.nic.example A":        "NOERROR aa | CNAME | |",
		"gone.nic.example A":        "NXDOMAIN aa | CNAME | SOA |",
		"a.b.wild.nic.example A":    "NOERROR aa | A | |",
		"a.wild.nic.example MX":     "NOERROR aa | | SOA |",
		"a.*.wild.nic.example A":    "NXDOMAIN aa | | SOA |",
		"_owner.example DS":         "NOERROR aa | DS | |",
		"_owner.example NS":         "NOERROR aa | NS | |",
		"KIWI._OWNER.example TXT":   "NOERROR aa | TXT | |",
		"kiwi._owner.example A":     "NOERROR aa | | SOA |",
		"free._owner.example TXT":   "NXDOMAIN aa | | SOA |",
		`a\006_owner.example TXT`:   "NXDOMAIN aa | | SOA |",
		"inner.example SOA":         "NOERROR aa | SOA | |",
		"inner.example DS":          "NOERROR aa | DS | |",
		`kiwi\.example A`:           "REFUSED | | |",
		"alpha._registrar.test TXT": "REFUSED | | |",
	} {
		name, kind, _ := strings.Cut(asked, " ")
		m := question(name+".", dns.StringToType[kind])
		reply := r.udp(r.pack(m))
		if got := outline(reply); got != want || reply.Question[0] != m.Question[0] || reply.RecursionAvailable || !reply.RecursionDesired {
			t.Errorf("%s got %s, not %s\n%v", asked, got, want, reply)
		}
	}
	if why := extendedError(r.udp(r.pack(question("test.", dns.TypeA).SetEdns0(512, false)))); why.InfoCode != dns.ExtendedErrorCodeNotAuthoritative {
		t.Errorf("a question for another zone got %v", why)
	}
}

func TestOddMessages(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for want, edits := range map[int][]func(*dns.Msg){
		dns.RcodeFormatError: {
			func(m *dns.Msg) { m.Question = nil },
			func(m *dns.Msg) { m.Question, m.Extra = nil, nil },
			func(m *dns.Msg) { m.Question = append(m.Question, m.Question[0]) },
			func(m *dns.Msg) { m.SetEdns0(512, false) },
			func(m *dns.Msg) { m.Extra[0].Header().Name = "example." },
			func(m *dns.Msg) { withCookie(m, "0102030405060708ff") },
			func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeIXFR },
		},
		dns.RcodeBadVers:        {func(m *dns.Msg) { m.IsEdns0().SetVersion(1) }},
		dns.RcodeNotImplemented: {func(m *dns.Msg) { m.Opcode = dns.OpcodeNotify }, func(m *dns.Msg) { m.Opcode, m.Question = 15, nil }},
		dns.RcodeRefused:        {func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassCHAOS }},
		dns.RcodeSuccess: {func(m *dns.Msg) {
			m.Zero, m.AuthenticatedData = true, true
			m.IsEdns0().SetZ(0x40)
			m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_LOCAL{Code: 65001}}
		}},
	} {
		for i, edit := range edits {
			m := question("example.", dns.TypeSOA).SetEdns0(1232, false)
			edit(m)
			reply := r.udp(r.pack(m))
			opt := reply.IsEdns0()
			if reply.Rcode != want || reply.Opcode != m.Opcode || reply.Zero || reply.AuthenticatedData || (opt == nil) != (m.Extra == nil) || opt != nil && opt.Z()+uint16(opt.Version()) != 0 {
				t.Errorf("case %d of %s got:\n%v", i, dns.RcodeToString[want], reply)
			}
		}
	}
	if r.replies(r.pack(new(dns.Msg).SetReply(question("example.", dns.TypeSOA))), loopback, false) != nil || r.replies(make([]byte, 11), loopback, false) != nil {
		t.Error("a reply, or less than a header, was answered")
	}
}

func TestTruncation(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	script := "add kiwi NS ns.kiwi; add fig NS ns.kiwi"
	for i := range 30 {
		script += fmt.Sprintf("; add ns.kiwi AAAA 2001:db8::%d", i)
	}
	r.update("NOERROR", "alpha", script)
	r.addRecords("big.nic TXT " + strings.Repeat("x", 1300))
	glue := "NOERROR | | NS |" + strings.Repeat(" AAAA", 30)
	for _, c := range []struct {
		m    *dns.Msg
		tcp  bool
		want string
	}{
		{question("kiwi.example.", dns.TypeA), false, "NOERROR tc | | |"},
		{question("kiwi.example.", dns.TypeA).SetEdns0(1, false), false, "NOERROR tc | | |"},
		{question("kiwi.example.", dns.TypeA).SetEdns0(1232, false), false, glue},
		{question("kiwi.example.", dns.TypeA), true, glue},
		{question("fig.example.", dns.TypeA), false, "NOERROR | | NS |"}, // a sibling's glue may be left out
		{question("big.nic.example.", dns.TypeTXT).SetEdns0(4096, false), false, "NOERROR aa tc | | |"},
	} {
		if got := outline(r.unpack(r.replies(r.pack(c.m), loopback, c.tcp)[0])); got != c.want {
			t.Errorf("got %s, not %s, for\n%v", got, c.want, c.m)
		}
	}
	// Whatever the size, a reply keeps within it, is signed, and has either all of its proof or nothing.
	for size := uint16(512); size < 1000; size += 7 {
		request, mac := r.signAt(withCookie(question("a.nic.example.", dns.TypeA).SetEdns0(size, true), "0102030405060708"), "alpha", 300, r.Now())
		raw := r.replies(request, loopback, false)[0]
		got := outline(r.unpack(raw))
		if len(raw) > int(size) || got != "NOERROR aa tc | | | TSIG" && !strings.HasPrefix(got, "NXDOMAIN aa | | SOA RRSIG NSEC3 RRSIG") {
			t.Fatalf("a size of %d got %s in %d bytes", size, got, len(raw))
		}
		check(t, dns.TsigVerify(raw, secretOf("alpha"), mac, false))
	}
}

func withCookie(m *dns.Msg, cookie string) *dns.Msg {
	m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_COOKIE{Code: dns.EDNS0COOKIE, Cookie: cookie}}
	return m
}

func TestCookieOfRFC9018(t *testing.T) {
	secret, _ := hex.DecodeString("e5e973e5a6b2a43f48e7dc849e37bfcf")
	client, _ := hex.DecodeString("2464c4abcf10c957")
	option := newCookies([32]byte(slices.Concat(secret, secret))).appendOption(nil, client, netip.MustParseAddr("198.51.100.100"), time.Unix(1559731985, 0))
	if got := hex.EncodeToString(option[4:]); got != "2464c4abcf10c957010000005cf79f111f8130c3eee29480" {
		t.Fatal(got)
	}
}

func TestRateLimitAndCookies(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	burst := func(want string, from netip.Addr, m *dns.Msg) {
		t.Helper()
		whole, truncated := 0, 0
		for range 30 {
			if replies := r.replies(r.pack(m), from, false); replies != nil && r.unpack(replies[0]).Truncated {
				truncated++
			} else if replies != nil {
				whole++
			}
		}
		if got := fmt.Sprintf("%d whole, %d truncated", whole, truncated); got != want {
			t.Fatalf("%s got %s, not %s", from, got, want)
		}
	}
	soa := question("example.", dns.TypeSOA).SetEdns0(1232, false)
	burst("30 whole, 0 truncated", loopback, soa)
	burst("10 whole, 10 truncated", stranger, soa)
	burst("0 whole, 15 truncated", stranger.Next(), question("other.example.", dns.TypeA))
	r.expect("NOERROR", r.unpack(r.replies(r.pack(soa), stranger, true)[0]))

	unsigned := r.pack(r.message("delete kiwi"))
	if reply := r.replies(unsigned, stranger, false)[0]; len(reply) > len(unsigned) || outline(r.unpack(reply)) != "REFUSED | | |" {
		t.Fatalf("past the limit, an update got:\n%v", r.unpack(reply))
	}
	r.expect("REFUSED letters", r.unpack(r.replies(r.sign(r.message("add _ NS a.test."), "alpha"), stranger, false)[0]))

	probe := func(from netip.Addr, cookie string) *dns.Msg {
		return r.unpack(r.replies(r.pack(withCookie(new(dns.Msg).SetEdns0(512, false), cookie)), from, true)[0])
	}
	cookie := probe(stranger, "0102030405060708").IsEdns0().Option[0].String()
	burst("30 whole, 0 truncated", stranger, withCookie(soa.Copy(), cookie))
	burst("0 whole, 15 truncated", stranger.Next(), withCookie(soa.Copy(), cookie))
	r.expect("NOERROR", probe(stranger, cookie))
	r.expect("BADCOOKIE", probe(stranger.Next(), cookie))
	r.Clock.Add(time.Hour + time.Second)
	r.expect("BADCOOKIE", probe(stranger, cookie))
	burst("10 whole, 10 truncated", stranger, soa)

	r.Clock.Add(time.Second)
	burst("10 whole, 10 truncated", netip.MustParseAddr("2001:db8:0:100::1"), soa)
	burst("0 whole, 15 truncated", netip.MustParseAddr("2001:db8:0:1ff::2"), soa)
}

func TestOwnerDenialsCoverNoName(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	long := strings.Repeat("a", 62)
	taken := []string{"a", "a0", "b", long + "a"}
	for _, label := range taken {
		r.update("NOERROR", "alpha", "add "+label+" NS a.test.")
	}
	for _, label := range []string{"a-", `a\000`, `\000`, `\000.a`, "[", "@", "*", "x.*", "x.y.z", long + "b", long + `\255`, strings.Repeat(`\255`, 63)} {
		asked := registrytest.Name(label + "._owner.example")
		reply := r.udp(r.pack(question(asked.FQDN(), dns.TypeTXT).SetEdns0(1232, true)))
		r.expect("NXDOMAIN", reply)
		covered := func(name reserve.Name) bool {
			return slices.ContainsFunc(reply.Ns, func(rr dns.RR) bool {
				nsec, ok := rr.(*dns.NSEC)
				return ok && registrytest.Name(nsec.Hdr.Name).Compare(name) < 0 &&
					(name.Compare(registrytest.Name(nsec.NextDomain)) < 0 || nsec.NextDomain == "_owner.example.")
			})
		}
		if !covered(asked) || slices.ContainsFunc(taken, func(label string) bool { return covered(registrytest.Name(label + "._owner.example")) }) {
			t.Errorf("a wrong proof:\n%v", reply)
		}
	}
}

func TestAFullLaneTurnsLookupsAway(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	started := make(chan struct{})
	r.server.owners.offer(func() { close(started); <-t.Context().Done() })
	<-started
	for range cap(r.server.owners.work) {
		r.server.owners.offer(func() {})
	}
	lookup := r.pack(question("kiwi._owner.example.", dns.TypeTXT))
	r.expect("SERVFAIL", r.unpack(r.replies(lookup, loopback, true)[0]))
	if !r.udp(lookup).Truncated {
		t.Fatal("a lookup over UDP should be truncated")
	}
	r.update("NOERROR", "alpha", "add kiwi NS a.test.")
}

// commonQueries returns one of each kind of answer.
func (r *rig) commonQueries() (queries [][]byte) {
	for _, name := range []string{"www.kiwi", "fig", "free", "held", "nic", "www.nic", "a.wild.nic", "gone.nic"} {
		queries = append(queries, r.pack(question(name+".example.", dns.TypeA)),
			r.pack(withCookie(question(name+".example.", dns.TypeA).SetEdns0(1232, true), "0102030405060708")))
	}
	return append(queries, r.pack(question("test.", dns.TypeA).SetEdns0(1232, false)))
}

func TestQueriesAllocateNothing(t *testing.T) {
	for _, denial := range []dnssec.Denial{dnssec.NSEC3OptOut, dnssec.NSEC} {
		r := newRig(t, func(plan *master.Plan, _ *reserve.Policy) { plan.Denial = denial })
		r.populate()
		x, now := &exchange{Server: r.server}, r.Now()
		for _, query := range r.commonQueries() {
			if count := testing.AllocsPerRun(200, func() {
				if now = now.Add(time.Second); len(x.handle(query, stranger, now, nil)) <= len(query) {
					t.Fatal("no answer")
				}
			}); count != 0 {
				t.Errorf("%v allocates %v times", r.unpack(query).Question, count)
			}
		}
	}
}

func BenchmarkQuery(b *testing.B) {
	r := newRig(b)
	r.populate()
	r.delegate(400)
	x, now, queries := &exchange{Server: r.server}, r.Now(), r.commonQueries()
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		x.handle(queries[i%len(queries)], loopback, now, nil)
	}
}

func FuzzHandle(f *testing.F) {
	r := newRig(f)
	r.populate()
	update := r.message("yxrrset kiwi NS ns.kiwi; add kiwi DS $DS; delete fig; add held TXT confirm")
	for _, seed := range append(r.commonQueries(), r.sign(update, "alpha"), r.publicSigner()(update, nil),
		r.pack(new(dns.Msg).SetIxfr("example.", 1, "a.", "b.")), r.pack(question("a._owner.example.", dns.TypeTXT).SetEdns0(1232, true))) {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, message []byte, tcp bool) {
		for _, reply := range r.replies(message, loopback, tcp) {
			check(t, new(dns.Msg).Unpack(reply))
			if wire.Header(reply).ID() != wire.Header(message).ID() || !tcp && len(reply) > udpSize {
				t.Fatalf("a wrong reply: %x", reply)
			}
		}
		if r.log.has("panic") {
			t.Fatal("it panicked")
		}
	})
}
