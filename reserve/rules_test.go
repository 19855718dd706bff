package reserve_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	. "github.com/shared-tld/stld/reserve" //nolint:revive // these tests read as the rules do
)

const day = 24 * time.Hour

var (
	name = registrytest.Name
	kiwi = name("kiwi.example")
)

type world struct {
	*registrytest.Registry
	t *testing.T
}

// priced returns a registry where things cost 10, 8, 6 and 40, and alpha and beta each have 1000.
func priced(t *testing.T, edits ...func(*Policy)) world {
	t.Parallel()
	w := world{registrytest.New(t, func(_ *master.Plan, p *Policy) {
		p.Prices = []Prices{{Of: map[Item]Money{Registration: 10, Renewal: 8, Transferral: 6, Restoration: 40}}}
		for _, edit := range edits {
			edit(p)
		}
	}), t}
	w.Must(Operator, Deposit{Registrar: "alpha", Amount: 1000}, Deposit{Registrar: "beta", Amount: 1000})
	t.Cleanup(func() { registrytest.Check(t, w.Check()) })
	return w
}

func (w world) refused(want Reason, by RegistrarID, operations ...Operation) {
	w.t.Helper()
	before := w.Snapshot().Index
	if got := w.Apply(by, operations...).Refusal; got == nil || got.Reason != want {
		w.t.Fatalf("%+v got %+v, not %s", operations, got, want)
	}
	if w.Snapshot().Index != before {
		w.t.Fatalf("the refusal of %+v changed something", operations)
	}
}

func (w world) kiwiIs(want Standing) {
	const text = "kiwi.example"
	w.t.Helper()
	got := Standing("free")
	if d := w.Domain(text); d != nil {
		got = d.Standing()
	}
	if got != want {
		w.t.Fatalf("%s is %s, not %s", text, got, want)
	}
}

func (w world) has(id RegistrarID, want Money) {
	w.t.Helper()
	w.View(func(v *View) {
		if got := v.Account(id).Balance; got != want {
			w.t.Fatalf("%s has %d, not %d", id, got, want)
		}
	})
}

func (w world) published(text string) string {
	return fmt.Sprint(w.Snapshot().Zones[0].At(name(text)))
}

