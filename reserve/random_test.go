package reserve_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/registrytest"
	. "github.com/shared-tld/stld/reserve" //nolint:revive // these tests read as the rules do
)

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomStep returns an operation on one of a few names, mostly from its holder.
func (w world) randomStep(random *rand.Rand) (RegistrarID, Operation) {
	domain := func() string { return oneOf(random, "kiwi.example", "lime.example", "plum.example", "pear.example") }
	host := func() Name { return name(oneOf(random, "ns1.", "ns2.") + oneOf(random, domain(), "host.test")) }
	cluster := func() ID {
		if d := w.Domain(domain()); d != nil {
			return d.Cluster()
		}
		return 0
	}
	text, someone := domain(), oneOf[RegistrarID](random, "alpha", "beta", "gamma")
	n, h, by := name(text), host(), someone
	if d := w.Domain(text); d != nil && random.IntN(8) > 0 {
		by = d.Holder
	}
	glue := []Glue{{Host: h, Addresses: []netip.Addr{netip.AddrFrom4([4]byte{192, 0, 2, byte(random.IntN(3))})}, Partial: true}}
	password, status := NewPassword("secret"), oneOf(random, ClientHold, ClientLock)
	if random.IntN(4) == 0 {
		return oneOf(random, someone, someone, Operator), oneOf[Operation](random,
			RequestTransfer{Name: n}, RequestTransfer{Name: n, Password: new("secret"), Immediate: random.IntN(2) == 0},
			DecideTransfer{Name: n, Decision: ClientCancelled}, Move{Name: n, To: someone}, MoveAll{From: by, To: someone},
			Deposit{Registrar: someone, Amount: 50})
	}
	return by, oneOf[Operation](random,
		Reserve{Name: n, For: time.Hour}, Confirm{Name: n, Edits: Edits{Cluster: cluster(), Password: &password}},
		Confirm{Name: n, Edits: Edits{AddNS: []Name{h}, Glue: glue, NewCluster: random.IntN(2) == 0}},
		Modify{Name: n, Edits: Edits{ClearNS: random.IntN(2) == 0, AddNS: []Name{h}, Glue: glue}},
		Modify{Name: n, Edits: Edits{Cluster: cluster(), Password: &password}},
		Modify{Name: n, Edits: Edits{Set: status}}, Modify{Name: n, Edits: Edits{Unset: ClientHold | ClientLock}},
		Renew{Name: n}, Delete{Name: n}, Restore{Name: n}, DecideTransfer{Name: n, Decision: oneOf(random, ClientApproved, ClientRejected)},
		SetCluster{ID: cluster(), Hosts: []Name{h, host()}, Glue: glue}, DeleteCluster{ID: cluster()},
		ModifyHost{Name: h, NewName: new(host())}, DeleteHost{Name: h})
}

func TestRandomHistoriesStayConsistent(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w, random, accepted := priced(t, func(p *Policy) { p.AutoRenew = seed%2 == 0 }), rand.New(rand.NewPCG(seed, 0)), 0
			for step := range 400 {
				if w.Apply(w.randomStep(random)).Refusal == nil {
					accepted++
				}
				if step%20 == 0 {
					w.Pass(oneOf[time.Duration](random, 1, 3, 6, 40, 370) * day)
					registrytest.Check(t, w.Check())
				}
			}
			if accepted < 40 {
				t.Fatalf("only %d steps were accepted", accepted)
			}
			w.View(func(v *View) {
				for registrar := range v.Registrars() {
					sum := Money(0)
					for line := range v.Ledger(registrar.ID, 0) {
						if sum += line.Amount; sum < 0 {
							t.Fatalf("%s was overdrawn by %+v", registrar.ID, line)
						}
					}
					if balance := v.Account(registrar.ID).Balance; balance != sum {
						t.Fatalf("%s has %s, but its ledger adds up to %s", registrar.ID, balance, sum)
					}
				}
			})
		})
	}
}
