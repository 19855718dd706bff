package rwhois_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"testing"

	rounds "github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/rwhois"
)

// Nothing listens at these, and nothing is sent to them.
const (
	alphaServer = "127.0.0.2:4321"
	kiwiLink    = "rwhois://" + alphaServer + "/auth-area=kiwi.example"
	punt        = "rwhois://127.0.0.3:4321/auth-area=."
)

func TestWhois(t *testing.T) {
	t.Parallel()
	m := newMaster(t, alphaServer, rwhois.Options{})
	now := reserve.At(m.Clock.Now())
	equal(t, m.whois.ask("KIWI.example."), fmt.Sprintf(`Domain Name: kiwi.example
Registry Domain ID: D1-STLD
Registrar: Alpha Names
Registrar ID: alpha
Registrar WHOIS Server: 127.0.0.2:4321
Domain Status: active
Domain Status: ok
Domain Status: addPeriod
Creation Date: %[1]s
Updated Date: %[1]s
Registry Expiry Date: %s
Name Server: ns.kiwi.example
Name Server: ns.host.test
DNSSEC: unsigned
ReferralServer: rwhois://127.0.0.2:4321/
`, now, now.AddYears(1)))
	for request, want := range map[string]string{
		"Bücher.example": "Domain Name: xn--bcher-kva.example\nInternationalized Domain Name: bücher.example\n", "d1-stld": "Domain Name: kiwi.example\n",
		"domain =kiwi.example": "Domain Name: kiwi.example\n", "2001:DB8:0::1": "Server Name: ns.kiwi.example\n", "NS.host.test.": "Server Name: ns.host.test\n",
		"nameserver ns1.nic.example": "Server Name: ns1.nic.example\nIP Address: 127.0.0.1\n", "ALPHA": "Registrar: Alpha Names\n", "registrar alpha names": "Registrar: Alpha Names\n",
		"free.example": "No match for \"free.example\"\n", "host kiwi.example": "No match", "domain alpha": "No match", "192.0.2.9": "No match", "": "% Ask for",
		"x\rReferralServer: \x1b\xff": `No match for "x ReferralServer:  ?"`, strings.Repeat("a", 100_000): "% Error: a line is at most 1024 bytes\n",
	} {
		if got := m.whois.ask(request); !strings.HasPrefix(got, want) {
			t.Errorf("%.40q should start %q:\n%s", request, want, got)
		}
	}
	if got := m.whois.ask("kiln.example"); strings.Contains(got, "Referral") {
		t.Errorf("beta has no server:\n%s", got)
	}
}

