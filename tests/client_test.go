package tests

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/dnsupdate"
)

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

func TestFiftyRegistrarsRaceForEachName(t *testing.T) {
	t.Parallel()
	const registrars, names = 50, 200
	r := newRegistry(t).serve()
	winners := make([][]string, names)
	var mu sync.Mutex
	var racing sync.WaitGroup
	gun := make(chan struct{})
	for i := range registrars {
		id := fmt.Sprint("racer", i)
		r.stld("registrar", "add", id)
		key, secret := r.secret(id + ".tsig")
		client := &dns.Client{Net: "tcp", Timeout: patience, TsigSecret: map[string]string{dns.Fqdn(key): secret}}
		racing.Go(func() {
			<-gun
			conn, err := client.Dial(r.addr["dns"])
			for n := 0; err == nil && n < names; n++ {
				// Half reserve, and half register at once.
				rr, _ := dns.NewRR(fmt.Sprintf("name%d.example. 3600 %s", n, []string{"TXT reserve", "NS a.test."}[i%2]))
				m := new(dns.Msg).SetUpdate("example.")
				m.Insert([]dns.RR{rr})
				// A Conn would chain each request to the last one's MAC.
				if m, _, err = client.ExchangeWithConn(m.SetTsig(dns.Fqdn(key), dns.HmacSHA256, 300, time.Now().Unix()), &dns.Conn{Conn: conn.Conn}); err != nil {
					break
				}
				mu.Lock()
				if m.Rcode == dns.RcodeSuccess {
					winners[n] = append(winners[n], id)
				} else if m.Rcode != dns.RcodeYXDomain {
					err = errors.New(dns.RcodeToString[m.Rcode])
				}
				mu.Unlock()
			}
			if err != nil {
				t.Errorf("%s: %v", id, err)
				return
			}
			conn.Close()
		})
	}
	close(gun)
	racing.Wait()
	for n, ids := range winners {
		holding, err := (&dnsupdate.Client{Server: r.addr["dns"]}).Lookup(t.Context(), fmt.Sprintf("name%d.example", n))
		if check(t, err); len(ids) != 1 || holding.Registrar != ids[0] {
			t.Fatalf("%s was won by [%s], and is held by %s", holding.Name, strings.Join(ids, " "), holding.Registrar)
		}
	}
	r.stld("check")
}
