package srsp

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

func TestEveryReasonHasADocumentedCode(t *testing.T) {
	page := string(must(os.ReadFile(filepath.Join(registrytest.Root(), "docs", "srsp.md"))))
	for _, reason := range reserve.Reasons() {
		if c := codes[reason]; c < 310000 || c > 499999 || !strings.Contains(page, fmt.Sprint(c)) {
			t.Errorf("%s has the code %d", reason, c)
		}
	}
}

func TestLifeOfAContact(t *testing.T) {
	w := newWorld(t)
	w.ask("alpha", "CREATE \t Contact", "handle: kim-1", person("", ""), "Title: Keeper", "Address-2: \"Top floor,\nleft\"", "Fax: +1 555 0100").ok("Contact-Handle: KIM-1")
	w.ask("beta", "create contact", "Handle: Kim-1", person("", "")).fails(codes[reserve.Exists])
	w.ask("alpha", "modify contact", "Handle: KIM-1", "City: Nelson", "Fax:").ok()
	w.ask("alpha", "inquire contact", "Handle: kim-1").ok("Name: Holder", "Title: Keeper", "Address-2: \"Top floor,\nleft\"", "City: Nelson", "Auth-Type: crypt").
		lacks("Fax").lacks("Auth-Key").lacks(secret)
	defer w.unchanged()()
	w.ask("beta", "inquire contact", "Handle: KIM-1").fails(codes[reserve.NotHolder]).lacks("Nelson")
	w.ask("beta", "inquire contact", "Signer-Handle: KIM-1", "Authenticating-Key: guess", "Handle: KIM-1").fails(wrongCountersign).lacks("Nelson")
	w.ask("beta", "inquire contact", "Signer-Handle: KIM-1", "Authenticating-Key: "+secret, "Handle: KIM-1").ok("City: Nelson").lacks(secret)
	w.ask("beta", "modify contact", "Handle: KIM-1", "Name: Thief").fails(codes[reserve.NotHolder])
	w.ask("alpha", "modify contact", "Handle: KIM-1", "Name:").fails(missingField)
	w.ask("alpha", "modify contact", "Handle: KIM-1", "Auth-Type: pgp5").fails(missingField)
	for c, fields := range map[code]string{
		missingField:          "Name: x\nAuth-Type: none",
		strayField:            person("", "Auth-Type: none\nAuth-Key: x"),
		badField:              person("", "Auth-Type: pgp5\nAuth-Key: no key"),
		codes[reserve.Exists]: "Handle: beta-master\n" + person("", ""),
	} {
		w.ask("alpha", "create contact", fields).fails(c)
	}
	w.ask("alpha", "create contact", "Handle: =admin", person("", "")).fails(badField)
	w.View(func(view *reserve.View) {
		for kept := range view.Requests(0) {
			if strings.Contains(string(kept.Raw), secret) {
				t.Errorf("the evidence of update %d shows the secret", kept.Sequence)
			}
			if kept.Door == Door {
				check(t, Reverify(*kept, view.Registrar(kept.By), w.Seal))
			}
		}
	})
}

func TestContactOfAnotherDoorKeepsWhatSRSPCannotSay(t *testing.T) {
	w := newWorld(t)
	w.Must("alpha", reserve.CreateContact{Handle: "local", Details: reserve.ContactDetails{
		Local: &reserve.Postal{Name: "Zo\u00eb \"Z\"\nRequest-State: x", Street: []string{"a", "b", "c"}}, Email: "z@mail.test",
	}})
	w.ask("alpha", "modify contact", "Handle: LOCAL", "Address-1: new").ok()
	w.ask("alpha", "inquire contact", "Handle: LOCAL").ok(`Name: Zo\u00eb "Z" Request-State: x`)
	w.View(func(view *reserve.View) {
		if got := view.Contact("local").Details.Local.Street; !slices.Equal(got, []string{"new", "b", "c"}) {
			t.Errorf("the street is %q", got)
		}
	})
}