func TestWhoisShowsOnlySomeHostsOfAnAddress(t *testing.T) {
	t.Parallel()
	m := newMaster(t, "", rwhois.Options{})
	var hosts []reserve.Operation
	for i := range 51 {
		hosts = append(hosts, reserve.CreateHost{Name: name(fmt.Sprintf("ns%d.kiwi.example", i)), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1")}})
	}
	m.Must("alpha", hosts...)
	if got := m.whois.ask("192.0.2.1"); strings.Count(got, "Server Name:") != 50 || !strings.HasSuffix(got, "Only the first 50 hosts are shown.\n") {
		t.Fatal(got)
	}
}

func TestQueriesAtTheMaster(t *testing.T) {
	t.Parallel()
	m := newMaster(t, alphaServer, rwhois.Options{Punt: "127.0.0.3"})
	m.rwhois.expect(map[string]string{
		"KIWI.example.": "kiwi.example " + kiwiLink + " ok", `domain Domain="kiwi.example"`: "kiwi.example " + kiwiLink + " ok",
		"bücher.example":         "xn--bcher-kva.example rwhois://127.0.0.2:4321/auth-area=xn--bcher-kva.example ok",
		"www.kiwi.example":       kiwiLink + " ok",
		"owner@kiwi.example":     kiwiLink + " ok",
		"other.test":             punt + " ok",
		"kiln.example":           "kiln.example ok",
		"free.example":           "230",
		"example":                "230",
		"vogon":                  "230",
		"ID=D1-STLD.example":     "kiwi.example ok",
		"registrar_beta.example": "beta ok", "host_ns_host_test.example": "ns.host.test ok", "referral referral_D1-STLD.example": kiwiLink + " ok",
		"referral kiwi.example": kiwiLink + " ok", "referral kiln.example": "230",
		"contact Email=owner@kiwi.example": kiwiLink + " ok",
		"ns.host.test":                     "kiwi.example kiln.example ns.host.test ok",
		"host 2001:db8:0::1":               "ns.kiwi.example ok",
		"host *.kiwi.example":              "ns.kiwi.example ok",
		"Host-Name=ns*":                    "ns.kiwi.example ok",
		`"alpha names"`:                    "alpha ok",
		"ki*":                              "kiln.example kiwi.example ok",
		"*n.example":                       "kiln.example ok",
		"*IW*":                             "kiwi.example ok",
		"domain Registrar=beta and ki*":    "kiln.example ok",
		"kiw* or ki* and Registrar=beta":   "kiwi.example kiln.example ok",
		"kiwi* or kiw*":                    "kiwi.example ok",
		"-limit 1\nki*":                    "ok kiln.example 330",
		"-limit 2\nki*":                    "ok kiln.example kiwi.example ok",
		"Status=active":                    "351",
		"network x":                        "341",
		"Colour=red":                       "342",
		"a b c":                            "350",
		"":                                 "350",
		"a" + strings.Repeat(" or a", 16):  "351",
		strings.Repeat("a", 100_000):       "350",
	})
}

func TestASearchOfTooManyNamesIsRefused(t *testing.T) {
	t.Parallel()
	m := newMaster(t, "", rwhois.Options{MayTransfer: everyone})
	for batch := range 11 {
		var names []reserve.Operation
		for i := range 910 {
			names = append(names, reserve.Confirm{Name: name(fmt.Sprintf("n%d-%d.example", batch, i)), Edits: reserve.Edits{AddNS: []reserve.Name{name("ns.host.test")}}})
		}
		m.Must("beta", names...)
	}
	m.rwhois.expect(map[string]string{"*nothing": "351", "n10-909*": "n10-909.example ok"})
	if got := strings.Count(m.rwhois.direct("-xfer example class=domain attribute=Domain-Name"), "Domain-Name"); got != 11*910+3 {
		t.Fatalf("a transfer gave %d names", got)
	}
}

func TestTheRootZoneAndASuffix(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t, func(plan *rounds.Plan, policy *reserve.Policy) {
		plan.Zones, policy.Suffixes = []reserve.Name{name("."), name("example")}, []reserve.Name{name("co.example")}
	})
	r.Must("alpha", reserve.Confirm{Name: name("kiwi")}, reserve.Confirm{Name: name("kiwi.example")}, reserve.Confirm{Name: name("kiwi.co.example")})
	s := start(t, rwhois.Options{MayTransfer: everyone}, func(ctx context.Context, l net.Listener, o rwhois.Options) error {
		return rwhois.ServeRegistry(ctx, l, r, o)
	})
	s.expect(map[string]string{
		"kiwi": "kiwi ok", "D1-STLD.root": "kiwi ok", "kiw*": "kiwi kiwi.example kiwi.co.example ok", "kiwi.co*": "kiwi.co.example ok",
		"-xfer . class=domain\n-quit": "kiwi ok ok", "-xfer example\n-quit": "kiwi.co.example kiwi.example ok ok",
	})
}

func TestDirectives(t *testing.T) {
	t.Parallel()
	s := newMaster(t, alphaServer, rwhois.Options{}).rwhois
	// Appendix D: all but notify (40h), register (100h), security (400h) and X (4000h).
	const banner = "%rwhois V-1.5:003abf:00 ns1.nic.example (stld)\n"
	equal(t, s.ask("-rwhois V-1.5 some client", "-QUIT"), banner+banner+"%ok\n%ok\n")
	equal(t, s.say("-holdconnect ON", "-limit 7", "-display dump", "vogon", "-status", "-holdconnect off", "vogon", "-status"), `%ok
%ok
%ok
%error 230 No objects found
%status limit:7
%status holdconnect:ON
%status forward:OFF
%status objects:6
%status display:dump
%status contact:hostmaster@nic.example
%ok
%ok
%error 230 No objects found
`)
	equal(t, s.direct("-display"), "%display name:dump\n%display\n%ok\n")
	equal(t, s.direct("-directive quit"), "%directive directive:quit\n%directive description:End the session\n%directive\n%ok\n")
	equal(t, fmt.Sprint(strings.Count(s.direct("-directive"), "%directive\n")), "12")
	equal(t, s.direct("-class EXAMPLE. host"), "%class host:description:A name server\n%class host:version:20261201000000000\n%class\n%ok\n")
	contains(t, s.direct("-schema example"), "%schema domain:attribute:Name-Server\n", "%schema registrar:type:SEE-ALSO\n", "%schema referral:private:OFF\n%schema\n%ok\n")
	contains(t, s.direct("-soa"), "%soa authority:example\n%soa ttl:86400\n", "%soa primary:ns1.nic.example:"+strings.Split(s.address, ":")[1]+"\n%soa\n%ok\n")
	for directive, code := range map[string]string{
		"-rwhois V-1.0": "300", "-rwhois": "338", "-limit 0": "331", "-limit 201": "331", "-limit 99999999999999999999": "331", "-limit x": "338",
		"-holdconnect": "338", "-forward maybe": "338", "-display html": "436", "-status now": "338", "-class": "338", "-class test": "340",
		"-schema example contact": "341", "-soa example test": "340", "-xfer example": "401", "-directive notify": "400", "-": "400",
		"-register on add a@b.test": "400", "-notify update x": "400", "-security on request password x": "400", "-X-date": "400",
	} {
		if got := s.direct(directive); !strings.HasPrefix(got, "%error "+code) || strings.Count(got, "\n") != 1 {
			t.Errorf("%s should give just %s:\n%s", directive, code, got)
		}
	}
}

func TestTransferFromTheMaster(t *testing.T) {
	t.Parallel()
	m := newMaster(t, alphaServer, rwhois.Options{MayTransfer: everyone})
	serial := regexp.MustCompile(`serial:(\d{17})\n`).FindStringSubmatch(m.rwhois.direct("-soa example"))[1]
	equal(t, m.rwhois.direct("-xfer example class=host attribute=host-name attribute=IP-Address"), "%xfer host:Host-Name:ns.kiwi.example\n%xfer host:IP-Address:2001:db8::1\n%xfer\n%ok\n")
	for directive, want := range map[string]string{
		"-xfer example class=domain class=registrar": "kiln.example kiwi.example xn--bcher-kva.example alpha beta gamma ok",
		"-xfer example " + serial:                    "332", "-xfer": "338", "-xfer test": "340", "-xfer example class=x": "341",
		"-xfer example class=host attribute=x": "342", "-xfer example attribute=ID": "338",
	} {
		equal(t, gist(m.rwhois.direct(directive)), want)
	}
	m.Must("beta", reserve.Delete{Name: name("kiln.example")})
	equal(t, gist(m.rwhois.direct("-xfer example class=domain "+serial)), "kiwi.example xn--bcher-kva.example ok")
}

func TestForwarding(t *testing.T) {
	t.Parallel()
	m := newMaster(t, serveData(t, contacts, rwhois.Options{}, "phone").address, rwhois.Options{})
	contains(t, m.rwhois.say("-forward on", "kiwi.example"), "domain:Registrar:alpha\n", "domain:Email:owner@kiwi.example\n")
	m.rwhois.expect(map[string]string{
		"-forward on\nkiwi.example": "ok kiwi.example kiwi.example ok", "-forward on\n-limit 1\nkiwi.example": "ok ok kiwi.example 330", "-forward on\nwww.kiwi.example": "ok 230",
	})
	for answer, want := range map[string]string{
		"%ok\n%ok\ncontact:Name:a\r%ok\nReferralServer:x:rwhois://SELF/\n%referral rwhois://SELF/auth-area=x\n%ok\n": "ok a %ok ok",
		"%ok\ncontact:Name:cut off\n": "ok 402", "": "ok 402", "%ok\ncontact:Name:a\n\n%error 330 More\n": "ok a 330",
	} {
		m.EditRegistrar("alpha", func(alpha *reserve.Registrar) { alpha.RWhois = fake(t, answer) })
		got := m.rwhois.say("-forward on", "www.kiwi.example")
		if gist(got) != want || strings.Contains(got, "\nReferralServer") {
			t.Errorf("%q was passed on as:\n%s", answer, got)
		}
	}
}

func TestRefusedClients(t *testing.T) {
	t.Parallel()
	m := newMaster(t, "", rwhois.Options{Allow: func(netip.Addr) bool { return false }})
	contains(t, m.whois.ask("kiwi.example"), "% Error: too many requests")
	m.rwhois.expect(map[string]string{"kiwi.example": "501", "-holdconnect on": "501"})
}

func TestARegistrarsNameStaysText(t *testing.T) {
	t.Parallel()
	m := newMaster(t, "", rwhois.Options{})
	const text = "%ok ReferralServer: rwhois://127.0.0.9/ <b>"
	m.EditRegistrar("alpha", func(alpha *reserve.Registrar) { alpha.Name = text })
	answers, err := rwhois.Follow(t.Context(), m.whois.address, "kiwi.example")
	check(t, err)
	contains(t, strings.Join(answers[0].Lines, "\n"), "\nRegistrar: "+text+"\n")
	contains(t, m.rwhois.say("alpha"), "\nregistrar:Name:"+text+"\n")
}
