package tests

import (
	"fmt"
	"strings"
	"testing"
)

func TestRealSecondariesFollow(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	bind, knot, nsd := freeAddress(t), freeAddress(t), freeAddress(t)
	r.stld("secondary", "add", bind, "--registrar", "alpha")
	r.stld("secondary", "add", knot, "--new-key", "knot")
	r.stld("secondary", "add", nsd, "--registrar", "beta")
	// A secondary may ask for the whole zone when the difference is larger than that.
	var zone strings.Builder
	for i := range 100 {
		fmt.Fprintf(&zone, "old%d 3600 NS ns.host.test.\nold%[1]d 3600 DS %s\n", i, someDS)
	}
	r.stld("import", r.write("old.zone", zone.String()), "--registrar", "alpha")
	r.serve("--log-level", "debug")
	key, secret := r.secret("beta.xfr")
	peers := []*peer{r.named(bind), r.knotd(knot, "knot.xfr"), r.nsd(nsd, fmt.Sprintf(`
  name: example
  allow-notify: 127.0.0.1 %s
  request-xfr: %s %[1]s
key:
  name: %[1]s
  algorithm: hmac-sha256
  secret: %[3]q`, key, at(r.addr["dns"]), secret))}
	follow := func() {
		t.Helper()
		for _, p := range peers {
			r.followedBy(p)
		}
	}
	follow()
	whole := strings.Count(r.server.log(), "msg=AXFR zone=example to=127.0.0.1 key="+key)

	r.update("NOERROR", "alpha.tsig", `update add kiwi.example 300 TXT "reserve"`, `update add brief.example 1 TXT "reserve"`)
	r.update("NOERROR", "alpha.tsig", "update add kiwi.example 3600 NS ns.kiwi.example.", "update add ns.kiwi.example 3600 AAAA 2001:db8::1", "update add kiwi.example 3600 DS "+someDS)
	r.update("NOERROR", "alpha.tsig", "update add old1.example 7200 NS ns2.host.test.", "update delete old2.example", "update delete old3.example DS")
	eventually(t, "the reservation lapses", func() bool { return strings.Contains(r.dig("TXT", "brief.example"), "NXDOMAIN") })
	follow()

	if again := strings.Count(r.server.log(), "msg=AXFR zone=example to=127.0.0.1 key="+key); again != whole {
		t.Fatal("NSD fell back to AXFR")
	}
	contains(t, r.server.log(), "msg=IXFR")
	contains(t, peers[0].log(), "received notify for zone 'example': TSIG")
	lacks(t, peers[0].log(), "failed while receiving")
	contains(t, peers[1].log(), "notify, incoming", "IXFR, incoming")
	lacks(t, peers[1].log(), "fallback to AXFR", "AXFR-style")
	contains(t, peers[2].log(), "notify for example")
	eventually(t, "the list shows all up to date", func() bool { return strings.Count(r.stld("secondary", "list"), "up to date") == 3 })
	r.stld("secondary", "remove", knot)
	contains(t, r.dig("-k", "knot.xfr", "AXFR", "example"), "Transfer failed")
	contains(t, r.dig("AXFR", "example"), "Transfer failed")
	contains(t, r.fails("secondary", "add", "0.0.0.0"), "not an address")
}
