package rwhois_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/shared-tld/stld/rwhois"
)

func ExampleFollow() {
	answers, err := rwhois.Follow(context.Background(), "127.0.0.1:4343", "kiwi.example")
	for _, answer := range answers {
		fmt.Println(strings.Join(answer.Lines, "\n"))
	}
	if err != nil {
		log.Fatal(err)
	}
}

func TestFollowReachesTheRegistrarFromEitherPort(t *testing.T) {
	t.Parallel()
	registrar := serveData(t, contacts, rwhois.Options{}, "phone")
	m := newMaster(t, registrar.address, rwhois.Options{})
	for _, first := range []string{m.whois.address, m.rwhois.address} {
		answers, err := rwhois.Follow(t.Context(), first, "Bücher.example.")
		check(t, err)
		equal(t, answers[0].Server+" "+answers[1].Server, first+" "+registrar.address)
		contains(t, strings.Join(answers[1].Lines, "\n"), "domain:Email:post@books.test")
	}
}

func TestFollow(t *testing.T) {
	t.Parallel()
	refer := func(server, area string) string {
		return "%referral rwhois://" + server + "/auth-area=" + area + "\r\n"
	}
	a, b, mute := fake(t, "a\x1b[2J\r\n"), fake(t, "b"), fake(t, "")
	chain := a
	for range 8 {
		chain = fake(t, refer(chain, "x"))
	}
	for _, c := range []struct {
		what, first string
		answers     int
		failure     string
	}{
		{"one server of an area", fake(t, refer(a, "x")+refer(b, "x")), 2, ""},
		{"the next of an area", fake(t, refer(mute, "x")+refer(b, "x")), 2, ""},
		{"each area", fake(t, refer(a, "x")+refer(b, "y")), 3, ""},
		{"one server for two areas", fake(t, refer(a, "x")+refer(a, "y")), 2, ""},
		{"no referral", fake(t, "ReferralServer: http://SELF/\n x ReferralServer: rwhois://SELF/\n"), 1, ""},
		{"a loop", fake(t, "ReferralServer: whois://SELF\n"), 1, "stopped at a loop"},
		{"a mute server", fake(t, refer(mute, "x")), 1, "cannot ask " + mute},
		{"a long chain", chain, 8, "stopped after 8 servers"},
		{"a flood", fake(t, strings.Repeat("x", 4<<20+1)), 0, "longer than 4 MiB"},
		{"no server", "a b:c", 0, "is not a server"},
	} {
		answers, err := rwhois.Follow(t.Context(), c.first, "kiwi.example")
		if len(answers) != c.answers || (err == nil) != (c.failure == "") || err != nil && !strings.Contains(err.Error(), c.failure) || strings.Contains(fmt.Sprint(answers), "\x1b") {
			t.Errorf("%s: %v, %v", c.what, answers, err)
		}
	}
	if _, err := rwhois.Follow(t.Context(), a, "x\r\n-xfer ."); err == nil {
		t.Error("two lines were sent as a query")
	}
}
