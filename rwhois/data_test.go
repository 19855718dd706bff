package rwhois_test

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/shared-tld/stld/rwhois"
)

const contacts = `Domain,Organization,Email,Phone,Auth code,Updated,Private
kiwi.example,"Kiwi ""Gold"" Orchard",owner@kiwi.example,unlisted 1,unlisted 2,2026-03-14,
bücher.example,Bücher Stube,post@books.test,unlisted 3,,,no
plum.example,Unlisted Plums,,,,,yes
`

func TestQueriesAtARegistrar(t *testing.T) {
	t.Parallel()
	s := serveData(t, contacts, rwhois.Options{Punt: punt, MayTransfer: everyone}, "PHONE")
	equal(t, s.ask("kiwi.example"), `%rwhois V-1.5:003abf:00 127.0.0.1 (stld)
domain:ID:domain_1.kiwi.example
domain:Auth-Area:kiwi.example
domain:Class-Name:domain
domain:Updated:20260314000000000
domain:Domain-Name:kiwi.example
domain:Organization:Kiwi "Gold" Orchard
domain:Email:owner@kiwi.example

%ok
`)
	const books = "xn--bcher-kva.example ok"
	s.expect(map[string]string{
		"BÜCHER.example.": books, "xn--bcher-kva.example": books, "organization=bu\u0308cher*": books, "post@books.test": books, "*STUBE": books,
		`"kiwi "gold" orchard"`: "kiwi.example ok", "domain_1.kiwi.example": "kiwi.example ok", "*.example and *gold*": "kiwi.example ok",
		"kiwi.example or bücher.example": "kiwi.example " + books, "kiwi.example and *stube": "230", "Email=kiwi.example": "230",
		"www.kiwi.example": "230", "lime.example": punt + " ok", "plum.example": punt + " ok",
		"unlisted*": "230", "Phone=unlisted*": "342", "Auth-code=u*": "342", "Updated=2026*": "351",
		"-xfer kiwi.example\n-quit": "kiwi.example ok ok", "-xfer .\n-quit": "kiwi.example " + books + " ok", "-xfer . class=domain attribute=Phone\n-quit": "342 ok",
	})
	_, phone, _ := strings.Cut(s.direct("-schema kiwi.example"), "attribute:Phone\n")
	phone, _, _ = strings.Cut(phone, "%schema\n")
	contains(t, phone, "indexed:OFF", "private:ON")
}

func TestLinkReferralsAtARegistrar(t *testing.T) {
	t.Parallel()
	s := serveData(t, `Domain-Name: kiwi.example
Tech-Contact;I: c1.kiwi.example
---
ID: c1.kiwi.example
Auth-Area: kiwi.example
Name: Orchard Desk
---
Auth-Area: kiwi.example
Referred-Auth-Area: shop.kiwi.example
Referral: 127.0.0.4
Referral: rwhois://127.0.0.5:4000/auth-area=shop.kiwi.example
`, rwhois.Options{})
	s.expect(map[string]string{
		"a.shop.kiwi.example":     "rwhois://127.0.0.4:4321/auth-area=shop.kiwi.example rwhois://127.0.0.5:4000/auth-area=shop.kiwi.example ok",
		"contact c1.kiwi.example": "Orchard Desk ok", "contact kiwi.example": "Orchard Desk ok", "other.test": "230",
	})
	contains(t, s.say("domain kiwi.example"), "domain:Tech-Contact;I:c1.kiwi.example\n")
}

func TestAContactStaysText(t *testing.T) {
	t.Parallel()
	hostile := "a\n%ok\r%referral rwhois://127.0.0.9/\u2028ReferralServer: rwhois://127.0.0.9/\u0085\x1b[2J<b>" + strings.Repeat("é", 3000)
	s := serveData(t, "domain,\"%ok\nname: x\"\nkiwi.example,\""+hostile+"\"\n", rwhois.Options{MayTransfer: everyone})
	for _, answer := range []string{s.say("kiwi.example"), s.direct("-xfer .")} {
		contains(t, answer, "domain:ok-name-x:%ok\n", "domain:ok-name-x:[2J<b>é")
		equal(t, fmt.Sprint(strings.Count(answer, "é")), "3000")
		for line := range strings.Lines(strings.TrimSuffix(answer, "%ok\n")) {
			if line = strings.TrimSpace(strings.TrimPrefix(line, "%xfer")); line != "" && !strings.HasPrefix(line, "domain:") || len(line) > 1200 {
				t.Errorf("text became the line %q", line)
			}
		}
	}
}

func TestLimitsOfAnAnswer(t *testing.T) {
	t.Parallel()
	var text strings.Builder
	text.WriteString("domain,country\n")
	for i := range 10_001 {
		fmt.Fprintf(&text, "n%d.example,NZ\n", i)
	}
	s := serveData(t, text.String(), rwhois.Options{})
	for answer, want := range map[string]int{s.say("nz"): 20, s.say("-limit 200", "n*"): 200, s.direct("-soa"): 200} {
		if got := strings.Count(answer, "Domain-Name:") + strings.Count(answer, "authority:"); got != want || !strings.HasSuffix(answer, "%error 330 Exceeded maximum objects limit\n") {
			t.Errorf("%d objects, not %d and an error", got, want)
		}
	}
	s.expect(map[string]string{"nz and n10000.example": "n10000.example ok", "nz and Updated=never": "351"})
}

func TestConnectionsAreCapped(t *testing.T) {
	t.Parallel()
	s := serveData(t, contacts, rwhois.Options{})
	for open := range 513 {
		conn, err := net.Dial("tcp", s.address)
		check(t, err)
		defer conn.Close()
		if _, err := io.ReadFull(conn, make([]byte, 1)); (err != nil) != (open == 512) {
			t.Fatalf("with %d open: %v", open, err)
		}
	}
}
