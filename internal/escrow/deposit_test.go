package escrow

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var (
	check = registrytest.Check
	named = registrytest.Name
)

func unwatched(int, int) {}

func holds(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func fails(t *testing.T, err error, why string) {
	t.Helper()
	holds(t, fmt.Sprint(err), why)
}

// depositor is a registry of two zones that has an agent.
type depositor struct {
	*registrytest.Registry
	t        *testing.T
	settings *config.Config
	keys     Keys
}

func newKey(t *testing.T) *openpgp.Entity {
	secret, err := pgp.Generate("Escrow agent")
	check(t, err)
	key, err := pgp.Parse(secret)
	check(t, err)
	return key
}

func newDepositor(t *testing.T) *depositor {
	t.Parallel()
	d := &depositor{t: t, Registry: registrytest.New(t, func(plan *master.Plan, policy *reserve.Policy) {
		plan.Zones = append(plan.Zones, named("test"))
		policy.Suffixes, policy.Blocked = []reserve.Name{named("co.example")}, map[reserve.Name]bool{named("kept"): true}
	})}
	d.settings = config.Default(d.Dir)
	d.changeAgent()
	var err error
	d.keys.Signer, err = d.PGPKey()
	check(t, err)
	return d
}

func (d *depositor) changeAgent() {
	d.keys.Secret, d.settings.EscrowKey = newKey(d.t), "agent.asc"
	public, err := pgp.Public(d.keys.Secret)
	check(d.t, err)
	check(d.t, os.WriteFile(d.settings.Path("agent.asc"), public, 0o600))
}

func (d *depositor) depositor() Depositor { return Depositor{d.Master, d.settings} }

func (d *depositor) deposit(wanted Type) Summary {
	d.t.Helper()
	made, err := d.depositor().Deposit(d.t.Context(), wanted, unwatched)
	check(d.t, err)
	return made
}

func (d *depositor) load() (*Dataset, error) {
	return Load(d.t.Context(), []string{d.settings.Path(d.settings.EscrowDir)}, d.keys, unwatched)
}

func (d *depositor) plain(made Summary) []byte {
	p, err := d.keys.open(made.File, io.Discard)
	check(d.t, err)
	defer p.file.Close()
	text, err := io.ReadAll(p)
	check(d.t, err)
	return text
}

func planFor(zones []reserve.Name) master.Plan {
	return master.Plan{Zones: zones, Algorithm: dnssec.P256, Denial: dnssec.NSEC3OptOut}
}

// rebuilt makes a registry of a dataset, and checks that it is sound.
func rebuilt(t *testing.T, s *Dataset, zones []reserve.Name, options master.Options) (m *master.Master, dir, warnings string) {
	t.Helper()
	dir = t.TempDir()
	list, err := s.Rebuild(t.Context(), dir, planFor(zones), options, unwatched)
	check(t, err)
	m, err = master.Open(dir, options)
	check(t, err)
	t.Cleanup(func() { m.Close() })
	check(t, m.Check())
	return m, dir, strings.Join(list, "\n")
}

// describe lists all that deposits are meant to keep.
func describe(t *testing.T, m *master.Master) (lines []string) {
	add := func(values ...any) {
		line, err := json.Marshal(values)
		check(t, err)
		lines = append(lines, string(line))
	}
	stamps := func(s *reserve.Stamps) []int64 {
		for _, party := range []*reserve.RegistrarID{&s.Creator, &s.Updater} {
			if *party == reserve.Operator || *party == reserve.Clock {
				*party = ""
			}
		}
		return []int64{int64(s.Created), int64(s.Updated)} // to the millisecond, which JSON drops
	}
	check(t, m.Read(func(view *reserve.View) error {
		for r := range view.Registrars() {
			r.Credentials, r.Name = nil, strings.TrimPrefix(r.Name, string(r.ID))
			add(r)
		}
		for c := range view.Contacts() {
			c.Password, c.Proof = nil, reserve.ContactProof{}
			add(stamps(&c.Stamps), c)
		}
		for d := range view.Domains(reserve.Name{}, reserve.Name{}) {
			d.Graces = nil
			add(stamps(&d.Stamps), d, d.Phase, view.StoredRecords(d), view.Published(d.Name))
		}
		for h := range view.HostsUnder(reserve.Name{}) {
			add(stamps(&h.Stamps), h, view.Published(h.Name))
		}
		for r := range view.AllOperatorRecords() {
			if r.Type != record.SOA {
				add(r)
			}
		}
		return nil
	}))
	return lines
}

// proveRebuild fails unless the deposits so far are sound, and give the registry as it is.
func (d *depositor) proveRebuild() (dir string) {
	d.t.Helper()
	s, err := d.load()
	check(d.t, err)
	if report := s.Verify(s.Zones(), reserve.At(d.Now())); len(report.Faults)+len(report.Warnings) > 0 {
		d.t.Fatalf("%+v", report)
	}
	m, dir, _ := rebuilt(d.t, s, s.Zones(), d.Options)
	want, got := describe(d.t, d.Master), describe(d.t, m)
	for i := range max(len(want), len(got)) {
		if a, b := append(want, "")[i], append(got, "")[i]; a != b {
			d.t.Fatalf("the registry has\n%s\nbut the one rebuilt has\n%s", a, b)
		}
	}
	return dir
}

func confirm(name string, hosts ...string) reserve.Confirm {
	op := reserve.Confirm{Name: named(name)}
	for _, host := range hosts {
		op.AddNS = append(op.AddNS, named(host))
	}
	return op
}

const hostile = `</x>?><!-- & "ü" ]]>`

// trade leaves an object in every state that a deposit can show.
func (d *depositor) trade() {
	d.Must("alpha", confirm("expired.example", "ns.far.invalid"), reserve.Confirm{Name: named("dying.example"), Years: 2, Edits: confirm("x", "ns.far.invalid").Edits})
	d.Pass(334*day + 123*time.Millisecond)
	d.Must("alpha", reserve.Delete{Name: named("dying.example")}, confirm("redeem.example", "ns.far.invalid"))
	d.Pass(33 * day)
	d.Must("alpha", reserve.Delete{Name: named("redeem.example")})
	d.EditRegistrar("alpha", func(r *reserve.Registrar) {
		r.Name, r.RWhois, r.RDAP, r.Aliases, r.Email, r.CreditLimit = hostile, "127.0.0.1:4321", "https://rdap.alpha.test/", []string{"A one"}, "a@alpha.test", 1250
	})
	d.EditRegistrar("gamma", func(r *reserve.Registrar) { r.Suspended = true })
	whole := reserve.ContactDetails{
		Postal: &reserve.Postal{Name: "Name", Street: []string{"1 Street"}, City: "City", Country: "NZ"}, Local: &reserve.Postal{Name: hostile, City: "Köln", Country: "DE"},
		Voice: reserve.Phone{Number: "+64.1234567", Extension: "7"}, Email: "c@alpha.test",
	}
	odd := reserve.ContactDetails{Postal: &reserve.Postal{Name: "Zoë\x01", Country: "Aotearoa"}, Fax: reserve.Phone{Number: "(04) 123"}, Extra: map[string]string{"title": hostile}}
	secret := reserve.NewPassword("secret")
	d.Must("alpha", reserve.CreateContact{Handle: "whole", Details: whole}, reserve.CreateContact{Handle: "a handle  that is much too long", Details: odd},
		reserve.CreateContact{Handle: "x", Password: secret})
	kiwi := confirm("kiwi.example", "ns.kiwi.example", "ns.far.invalid")
	kiwi.Glue = []reserve.Glue{{Host: named("ns.kiwi.example"), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")}}}
	kiwi.AddDS, kiwi.Organization, kiwi.Password = []record.Data{append([]byte{1, 2, 13, 2}, make([]byte, 32)...)}, new(hostile), &secret
	kiwi.AddContacts = []reserve.ContactLink{{Role: reserve.Registrant, Contact: "whole"}, {Role: reserve.Tech, Contact: "a handle  that is much too long"}}
	d.Must("alpha", kiwi, confirm("bücher.example", "ns.kiwi.example"), confirm("shop.co.example", "ns.far.invalid"), reserve.Reserve{Name: named("soon.test"), For: time.Hour})
	d.Must("beta", confirm("other.test", "ns.kiwi.example", "ns.far.invalid"), reserve.RequestTransfer{Name: named("kiwi.example")},
		reserve.RequestContactTransfer{Handle: "x", Password: "secret"})
	d.Must(reserve.Operator, reserve.Move{Name: named("bücher.example"), To: "beta"},
		reserve.Modify{Name: named("other.test"), Edits: reserve.Edits{Set: reserve.ServerHold | reserve.ServerLock}},
		reserve.EditRecords{Add: []reserve.Record{record.Text(named(`a?>\032b.nic.example`), 300, hostile)}},
		reserve.Import{Zone: named("test"), Registrar: "beta", Records: []reserve.Record{
			{Name: named("old.test"), Type: record.NS, TTL: 172800, Data: named("ns.old.test").Wire()}, record.Address(named("ns.old.test"), 7200, netip.MustParseAddr("192.0.2.9")),
		}})
}

func TestRebuildKeepsEveryState(t *testing.T) {
	d := newDepositor(t)
	d.trade()
	for name, phase := range map[string]reserve.Phase{"expired.example": reserve.Expired, "redeem.example": reserve.Redemption, "dying.example": reserve.PendingDelete} {
		if got := d.Domain(name).Phase; got != phase {
			t.Fatalf("%s is in phase %d, not %d", name, got, phase)
		}
	}
	text := string(d.plain(d.deposit(Full)))
	holds(t, text, "<rdeDomain:uName>bücher.example<", `<rdeDomain:rgpStatus s="redemptionPeriod"/>`, "<rdeNNDN:aName>kept.co.example<")
	settings, err := config.Load(d.proveRebuild())
	check(t, err)
	policy, err := settings.Policy()
	check(t, err)
	if !policy.Blocked[named("kept.test")] || !slices.Equal(policy.Suffixes, []reserve.Name{named("co.example")}) {
		t.Errorf("the new registry blocks %v, and has the suffixes %v", policy.Blocked, policy.Suffixes)
	}
}

func TestDepositsFitTheSchema(t *testing.T) {
	d := newDepositor(t)
	xmllint, schema := registrytest.Tool(t, "xmllint"), registrytest.Shared(t, "specs/xsd/escrow/all.xsd")
	d.trade()
	made := []Summary{d.deposit(Full), d.deposit(Differential)}
	d.Pass(400 * day)
	d.Must("beta", reserve.DeleteContact{Handle: "x"})
	for _, deposit := range append(made, d.deposit(Differential)) {
		command := exec.Command(xmllint, "--nonet", "--noout", "--schema", schema, "-")
		command.Stdin = bytes.NewReader(d.plain(deposit))
		if out, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%s\n%s", out, d.plain(deposit))
		}
	}
}

func TestAnyHistoryRebuildsFromDifferentials(t *testing.T) {
	d := newDepositor(t)
	d.trade()
	d.deposit(Full)
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	deletes := 0
	for range 4 {
		for range 60 {
			name := named(pick("a", "a-b", "b", "kiwi") + pick(".example", ".test"))
			host := named(pick("ns.one.invalid", "ns.two.invalid", "ns.a.example", "ns.kiwi.example"))
			handle := reserve.ContactID(pick("abc", "ABC", "y", "abcd"))
			operations := []reserve.Operation{
				confirm(name.String(), host.String()), confirm(name.String(), "ns.one.invalid"), reserve.Delete{Name: name}, reserve.Reserve{Name: name, For: time.Hour},
				reserve.Modify{Name: name, Edits: reserve.Edits{ClearNS: true, AddNS: []reserve.Name{host}}},
				reserve.RequestTransfer{Name: name}, reserve.DecideTransfer{Name: name, Decision: reserve.ClientApproved},
				reserve.CreateHost{Name: host}, reserve.DeleteHost{Name: host}, reserve.CreateContact{Handle: handle}, reserve.DeleteContact{Handle: handle},
			}
			d.Apply(reserve.RegistrarID(pick("alpha", "beta")), operations[random.IntN(len(operations))])
		}
		deletes += d.deposit(Differential).Deletes
		d.proveRebuild()
		d.Pass(time.Duration(random.IntN(60)) * time.Hour)
	}
	if deletes == 0 {
		t.Error("the history deleted nothing")
	}
}

func TestDifferentialHoldsOnlyTheChange(t *testing.T) {
	d := newDepositor(t)
	d.Must("alpha", confirm("a.example", "ns.one.invalid"), confirm("b.example", "ns.one.invalid"))
	full := d.deposit(Full)
	d.Must("alpha", reserve.Delete{Name: named("a.example")}, confirm("c.example", "ns.one.invalid"))
	if made := d.deposit(Differential); made.Objects != 1 || made.Deletes != 1 || made.Names != 2 || made.Previous != full.ID {
		t.Errorf("%+v\n%s", made, d.plain(made))
	}
}

func TestSchedule(t *testing.T) {
	d := newDepositor(t)
	d.Pass(time.Duration(8-d.Now().UTC().Weekday()) * day) // to a Monday
	var types string
	for range 9 {
		if !d.depositor().IsDue() {
			t.Fatal("a day has no deposit")
		}
		if types += string(d.deposit("").Type[:1]); d.depositor().IsDue() {
			t.Fatal("a day has two deposits")
		}
		d.Pass(day)
	}
	d.changeAgent()
	_, err := d.depositor().Deposit(t.Context(), Differential, unwatched)
	fails(t, err, "no deposit that a differential one could follow")
	types += string(d.deposit("").Type[:1])
	manifest, err := os.ReadFile(d.depositor().manifestPath())
	check(t, err)
	check(t, os.WriteFile(d.depositor().manifestPath(), manifest[:len(manifest)-30], 0o600))
	if types += string(d.deposit("").Type[:1]); types != "FDDDDDFDDFF" {
		t.Errorf("from Monday on, then for a new agent, then with a damaged manifest, the deposits are %s", types)
	}
}

func TestUpdatesGoOnAndAFailureLeavesNothing(t *testing.T) {
	d := newDepositor(t)
	var records []reserve.Record
	for i := range progressStep {
		records = append(records, reserve.Record{Name: named(fmt.Sprintf("n%05d.example", i)), Type: record.NS, TTL: 60, Data: named("ns.one.invalid").Wire()})
	}
	d.Must(reserve.Operator, reserve.Import{Zone: named("example"), Registrar: "alpha", Records: records})
	ctx, cancel := context.WithCancel(t.Context())
	_, err := d.depositor().Deposit(ctx, Full, func(int, int) { cancel() })
	if left, _ := os.ReadDir(d.settings.Path("escrow")); err == nil || len(left) > 0 || !d.depositor().IsDue() {
		t.Fatalf("a cancelled deposit gave %v, and left %v", err, left)
	}
	made, err := d.depositor().Deposit(t.Context(), Full, func(done, total int) {
		if done < total {
			d.Must("beta", confirm("zzz.example", "ns.one.invalid"))
		}
	})
	check(t, err)
	if next := d.deposit(Differential); made.Names != progressStep || next.Names != progressStep+1 {
		t.Errorf("a name came during %+v, and before %+v", made, next)
	}
}

func TestDamageShows(t *testing.T) {
	d := newDepositor(t)
	d.trade()
	full, second := d.deposit(Full), d.deposit(Differential)
	whole, err := os.ReadFile(full.File)
	check(t, err)
	for _, at := range []int{len(whole) / 2, len(whole) - 90, len(whole) - 5} {
		flipped := slices.Clone(whole)
		flipped[at] ^= 1
		for _, damaged := range [][]byte{flipped, whole[:at]} {
			check(t, os.WriteFile(full.File, damaged, 0o600))
			if _, err := Load(t.Context(), []string{full.File}, Keys{Secret: d.keys.Secret}, unwatched); err == nil {
				t.Errorf("damage at byte %d of %d passes", at, len(whole))
			}
		}
	}
	check(t, os.WriteFile(full.File, whole, 0o600))
	for why, keys := range map[string]Keys{"not signed by": {d.keys.Secret, newKey(t)}, "a key that was not given": {Secret: newKey(t)}} {
		_, err = Load(t.Context(), []string{filepath.Dir(full.File)}, keys, unwatched)
		fails(t, err, why)
	}
	d.deposit(Differential)
	check(t, os.Remove(second.File))
	_, err = d.load()
	fails(t, err, "follows the deposit "+string(second.ID)+", which is missing")
}
