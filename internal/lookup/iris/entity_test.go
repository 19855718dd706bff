package iris

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shared-tld/stld/reserve"
)

func TestLookups(t *testing.T) {
	t.Parallel()
	s := newService(t)
	const kiwi, books, host, alpha = "domain:kiwi.example", "domain:xn--bcher-kva.example", "host:ns.kiwi.example", "registrationAuthority:alpha"
	handle := s.result(at("dreg1/domain-name/kiwi.example")).Child("domainHandle").Text
	hostHandle := s.result(at("dreg1/host-name/ns.kiwi.example")).Child("hostHandle").Text
	outcomes := map[string]string{}
	for path, want := range map[string]string{
		"URN:ietf:params:xml:ns:DREG1/Domain-Name/ KIWI.Example. ": kiwi,

		"dreg1/domain-handle/" + strings.ToLower(handle): kiwi, "dreg1/domain-handle/" + hostHandle: "nameNotFound",
		"dreg1/idn/BÜCHER.example": books, "dreg1/domain-name/xn--bcher-kva.example": books, "dchk1/idn/bücher.example": books,
		"dreg1/domain-name/plum.example": "nameNotFound", "dreg1/domain-name/ns.kiwi.example": "nameNotFound", "dreg1/domain-name/kiwi.invalid": "nameNotFound",
		"dreg1/domain-name/a..example": "invalidName", "dreg1/domain-name/a b.example": "invalidName", "dreg1/host-name/*.example": "invalidName",

		"dreg1/host-name/NS.kiwi.example.": host, "dreg1/host-handle/" + hostHandle: host, "dreg1/host-name/ns.host.invalid": "host:ns.host.invalid",
		"dreg1/ipv4-address/192.0.2.1": host, "dreg1/ipv6-address/2001:DB8:0::1": host, "dreg1/ipv4-address/192.0.2.2": "nameNotFound",
		"dreg1/ipv4-address/2001:db8::1": "invalidName", "dreg1/ipv6-address/192.0.2.1": "invalidName", "dreg1/host-name/no.kiwi.example": "nameNotFound",

		"dreg1/registration-authority/ALPHA": alpha, "dreg1/registration-authority/first": alpha, "dreg1/registration-authority/alpha names": alpha,
		"dreg1/registration-authority/alp": "nameNotFound", "dreg1/contact-handle/nobody": "permissionDenied",

		"dreg1/iris/id": "serviceIdentification:id", "dchk1/IRIS/ID": "serviceIdentification:id", "dchk1/iris/limits": "limits:limits",
		"dreg1/iris/other": "nameNotFound", "dchk1/local/beta": "simpleEntity:beta", "dreg1/local/aup": "nameNotFound",
		"areg1/iris/id": "queryNotSupported", "dreg1/domain/kiwi.example": "invalidSearch", "dchk1/host-name/ns.kiwi.example": "invalidSearch",
		"dreg1/domain-name/": "invalidSearch",

		// Only a name that can be had is "not found".
		"dchk1/domain-name/plum.example": "nameNotFound", "dchk1/domain-name/blocked.example": "domain:blocked.example",
		"dchk1/domain-name/nic.example": "domain:nic.example", "dchk1/domain-name/ab--c.example": "invalidName",
		"dchk1/domain-name/kiwi.invalid": "invalidSearch", "dchk1/domain-name/www.kiwi.example": "invalidSearch",
	} {
		outcomes[at(path)] = want
	}
	s.expect(outcomes)
}