func register(text string, hosts ...string) Confirm {
	op := Confirm{Name: name(text), Edits: Edits{Password: new(NewPassword("secret"))}}
	if hosts == nil {
		hosts = []string{"ns.host.test"}
	}
	for _, host := range hosts {
		if op.AddNS = append(op.AddNS, name(host)); name(host).Within(op.Name) {
			op.Glue = append(op.Glue, Glue{Host: name(host), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1")}})
		}
	}
	return op
}

func TestTwelveYearsOfAName(t *testing.T) {
	w := priced(t)
	w.Must("alpha", Reserve{Name: kiwi, For: time.Minute})
	born := w.Must("alpha", Confirm{Name: kiwi, Years: 9, Edits: register("kiwi.example").Edits}).Domain.Created
	w.has("alpha", 910)
	w.refused(TermTooLong, "alpha", Renew{Name: kiwi, Years: 2})
	w.Pass(365 * day)
	w.Must("beta", RequestTransfer{Name: kiwi, Password: new("secret")})
	w.Pass(5 * day)
	if d := w.Domain("kiwi.example"); d.Holder != "beta" || d.Expires != born.AddYears(10) {
		t.Fatalf("after the transfer: %+v", d)
	}
	until := func(at Instant) { w.Pass(at.Sub(At(w.Now()))) }
	until(born.AddYears(10) - 1)
	w.kiwiIs("active")
	w.Pass(time.Millisecond)
	w.kiwiIs("expired")
	if w.Pass(44 * day); !strings.Contains(w.published("kiwi.example"), "NS ns.host.test.") {
		t.Fatal("an expired name still resolves")
	}
	w.Must("beta", Renew{Name: kiwi, Current: born.AddYears(10)})
	w.kiwiIs("active")
	until(born.AddYears(11).Add(45 * day))
	w.kiwiIs("redemption")
	if text := w.published("kiwi.example"); strings.Contains(text, "IN NS") || !strings.Contains(text, "status=redemption") {
		t.Fatalf("in redemption, DNS has %s", text)
	}
	w.refused(BeingDeleted, "beta", Renew{Name: kiwi})
	w.refused(NotHolder, "alpha", Restore{Name: kiwi})
	if result := w.Must("beta", Restore{Name: kiwi}); result.Charged != 48 || result.Domain.Expires != born.AddYears(12) {
		t.Fatalf("the restore: %+v", result)
	}
	until(born.AddYears(12).Add(75 * day))
	w.kiwiIs("pending-delete")
	w.refused(NotRestorable, "beta", Restore{Name: kiwi})
	w.refused(NameTaken, "alpha", register("kiwi.example"))
	w.Pass(5 * day)
	w.kiwiIs("free")
	w.has("beta", 1000-6-8-48)
}

func TestGracePeriodsRefund(t *testing.T) {
	w := priced(t)
	w.Must("alpha", register("kiwi.example"), Renew{Name: kiwi})
	w.Pass(5*day - time.Second)
	w.Must("alpha", Delete{Name: kiwi})
	w.kiwiIs("free")
	w.has("alpha", 1000)

	w.Must("alpha", register("kiwi.example"))
	w.Pass(5 * day)
	w.Must("alpha", Renew{Name: kiwi, Years: 2}, Delete{Name: kiwi})
	w.kiwiIs("redemption")
	w.has("alpha", 990)
	w.Must("alpha", Restore{Name: kiwi})
	w.has("alpha", 990-40-16) // the refunded years are not had for nothing
}

func TestAutoRenewalNeedsCredit(t *testing.T) {
	w := priced(t, func(p *Policy) { p.AutoRenew = true })
	w.Must(Operator, Deposit{Registrar: "gamma", Amount: 18})
	w.Must("gamma", register("kiwi.example"))
	w.Pass(367 * day)
	w.kiwiIs("active")
	w.has("gamma", 0)
	w.Pass(367 * day)
	w.kiwiIs("expired")
}

func TestRacingRequestsCannotOverdraw(t *testing.T) {
	w := priced(t)
	w.EditRegistrar("gamma", func(r *Registrar) { r.CreditLimit = 55 })
	var racers sync.WaitGroup
	for i := range 40 {
		racers.Go(func() { w.Apply("gamma", register(fmt.Sprintf("n%d.example", i))) })
	}
	racers.Wait()
	w.has("gamma", -50)
	w.refused(NoCredit, "gamma", register("more.example"))
}

func TestMostSpecificPriceWins(t *testing.T) {
	w := priced(t, func(p *Policy) {
		p.Premium = map[Name]Money{name("gold"): 300}
		p.Prices = append(p.Prices,
			Prices{Registrar: "beta", Of: map[Item]Money{Registration: 7}}, Prices{Zone: new(name("example")), Of: map[Item]Money{Registration: 9}},
			Prices{Zone: new(name("other")), Of: map[Item]Money{Registration: 99}})
	})
	w.Must("alpha", register("a.example"))
	w.Must("beta", register("b.example"))
	w.has("alpha", 991)
	w.has("beta", 993)
	gold := register("gold.example")
	w.refused(PriceNotAgreed, "alpha", gold)
	gold.Offer = new(Money(299))
	w.refused(PriceNotAgreed, "alpha", gold)
	gold.Offer = new(Money(300))
	w.Must("alpha", gold, Delete{Name: gold.Name})
	w.EditRegistrar("beta", func(r *Registrar) { r.Premium = true })
	w.Must("beta", register("gold.example"))
	w.has("beta", 693)
}

func TestTransfers(t *testing.T) {
	w := priced(t)
	contact := w.Must("alpha", CreateContact{Proof: ContactProof{Crypt: []byte("x")}}).Contact.Handle
	op := register("kiwi.example", "ns.kiwi.example", "ns.host.test")
	op.AddContacts = []ContactLink{{Role: Admin, Contact: contact}}
	cluster := w.Must("alpha", op).Domain.Cluster()
	w.Must("alpha", Confirm{Name: name("lime.example"), Edits: Edits{Cluster: cluster}})

	w.refused(WrongPassword, "beta", RequestTransfer{Name: kiwi, Password: new("wrong")})
	w.refused(WrongPassword, "beta", RequestTransfer{Name: name("lime.example"), Password: new(""), Immediate: true})
	w.refused(NoCredit, "gamma", RequestTransfer{Name: kiwi})
	w.Must("beta", RequestTransfer{Name: kiwi})
	w.refused(TransferPending, "alpha", Delete{Name: kiwi})
	w.refused(NotHolder, "beta", DecideTransfer{Name: kiwi, Decision: ClientApproved})
	w.refused(NotHolder, "gamma", DecideTransfer{Name: kiwi, Decision: ClientCancelled})
	w.Pass(5 * day) // with no password, the default rejects
	w.Must("beta", RequestTransfer{Name: kiwi}, DecideTransfer{Name: kiwi, Decision: ClientCancelled}, RequestTransfer{Name: kiwi})
	w.Must("alpha", DecideTransfer{Name: kiwi, Decision: ClientRejected})
	w.Must("beta", RequestTransfer{Name: kiwi, Password: new("secret")})
	w.Must(Operator, Modify{Name: kiwi, Edits: Edits{Set: ServerLock}})
	w.Pass(5 * day) // and so does a lock
	w.has("beta", 1000)
	w.refused(Locked, "beta", RequestTransfer{Name: kiwi, Password: new("secret"), Immediate: true})
	w.Must(Operator, Modify{Name: kiwi, Edits: Edits{Unset: ServerLock}})

	d := w.Must("beta", RequestTransfer{Name: kiwi, Password: new("secret"), Immediate: true}).Domain
	w.refused(WrongPassword, "alpha", RequestTransfer{Name: kiwi, Password: new("secret")})
	w.refused(NotHolder, "alpha", ModifyHost{Name: name("ns.kiwi.example"), ClearAddresses: true})
	w.Must("alpha", ModifyHost{Name: name("ns.host.test"), NewName: new(name("ns.evil.test"))}, SetCluster{ID: cluster, Hosts: []Name{name("ns.evil.test")}})
	if now := w.Domain("kiwi.example"); !slices.Equal(now.NS, op.AddNS) {
		t.Fatalf("the loser changed the name servers to %v", now.NS)
	}
	w.View(func(v *View) {
		if copied := v.Contact(d.Contacts[0].Contact); copied.Holder != "beta" || copied.Proof.Crypt != nil {
			t.Errorf("the gainer's contact is %+v", copied)
		}
		if a, b := v.Account("alpha").Messages, v.Account("beta").Messages; a != 9 || b != 9 {
			t.Errorf("the queues hold %d and %d messages", a, b)
		}
	})
}

func TestLocksAndHolds(t *testing.T) {
	w := priced(t)
	w.Must("alpha", register("kiwi.example", "ns.kiwi.example"), Modify{Name: kiwi, Edits: Edits{Set: ClientLock | ClientHold}})
	w.kiwiIs("hold")
	if text := w.published("ns.kiwi.example"); text != "[]" {
		t.Fatalf("a held name has the glue %s", text)
	}
	w.refused(Locked, "alpha", Modify{Name: kiwi, Edits: Edits{ClearNS: true}})
	w.refused(Locked, "alpha", ModifyHost{Name: name("ns.kiwi.example"), AddAddresses: []netip.Addr{netip.MustParseAddr("192.0.2.2")}})
	w.refused(Locked, "alpha", Delete{Name: kiwi})
	w.Must("alpha", Renew{Name: kiwi}, Modify{Name: kiwi, Edits: Edits{Unset: ClientLock | ClientHold}})
	w.Must(Operator, Modify{Name: kiwi, Edits: Edits{Set: ServerHold}})
	w.refused(NotAllowed, "alpha", Modify{Name: kiwi, Edits: Edits{Unset: ServerHold}})
	w.Pass(6 * day)
	w.Must(Operator, Delete{Name: kiwi})
	w.refused(Locked, "alpha", Restore{Name: kiwi})
}

func TestOnlyTheOperatorHasItsPowers(t *testing.T) {
	w := priced(t)
	w.Must("alpha", register("kiwi.example"))
	for _, op := range []Operation{
		Move{Name: kiwi, To: "beta"}, MoveAll{From: "beta", To: "alpha"}, Deposit{Registrar: "alpha", Amount: 1}, Delete{Name: kiwi, Now: true},
		PutRegistrar{Registrar: Registrar{ID: "delta"}}, SetNote{Name: "x", Value: []byte("x")}, EditRecords{}, Import{Zone: name("example"), Registrar: "alpha"},
	} {
		w.refused(NotAllowed, "alpha", op)
	}
	w.Must(Operator, MoveAll{From: "alpha", To: "gamma"})
	w.refused(NotHolder, "alpha", Delete{Name: kiwi})
	w.EditRegistrar("gamma", func(r *Registrar) { r.Suspended = true })
	w.refused(NotAllowed, "gamma", Delete{Name: kiwi})
}

func TestHostsInsideTheZone(t *testing.T) {
	w := priced(t)
	w.refused(NoParent, "beta", register("lime.example", "ns.kiwi.example"))
	w.Must("alpha", Reserve{Name: kiwi, For: time.Minute})
	w.refused(NoParent, "beta", register("lime.example", "ns.kiwi.example"))
	w.refused(OnlyReserved, "alpha", CreateHost{Name: name("ns.kiwi.example")})
	w.refused(MissingGlue, "alpha", Confirm{Name: kiwi, Edits: Edits{AddNS: []Name{name("ns.kiwi.example")}}})
	w.Must("alpha", register("kiwi.example"), CreateHost{Name: name("ns.kiwi.example"), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1")}})
	if text := w.published("ns.kiwi.example"); text != "[]" {
		t.Fatalf("unused glue is published: %s", text)
	}
	w.refused(NotHolder, "beta", CreateHost{Name: name("ns2.kiwi.example")})
	lime := register("lime.example", "ns.kiwi.example", "ns.host.test")
	lime.Years = 3
	if w.Must("beta", lime); !strings.Contains(w.published("ns.kiwi.example"), "192.0.2.1") {
		t.Fatal("used glue is not published")
	}
	w.refused(HostsInUse, "alpha", Delete{Name: kiwi})
	w.refused(InUse, "alpha", DeleteHost{Name: name("ns.kiwi.example")})
	w.refused(InUse, "alpha", ModifyHost{Name: name("ns.kiwi.example"), NewName: new(name("ns.gone.test"))})
	w.Pass(450 * day)
	w.Must("beta", register("kiwi.example"))
	if d := w.Domain("lime.example"); len(d.NS) != 1 || w.published("ns.kiwi.example") != "[]" {
		t.Fatalf("the next holder inherits from %v", d.NS)
	}
}

func TestWhichNamesAreOffered(t *testing.T) {
	w := priced(t, func(p *Policy) {
		p.Suffixes, p.Blocked = []Name{name("co.example"), name("*.name.example")}, map[Name]bool{name("bad"): true, name("worse.example"): true}
	})
	w.Must("alpha", register("shop.co.example"), register("john.smith.name.example"), register("bücher.example"), register("xn--fa-hia.example"))
	for text, want := range map[string]Reason{
		"example": Protected, "nic.example": Protected, "co.example": Protected, "name.example": Protected, "a.b.example": NotOffered,
		"kiwi.test": NotOffered, "bad.example": Blocked, "bad.co.example": Blocked, "worse.example": Blocked, "_owner.example": BadName,
		"-a.example": BadName, "ab--c.example": BadName, "xn--a.example": BadName, "xn--ls8h.example": BadName, `a\.b.example`: BadName, "*.example": BadName,
	} {
		w.refused(want, "beta", Reserve{Name: name(text), For: time.Minute})
	}
}

func TestReservationsAreBounded(t *testing.T) {
	w := priced(t, func(p *Policy) { p.HoldsOpen = 1 })
	hour := Reserve{Name: kiwi, For: time.Hour}
	w.refused(BadHold, "alpha", Reserve{Name: kiwi, For: time.Hour + time.Second})
	for _, by := range []RegistrarID{"alpha", "beta", "alpha"} {
		w.Must(by, hour)
		w.refused(TooManyHolds, by, Reserve{Name: name("lime.example"), For: time.Second})
		w.Clock.Add(time.Hour) // and no round of the clock's: the next update must see it lapsed
	}
	w.Pass(0)
	w.refused(TooManyHolds, "alpha", hour)
	w.refused(TooManyHolds, "beta", hour)
	w.Must("gamma", hour, Delete{Name: kiwi})
	w.Pass(time.Hour)
	w.Must("alpha", hour)
}

func TestClusterChangesAreWhole(t *testing.T) {
	w := priced(t)
	id := w.Must("alpha", SetCluster{Hosts: []Name{name("a.host.test")}}).Cluster.ID
	for _, text := range []string{"kiwi.example", "lime.example", "plum.example"} {
		w.Must("alpha", Confirm{Name: name(text), Edits: Edits{Cluster: id}})
	}
	w.refused(NotHolder, "beta", Confirm{Name: name("pear.example"), Edits: Edits{Cluster: id}})
	w.Must("alpha", Modify{Name: kiwi, Edits: Edits{AddNS: []Name{name("own.host.test")}}}, Modify{Name: name("plum.example"), Edits: Edits{Set: ClientLock}})
	change := SetCluster{ID: id, Hosts: []Name{name("b.host.test")}}
	w.refused(Locked, "alpha", change)
	w.Must("alpha", Modify{Name: name("plum.example"), Edits: Edits{Unset: ClientLock}}, change)
	if strings.Contains(w.published("kiwi.example"), "b.host") || !strings.Contains(w.published("lime.example"), "b.host") {
		t.Fatal("the change should reach just the cluster's names")
	}
	w.refused(InUse, "alpha", DeleteCluster{ID: id})
}

func TestAmounts(t *testing.T) {
	for text, want := range map[string]Money{"12": 1200, "12.5": 1250, "12,05": 1205, "-0.01": -1, "0": 0} {
		if got, err := ParseMoney(text); got != want || err != nil {
			t.Errorf("%q is %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "1,250", "1.250", "1e3", "$5", "99999999999999999999"} {
		if _, err := ParseMoney(text); err == nil {
			t.Errorf("%q should be refused", text)
		}
	}
}