func TestLifeOfAHost(t *testing.T) {
	w := newWorld(t)
	made := w.ask("alpha", "create host", "Handle: ns-a", "Domain-Name: NS.Host.test", "IP-Address: 192.0.2.2, 192.0.2.1", person("Contact-", "")).ok("Host-Handle: NS-A")
	contact := "Contact-Handle: " + made.get("Contact-Handle")
	w.ask("alpha", "inquire host", "Handle: ns-a").ok("Domain-Name: ns.host.test", "IP-Address: 192.0.2.1 192.0.2.2", contact)
	w.ask("alpha", "modify host", "Handle: NS-A", "Domain-Name: new.host.test", "IP-Address: 2001:db8::1").ok()
	w.ask("beta", "create host", "Domain-Name: new.host.test", "IP-Address: 192.0.2.9", person("Contact-", "")).ok()

	unchanged := w.unchanged()
	w.ask("beta", "inquire host", "Handle: NS-A").ok("Domain-Name: new.host.test").lacks("Contact").lacks("2001")
	w.ask("beta", "remove host", "Handle: NS-A").fails(codes[reserve.NotHolder])
	w.ask("beta", "modify host", "Handle: NS-A", "IP-Address: 192.0.2.66").fails(codes[reserve.NotHolder])
	w.ask("alpha", "modify host", "Handle: NS-A", "Contact-Phone: 1").fails(missingField)
	w.ask("alpha", "modify host", "Handle: NS-A", contact, "Contact-Phone: 1").fails(strayField)
	w.ask("alpha", "modify host", "Handle: NS-A", "IP-Address: 192.0.2").fails(badField)
	w.ask("alpha", "create host", "Domain-Name: b.host.test", "IP-Address: 192.0.2.1").fails(missingField)
	w.ask("alpha", "create host", "Handle: ns.other.test", "Domain-Name: b.host.test", "IP-Address: 192.0.2.1", contact).fails(badField)
	w.ask("alpha", "create host", "Domain-Name: ns.free.example", "IP-Address: 192.0.2.1", person("Contact-", "")).fails(codes[reserve.NoParent])
	unchanged()

	w.ask("alpha", "remove host", "Handle: new.host.test").ok()
	w.ask("alpha", "inquire host", "Handle: NS-A").fails(codes[reserve.NoSuchHost])
}

func TestLifeOfADomain(t *testing.T) {
	w := newWorld(t)
	made := w.create("alpha", "kiwi")
	admin := made.get("Admin-Contact-Handle")
	made.ok("Billing-Contact-Handle: "+admin, "NS2-Contact-Handle: "+admin, "Expiration-Date: "+payload.Date(reserve.At(w.Now()).AddYears(1).Time()))
	w.ask("alpha", "inquire domain", named("KIWI")).ok("Status: production", "NS1-Handle: "+made.get("NS1-Handle"), "NS2-Domain-Name: ns.kiwi.test", "Organization: Fruit", "Tech-Contact-Handle: "+admin)
	w.ask("beta", "inquire domain", named("kiwi")).ok("Registrar: alpha").lacks("Contact").lacks("Fruit")

	changed := w.ask("alpha", "modify domain", named("kiwi"), "Status: HOLD", "Admin-Contact-Handle: =tech", person("Tech-Contact-", ""), "Billing-Contact-Handle: =ns1")
	tech := changed.get("Tech-Contact-Handle")
	if changed.ok("Admin-Contact-Handle: "+tech, "Billing-Contact-Handle: "+admin); tech == admin || w.Domain("kiwi.example").IsDelegated() {
		t.Fatal("the name should be held, with a new contact")
	}
	w.ask("alpha", "modify domain", named("kiwi"), "Status: production", "NS1-Handle: "+made.get("NS2-Handle"),
		"NS2-Domain-Name: ns2.kiwi.example", "NS2-IP-Address: 192.0.2.3", "NS2-Contact-Handle: =admin").ok("NS2-Contact-Handle: " + tech)
	if d := w.Domain("kiwi.example"); fmt.Sprint(d.NS) != "[ns.kiwi.test ns2.kiwi.example]" || !d.IsDelegated() {
		t.Fatalf("the name is %+v", d)
	}
	w.ask("alpha", "remove host", "Handle: "+made.get("NS2-Handle")).fails(codes[reserve.InUse])
	w.ask("alpha", "renew domain", named("kiwi")).ok("Expiration-Date: " + payload.Date(reserve.At(w.Now()).AddYears(2).Time()))
	w.Pass(2*year + 72*time.Hour)
	w.ask("alpha", "inquire domain", named("kiwi")).ok("Status: expired")
	w.ask("alpha", "modify domain", named("kiwi"), "Status: expired").fails(badField)
	w.ask("alpha", "modify domain", named("kiwi"), "Status: reserved").fails(badField)
	w.ask("beta", "modify domain", named("kiwi"), servers("ns9.kiwi.example", "b.test")).fails(codes[reserve.NotHolder])
	w.ask("alpha", "remove domain", named("kiwi")).ok()
	if phase := w.Domain("kiwi.example").Phase; phase != reserve.Redemption {
		t.Fatalf("the phase is %d", phase)
	}
}