func TestResults(t *testing.T) {
	t.Parallel()
	s := newService(t)
	s.PerSecond = 20
	d := s.Domain("bücher.example")
	for path, want := range map[string]string{
		"dreg1/idn/bücher.example": fmt.Sprintf("domainName(xn--bcher-kva.example) idn(bücher.example) domainHandle(D%d-STLD) nameServer@ns.host.invalid "+
			"status(assignedAndActive(active) other(ok addPeriod)) registrar@beta(displayName(beta)) initialDelegationDateTime(%s) expirationDateTime(%s) seeAlso@beta",
			d.ID, d.Created, d.Expires),
		"dchk1/idn/bücher.example": fmt.Sprintf("domainName(xn--bcher-kva.example) idn(bücher.example) status(active(active) addPeriod(addPeriod)) "+
			"registrationReference@xn--bcher-kva.example createdDateTime(%s) expirationDateTime(%s) lastDatabaseUpdateDateTime(%[1]s)", d.Created, d.Expires),
		"dchk1/domain-name/blocked.example":  fmt.Sprintf("domainName(blocked.example) status(reserved@registry(blocked)) lastDatabaseUpdateDateTime(%s)", d.Created),
		"dreg1/host-name/ns.host.invalid":    "hostName(ns.host.invalid)",
		"dreg1/registration-authority/alpha": "organizationName(Alpha Names) registrar domain(example) domain(test)",
		"dreg1/local/alpha": "property@registrar(Alpha Names) property@rwhois@rwhois://127.0.0.1:4322/(127.0.0.1:4322) " +
			"property@rdap@https://127.0.0.1/rdap/(https://127.0.0.1/rdap/)",
		"dreg1/iris/id": "authorities(authority(example) authority(test))",
	} {
		equal(t, outline(s.result(at(path))), want)
	}
	host := outline(s.result(at("dreg1/host-name/ns.kiwi.example")))
	if want := fmt.Sprintf("ipV4Address(192.0.2.1) ipV6Address(2001:db8::1) createdDateTime(%s)", d.Created); !strings.Contains(host, want) {
		t.Errorf("%s lacks %s", host, want)
	}
	equal(t, outline(s.result(at("dreg1/iris/limits")).Child("totalQueries")), "perSecond(20)")
}

func TestEveryReferenceCanBeFollowed(t *testing.T) {
	t.Parallel()
	s := newService(t)
	followed := 0
	for _, path := range []string{"dreg1/domain-name/kiwi.example", "dchk1/domain-name/kiwi.example", "dreg1/host-name/ns.kiwi.example"} {
		for _, e := range s.result(at(path)).Children {
			if e.Attr("entityName") == "" {
				continue
			}
			referent := s.result(at(e.Attr("registryType") + "/" + e.Attr("entityClass") + "/" + e.Attr("entityName")))
			if kind := e.Attrs[0].Value; kind != "ANY" && !referent.Is(e.Space, kind) || e.Attr("authority") != "example" {
				t.Errorf("%s leads to %s", e.Indented(), referent.Indented())
			}
			followed++
		}
	}
	equal(t, fmt.Sprint(followed), "6")
}

func TestStatusesThroughALife(t *testing.T) {
	t.Parallel()
	s := newService(t)
	plum := name("plum.example")
	is := func(inDreg, inDchk string) {
		t.Helper()
		equal(t, outline(s.result(at("dreg1/domain-name/plum.example")).Child("status")), inDreg)
		equal(t, outline(s.result(at("dchk1/domain-name/plum.example")).Child("status")), inDchk)
	}
	const day = 24 * time.Hour
	s.Must("alpha", reserve.Reserve{Name: plum, For: time.Minute})
	is("reservedDelegation(reserved) other(pendingCreate)", "inactive(reserved) create@pending(pendingCreate)")
	equal(t, s.result(at("dreg1/domain-name/plum.example")).Child("initialDelegationDateTime").Token(), "")
	s.Must("alpha", reserve.Confirm{Name: plum})
	is("assignedAndInactive(inactive) other(inactive addPeriod)", "inactive(inactive) addPeriod(addPeriod)")
	s.Pass(70 * day)
	s.Must("alpha", reserve.Modify{Name: plum, Edits: reserve.Edits{AddNS: []reserve.Name{name("ns.host.invalid")}, Set: reserve.ClientHold}})
	is("assignedAndOnHold(hold) registrarLock other(clientHold)", "inactive(hold) other@registrar(clientHold)")
	s.Must("alpha", reserve.Modify{Name: plum, Edits: reserve.Edits{Unset: reserve.ClientHold}})
	s.Must(reserve.Operator, reserve.Modify{Name: plum, Edits: reserve.Edits{Set: reserve.ServerRenewProhibited}})
	is("assignedAndActive(active) registryLock other(serverRenewProhibited)", "active(active) renew@registry@prohibited(serverRenewProhibited)")
	s.Must(reserve.Operator, reserve.Modify{Name: plum, Edits: reserve.Edits{Unset: reserve.ServerRenewProhibited}})
	s.Must("beta", reserve.RequestTransfer{Name: plum})
	is("assignedAndActive(active) transferPending other(pendingTransfer)", "active(active) transfer@pending(pendingTransfer)")
	s.Must("alpha", reserve.DecideTransfer{Name: plum, Decision: reserve.ClientApproved})
	is("assignedAndActive(active) other(ok transferPeriod)", "active(active) transferPeriod(transferPeriod)")
	equal(t, s.result(at("dreg1/domain-name/plum.example")).Child("registrar").Attr("entityName"), "beta")
	s.Must("beta", reserve.Delete{Name: plum})
	is("revoked(redemption) other(pendingDelete redemptionPeriod)", "inactive(redemption) delete@pending(pendingDelete) redemptionPeriod(redemptionPeriod)")
	s.Pass(31 * day)
	is("revoked(pending-delete) other(pendingDelete)", "inactive(pending-delete) delete@pending(pendingDelete)")
	s.Pass(6 * day)
	equal(t, outcome(s.ask(at("dreg1/domain-name/plum.example"), at("dchk1/domain-name/plum.example"))), "nameNotFound; nameNotFound")
}

