package tests

import "testing"

func TestClientCommands(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	as := func(key string, args ...string) []string {
		return append(args, "--key", key, "--server", r.addr["dns"])
	}
	contains(t, r.stld("lookup", "Bücher.example", "--server", r.addr["dns"]), "xn--bcher-kva.example", "free")
	contains(t, r.stld(as("alpha.private", "reserve", "kiwi.example", "--ttl", "10m")...), "reserved", "alpha")
	contains(t, r.fails(as("beta.tsig", "reserve", "kiwi.example")...), "already reserved by registrar alpha (YXDOMAIN)")
	contains(t, r.fails(as("alpha.tsig", "confirm", "kiwi.example", "--ns", "ns.kiwi.example")...), "needs an address (REFUSED)")
	contains(t, r.fails(as("alpha.tsig", "confirm", "kiwi.example", "--years", "-1")...), "cannot be -1 years")
	contains(t, r.stld(as("alpha.tsig", "confirm", "kiwi.example", "--years", "2", "--ns", "ns.kiwi.example=192.0.2.1,2001:db8::1", "--ds", someDS)...), "active")
	contains(t, r.dig("+dnssec", "kiwi.example"), "AAAA 2001:db8::1", someDS)

	expires := r.expiry("kiwi.example")
	renew := as("alpha.key", "renew", "kiwi.example", "--expires", expires, "--json")
	lacks(t, r.stld(renew...), expires)
	contains(t, r.fails(renew...), "name that date")
	contains(t, r.fails(as("alpha.xfr", "delete", "kiwi.example")...), "can only transfer")
	contains(t, r.stld(as("alpha.tsig", "delete", "kiwi.example")...), "free")
	contains(t, r.fails(as("alpha.tsig", "reserve", "kiwi.test")...), "serves no zone")
	contains(t, r.fails("lookup", "kiwi.example", "--server", freeAddress(t)), "no answer", "--server")
}
