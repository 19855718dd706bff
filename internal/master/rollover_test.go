package master_test

import (
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

// sight is what a resolver could have fetched during one tick.
type sight struct {
	at       time.Time
	parentDS []record.Record
	keys     []dns.RR
	keySigs  []*dns.RRSIG
	answer   []dns.RR
	sigs     []*dns.RRSIG
}

const (
	tick      = 40 * time.Minute
	keyTTL    = time.Hour
	answerTTL = 5 * time.Hour
	parentTTL = 3 * time.Hour
)

func setAt(r *registrytest.Registry, owner string, t record.Type) (set []dns.RR, signatures []*dns.RRSIG) {
	for _, r := range r.Snapshot().Zone(example).At(name(owner)) {
		if signature, ok := r.RR().(*dns.RRSIG); ok && record.Type(signature.TypeCovered) == t {
			signatures = append(signatures, signature)
		} else if r.Type == t {
			set = append(set, r.RR())
		}
	}
	return set, signatures
}

// validates follows RFC 4035, 2.2 strictly: every algorithm among the keys must have signed.
func validates(keys, set []dns.RR, signatures []*dns.RRSIG) bool {
	signed := map[uint8]bool{}
	for _, rr := range keys {
		key := rr.(*dns.DNSKEY)
		signed[key.Algorithm] = signed[key.Algorithm] || slices.ContainsFunc(signatures, func(s *dns.RRSIG) bool { return s.Verify(key, set) == nil })
	}
	for _, ok := range signed {
		if !ok {
			return false
		}
	}
	return len(signed) > 0
}

func (s sight) trustedBy(parent []record.Record) bool {
	anchors := slices.DeleteFunc(slices.Clone(s.keys), func(key dns.RR) bool {
		return !slices.ContainsFunc(parent, func(ds record.Record) bool {
			return ds.RR().(*dns.DS).Digest == key.(*dns.DNSKEY).ToDS(dns.SHA256).Digest
		})
	})
	return validates(anchors, s.keys, s.keySigs)
}

// mix checks each pair of sights that one cache can hold, when the older came from a secondary that lags.
func mix(t *testing.T, sights []sight, lag time.Duration) {
	t.Helper()
	now := sights[len(sights)-1]
	for _, then := range sights {
		age := now.at.Sub(then.at) - tick - lag
		if age < keyTTL && (!validates(then.keys, now.answer, now.sigs) || !then.trustedBy(now.parentDS)) {
			t.Fatalf("keys that were cached %s ago no longer do", now.at.Sub(then.at))
		}
		if age < answerTTL && !validates(now.keys, then.answer, then.sigs) || age < parentTTL && !now.trustedBy(then.parentDS) {
			t.Fatalf("an answer or a DS that was cached %s ago no longer validates", now.at.Sub(then.at))
		}
	}
}

func setKeys(t *testing.T, r *registrytest.Registry, keys dnssec.Keys, err error) {
	t.Helper()
	check(t, err)
	op, err := r.SetKeys(r.Snapshot(), example, keys)
	check(t, err)
	r.Must(reserve.Operator, op)
}

func TestNoCacheGoesBogusInARollover(t *testing.T) {
	t.Parallel()
	for _, kind := range []dnssec.Rollover{dnssec.RollZSK, dnssec.RollKSK, dnssec.RollAlgorithm} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			r := registrytest.New(t)
			r.Options.Timing.ParentTTL = parentTTL
			r.Reopen()
			op := signed("kiwi.example")
			op.DSTTL = record.TTL(answerTTL.Seconds())
			r.Must("alpha", op)
			keys := func() dnssec.Keys { return r.Snapshot().Signers[example].Keys() }
			first, parent := keys().List(), keys().DS(example)
			var sights []sight
			look := func() {
				s := sight{at: r.Now(), parentDS: parent}
				s.keys, s.keySigs = setAt(r, "example", record.DNSKEY)
				s.answer, s.sigs = setAt(r, "kiwi.example", record.DS)
				sights = append(sights, s)
				mix(t, sights, r.Timing().Propagation)
				check(t, r.Check())
			}
			look()
			r.Pass(tick)
			rolled, err := keys().Roll(kind, dnssec.Ed25519, r.Now())
			setKeys(t, r, rolled, err)
			for waited := 0; keys().Next(r.Timing()).Rollover != ""; look() {
				if len(sights) > 60 {
					t.Fatalf("it is stuck at %+v", keys().Next(r.Timing()))
				}
				r.Reopen()
				r.Pass(tick)
				if !keys().Next(r.Timing()).NeedsOperator {
					continue
				}
				if cds, _ := setAt(r, "example", record.CDS); len(cds) != 1 || cds[0].(*dns.CDS).Digest != keys().DS(example)[0].RR().(*dns.DS).Digest {
					t.Fatalf("the CDS is %v", cds)
				}
				if waited++; waited == 3 { // the parent takes its time, and so it must have lagged before it had the DS
					parent = keys().DS(example)
					next, err := keys().ParentHasDS(r.Now())
					setKeys(t, r, next, err)
				}
			}
			replaced := len(slices.DeleteFunc(keys().List(), func(k dnssec.KeyInfo) bool { return slices.Contains(first, k) }))
			if want := map[dnssec.Rollover]int{dnssec.RollZSK: 1, dnssec.RollKSK: 1, dnssec.RollAlgorithm: 2}[kind]; replaced != want || len(keys().List()) != 2 {
				t.Fatalf("the keys went from %v to %v", first, keys().List())
			}
			verifyOutside(t, r)
		})
	}
}

func TestTheZSKRollsByItself(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	first := r.Snapshot().Signers[example].Keys().List()
	for _, wait := range []time.Duration{90 * day, day, day} {
		r.Pass(wait)
	}
	if now := r.Snapshot().Signers[example].Keys().List(); len(now) != 2 || now[0] != first[0] || now[1] == first[1] {
		t.Fatalf("the keys went from %v to %v", first, now)
	}
}