func TestDchkHasAWordForEveryStatus(t *testing.T) {
	t.Parallel()
	s := newService(t)
	var all reserve.Status
	for _, word := range (^reserve.Status(0)).Names() {
		status, _ := reserve.ParseStatus(word)
		all |= status
	}
	s.Must(reserve.Operator, reserve.Modify{Name: name("kiwi.example"), Edits: reserve.Edits{Set: all}})
	for _, registry := range []string{"dreg1", "dchk1"} {
		status := outline(s.result(at(registry + "/domain-name/kiwi.example")).Child("status"))
		for _, word := range all.Names() {
			if !strings.Contains(status, word) {
				t.Errorf("%s lacks %s", status, word)
			}
		}
	}
}

func TestHostileTextStaysText(t *testing.T) {
	t.Parallel()
	s := newService(t)
	const hostile = `</organizationName><registry/>]]> &amp; "' %ok ReferralServer: rwhois://127.0.0.9/ END`
	const url = `https://127.0.0.1/"><a>%zz[#a#`
	s.EditRegistrar("alpha", func(alpha *reserve.Registrar) { alpha.Name, alpha.RDAP, alpha.RWhois = hostile, url, "[::1]:4321" })
	equal(t, s.result(at("dreg1/domain-name/kiwi.example")).Child("registrar").Children[0].Text, hostile)
	equal(t, outline(s.result(at("dreg1/registration-authority/alpha"))), "organizationName("+hostile+") registrar domain(example) domain(test)")
	equal(t, outline(s.result(at("dreg1/local/alpha"))), "property@registrar("+hostile+") property@rwhois([::1]:4321) property@rdap("+url+")")
	// The asker's own text comes back in explanations.
	s.expect(map[string]string{
		at("dreg1/domain-name/&lt;/explanation>&#13;&#10;END&#13;&#10;"): "invalidName", at("dreg1/local/&lt;answer>&#x85;&#x202e;"): "nameNotFound",
	})
}

func TestContactsStayPrivate(t *testing.T) {
	t.Parallel()
	s := newService(t)
	password := reserve.NewPassword("secret-password")
	s.Must("alpha",
		reserve.CreateContact{Handle: "secret-1", Details: reserve.ContactDetails{Email: "secret@mail.invalid", Postal: &reserve.Postal{Name: "Secret <b>"}}},
		reserve.Modify{Name: name("kiwi.example"), Edits: reserve.Edits{
			Password: &password, Organization: new("Secret Ltd"), AddContacts: []reserve.ContactLink{{Role: reserve.Registrant, Contact: "secret-1"}},
		}})
	s.EditRegistrar("alpha", func(alpha *reserve.Registrar) { alpha.Email = "secret@alpha.invalid" })
	s.expect(map[string]string{
		at("dreg1/domain-name/kiwi.example"): "domain:kiwi.example", at("dchk1/domain-name/kiwi.example"): "domain:kiwi.example",
		at("dreg1/contact-handle/secret-1"):                                                "permissionDenied",
		query("findContacts", tag("commonName", tag("beginsWith", "Secret"))):              "permissionDenied",
		query("findDomainsByContact", tag("contactHandle", tag("exactMatch", "secret-1"))): "permissionDenied",
	})
	for _, reply := range s.replies {
		if strings.Contains(strings.ToLower(string(reply)), "secret") {
			t.Errorf("%s", reply)
		}
	}
}