func TestCreateDomainIsAllOrNothing(t *testing.T) {
	w := newWorld(t)
	w.create("beta", "taken")
	defer w.unchanged()()
	good := named("kiwi") + "\nStatus: production\n" + details("kiwi", "")
	var thirteen string
	for i := 3; i <= 13; i++ {
		thirteen += fmt.Sprintf("NS%d-Handle: ns1.taken.example\n", i)
	}
	for _, c := range []struct {
		old, new string
		code     code
	}{
		{"kiwi", "taken", codes[reserve.NameTaken]},
		{"SLD: kiwi", "SLD: a.b", codes[reserve.BadName]},
		{"TLD: example", "TLD: other", codes[reserve.NotOffered]},
		{"Status: production", "", missingField},
		{"Organization: Fruit", "", missingField},
		{"Organization: Fruit", "Organization: Fruit\nColour: green", strayField},
		{"Organization: Fruit", "Organization: Fruit\norganization: Veg", badSyntax},
		{"Organization: Fruit", "Organization: Fruit\nNS4-Handle: ns1.taken.example", strayField},
		{"Organization: Fruit", "Organization: Fruit\nNS2-Handle: ns1.taken.example", strayField},
		{"Organization: Fruit", "Organization: Fruit\n" + thirteen, codes[reserve.BadHostCount]},
		{"NS2-", "NS3-", codes[reserve.BadHostCount]},
		{"ns1.kiwi.example", "ns2.taken.example", codes[reserve.NotHolder]},
		{"NS1-Contact-Handle: =admin", "NS1-Contact-Handle: =billing", badLink},
		{"=tech", "=billing", badLink},
		{"=tech", "=ns7", badLink},
		{"=tech", "NOBODY", codes[reserve.NoSuchContact]},
		{"Billing-Contact-Handle: =tech", "", missingField},
	} {
		w.ask("alpha", "create domain", strings.ReplaceAll(good, c.old, c.new)).fails(c.code)
	}
}

func TestImplicitHostThatExistsIsUsed(t *testing.T) {
	w := newWorld(t, func(_ *master.Plan, p *reserve.Policy) { p.Suffixes = []reserve.Name{registrytest.Name("co.example")} })
	first := w.create("alpha", "kiwi")
	w.ask("alpha", "create domain", "TLD: .co.example\nSLD: fig\nStatus: hold", details("kiwi", "")).
		ok("Error-Code: 230002", "NS1-Handle: "+first.get("NS1-Handle"), "NS2-Contact-Handle: "+first.get("Admin-Contact-Handle"))
	w.ask("alpha", "create domain", named("plum"), "Status: hold", strings.Replace(details("kiwi", ""), "192.0.2.1", "192.0.2.7", 1)).fails(codes[reserve.Exists])
}

func TestReservationIsConfirmedWithWhatItSaid(t *testing.T) {
	w := newWorld(t)
	w.ask("alpha", "create domain", named("kiwi"), "Status: reserved", details("kiwi", "")).ok("Error-Code: 230001", "Expiration-Date: "+payload.Date(w.Now().Add(time.Hour)))
	w.ask("alpha", "inquire domain", named("kiwi")).ok("Status: reserved").lacks("NS1")
	w.ask("beta", "modify domain", named("kiwi"), "Status: production").fails(codes[reserve.NotHolder])
	w.ask("alpha", "modify domain", named("kiwi"), "Organization: Veg").fails(codes[reserve.OnlyReserved])
	w.ask("alpha", "modify domain", named("kiwi"), "Status: production", "Organization: Veg").ok()
	w.ask("alpha", "inquire domain", named("kiwi")).ok("Status: production", "NS1-Domain-Name: ns1.kiwi.example", "Organization: Veg")

	w.ask("alpha", "create domain", named("fig"), "Status: reserved").ok().lacks("Error")
	w.ask("alpha", "modify domain", named("fig"), "Status: production").fails(codes[reserve.BadHostCount])
	w.Pass(time.Hour)
	w.ask("alpha", "modify domain", named("fig"), "Status: production", details("fig", "")).fails(codes[reserve.NoSuchDomain])
}

