package nameserver

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

// transfer returns a transfer's records, and checks each message's header and its link in the TSIG chain.
func (r *rig) transfer(m *dns.Msg) (records []dns.RR) {
	r.t.Helper()
	m.CheckingDisabled = true
	request, mac := r.signAt(m, "xfr.beta", 300, r.Now())
	for i, raw := range r.replies(request, stranger, true) {
		reply := r.unpack(raw)
		if r.expect("NOERROR", reply); !reply.Authoritative || reply.CheckingDisabled || reply.Id != m.Id || len(raw) > 17<<10 {
			r.t.Fatalf("message %d has %d bytes, and the header %v", i, len(raw), reply.MsgHdr)
		}
		check(r.t, dns.TsigVerify(raw, secretOf("xfr.beta"), mac, i > 0))
		mac, records = reply.IsTsig().MAC, append(records, reply.Answer...)
	}
	return records
}

func ixfr(from record.Serial) *dns.Msg {
	return new(dns.Msg).SetIxfr("example.", uint32(from), ".", ".")
}

func (r *rig) wholeZone() map[string]bool {
	zone := map[string]bool{}
	for _, rr := range r.transfer(question("example.", dns.TypeAXFR)) {
		zone[rr.String()] = true
	}
	return zone
}

// catchUp applies an IXFR, which may delete only what is there, with its TTL, and add only what is not.
func (r *rig) catchUp(zone map[string]bool, from record.Serial) {
	r.t.Helper()
	records, adding := r.transfer(ixfr(from)), true
	for _, rr := range records[1:max(1, len(records)-1)] {
		if rr.Header().Rrtype == dns.TypeSOA {
			adding = !adding
		}
		if zone[rr.String()] == adding {
			r.t.Fatalf("adding is %t for %v", adding, rr)
		}
		if zone[rr.String()] = true; !adding {
			delete(zone, rr.String())
		}
	}
}

func TestAXFRPlusIXFRIsTheNewAXFR(t *testing.T) {
	t.Parallel()
	edits := []string{
		"add N 300 TXT reserve", "add N NS a.test.", "add N 7200 NS ns.N; add ns.N A 192.0.2.1", "add N DS $DS", "add N 99 DS $DS",
		"delete N", "delete N NS", "delete N DS", "add N 0 TXT hold=on", "add N 0 TXT hold=off", "add N NS ns.n0",
	}
	for _, denial := range []dnssec.Denial{dnssec.NSEC3OptOut, dnssec.NSEC3, dnssec.NSEC} {
		r := newRig(t, func(plan *master.Plan, _ *reserve.Policy) { plan.Denial = denial })
		r.delegate(60) // enough for several messages
		random := rand.New(rand.NewPCG(1, 2))
		first, start := r.wholeZone(), r.serial()
		following := maps.Clone(first)
		for range 60 {
			serial := r.serial()
			r.udp(r.sign(r.message(placeholder.ReplaceAllString(edits[random.IntN(len(edits))], fmt.Sprintf("${1}n%d${2}", random.IntN(5)))), "alpha"))
			r.catchUp(following, serial)
		}
		r.restart()
		if r.catchUp(first, start); r.serial() < start+20 || !maps.Equal(first, r.wholeZone()) || !maps.Equal(first, following) {
			t.Fatalf("with %v, the copies differ after %d changes", denial, r.serial()-start)
		}
	}
}

func TestRewritingASetChangesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.update("NOERROR", "alpha", "add kiwi NS a.test.; add kiwi NS b.test.; add kiwi DS $DS")
	serial := r.serial()
	r.update("NOERROR", "alpha", "delete kiwi NS; add kiwi NS B.test.; add kiwi NS a.test.; add kiwi DS "+strings.ToLower(someDS))
	if r.serial() != serial {
		t.Fatal("there is a new serial")
	}
}

func TestWhoMayTransferWhat(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	axfr := question("example.", dns.TypeAXFR)
	overTCP := func(message []byte) *dns.Msg { return r.unpack(r.replies(message, stranger, true)[0]) }
	r.expect("REFUSED", overTCP(r.pack(axfr)))
	r.expect("REFUSED", overTCP(r.pack(ixfr(0))))
	r.expect("NOERROR", overTCP(r.sign(axfr, "alpha")))
	for _, request := range [][]byte{
		r.sign(axfr, "nobody"), r.sign(question("_owner.example.", dns.TypeAXFR), "alpha"), r.sign(question("test.", dns.TypeAXFR), "alpha"),
	} {
		if got := outline(overTCP(request)); got != "NOTAUTH | | | TSIG" {
			t.Errorf("%v got %s", r.unpack(request).Question, got)
		}
	}
	whole := len(r.transfer(axfr))
	for from, want := range map[record.Serial]int{r.serial(): 1, r.serial() + 1: 1, r.serial() - 1000: whole} {
		if got := len(r.transfer(ixfr(from))); got != want {
			t.Errorf("an IXFR from %d has %d records, not %d", from, got, want)
		}
	}
	if got := outline(r.udp(r.pack(ixfr(r.serial() - 1)))); got != "NOERROR aa | SOA | |" {
		t.Errorf("an IXFR over UDP got %s", got)
	}
}

func TestAnIXFRThatIsCutShortFails(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	x := &exchange{Server: r.server, tcp: true}
	x.begin(r.pack(ixfr(1)), loopback, r.Now())
	r.expect("SERVFAIL", r.unpack(x.sendDiffs(x.snapshot.Zones[0], []store.Index{x.snapshot.Index + 1}, new(recorder))))
}

func TestTransfersAtOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	attempt := func(want, key string) {
		t.Helper()
		r.expect(want, r.unpack(r.replies(r.sign(question("example.", dns.TypeAXFR), key), stranger, true)[0]))
	}
	for range transfersPerPeer {
		r.server.transfers.take(secondary{stranger, "alpha"})
	}
	attempt("SERVFAIL", "alpha")
	for range 2 * transfersPerPeer {
		attempt("NOERROR", "beta")
	}
	for i := range maxTransfers - transfersPerPeer {
		r.server.transfers.take(secondary{stranger, fmt.Sprint(i)})
	}
	attempt("SERVFAIL", "beta")
}