func TestTransferNeedsOneOfTheObjectsContacts(t *testing.T) {
	w := newWorld(t)
	holder, stranger, beta := newKey(0), newKey(0), w.keys["beta"]
	signer := "Signer-Handle: " + w.ask("alpha", "create domain", named("kiwi"), "Status: production", details("kiwi", holder.auth("Admin-Contact-"))).get("Admin-Contact-Handle")
	w.ask("beta", "create contact", "Handle: STRANGER", person("", stranger.auth(""))).ok()
	transfer := func(fields ...string) string {
		return w.payload("beta", "transfer domain", append(fields, named("kiwi"))...)
	}

	unchanged := w.unchanged()
	w.send(w.sign(transfer(), beta)).fails(noCountersign)
	w.send(w.sign(transfer(), holder, beta)).fails(missingField)
	w.send(w.sign(transfer(signer), beta)).fails(wrongCountersign)
	w.send(w.sign(transfer(signer, "Authenticating-Key:"), beta)).fails(wrongCountersign)
	w.send(w.sign(transfer(signer), stranger, beta)).fails(wrongCountersign)
	w.send(w.sign(transfer("Signer-Handle: STRANGER"), stranger, beta)).fails(wrongCountersign)
	w.send(w.sign(transfer(signer), beta, holder)).fails(badSignature)
	w.send(w.sign(w.payload("alpha", "renew domain", signer, named("kiwi")), stranger, w.keys["alpha"])).fails(wrongCountersign)
	early := w.sign(transfer(signer), holder)
	w.Pass(maxCounterAge + time.Hour)
	w.send(must(signAt(early, beta, w.Now()))).fails(untimely)
	unchanged()

	name := registrytest.Name("kiwi.example")
	w.Must("alpha", reserve.Modify{Name: name, Edits: reserve.Edits{Set: reserve.ClientLock}})
	w.send(w.sign(transfer(signer), holder, beta)).fails(codes[reserve.Locked])
	w.Must("alpha", reserve.Modify{Name: name, Edits: reserve.Edits{Unset: reserve.ClientLock}})

	copied := w.send(w.sign(transfer(signer), holder, beta)).ok().get("Admin-Contact-Handle")
	w.ask("beta", "inquire contact", "Handle: "+copied).ok("Auth-Type: pgp5", "Registrar: beta")
	w.View(func(view *reserve.View) {
		if messages := slices.Collect(view.Messages("alpha", 0)); view.Domain(name).Holder != "beta" || len(messages) != 1 || messages[0].Domain != name {
			t.Errorf("the loser has the messages %v", messages)
		}
	})
	w.send(w.sign(w.payload("alpha", "transfer domain", signer, named("kiwi")), holder, w.keys["alpha"])).fails(wrongCountersign)
}

func TestTransfersByCryptSecret(t *testing.T) {
	w := newWorld(t)
	made := w.create("alpha", "kiwi")
	admin := made.get("Admin-Contact-Handle")
	proof := "Signer-Handle: " + admin + "\nAuthenticating-Key: " + secret
	w.ask("beta", "transfer domain", proof+"x", named("kiwi")).fails(wrongCountersign)
	w.ask("beta", "transfer host", proof, "Handle: "+made.get("NS1-Handle")).fails(codes[reserve.NotAllowed])
	w.ask("alpha", "transfer host", proof, "Handle: "+made.get("NS2-Handle")).fails(codes[reserve.AlreadyYours])

	w.ask("beta", "transfer host", proof, "Handle: "+made.get("NS2-Handle")).ok().lacks(admin)
	w.ask("beta", "modify host", "Handle: "+made.get("NS2-Handle"), "Domain-Name: evil.test").ok()
	w.ask("alpha", "inquire domain", named("kiwi")).ok("NS2-Domain-Name: ns.kiwi.test", "NS2-Handle: NS.KIWI.TEST")

	copied := w.ask("beta", "transfer domain", proof, named("kiwi")).ok().get("Tech-Contact-Handle")
	w.ask("beta", "inquire contact", "Handle: "+copied).ok("Auth-Type: none")
	w.ask("beta", "transfer host", proof, "Handle: ns.kiwi.test").fails(wrongCountersign)
	w.ask("beta", "transfer contact", proof, "Handle: "+copied).fails(wrongCountersign)
	w.ask("beta", "transfer contact", proof, "Handle: "+admin).ok()
	w.ask("beta", "inquire contact", "Handle: "+admin).ok("Registrar: beta", "Auth-Type: none")

	// The copy of a host that came with its name gives way to the host itself.
	made = w.create("alpha", "fig")
	proof = "Signer-Handle: " + made.get("Admin-Contact-Handle") + "\nAuthenticating-Key: " + secret
	w.ask("beta", "transfer domain", proof, named("fig")).ok()
	w.ask("beta", "transfer host", proof, "Handle: "+made.get("NS2-Handle")).ok()
	w.ask("beta", "inquire domain", named("fig")).ok("NS2-Handle: " + made.get("NS2-Handle"))
	check(t, w.Check())
}
