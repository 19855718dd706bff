package tests

import (
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	someDS  = "12345 13 2 0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF"
	otherDS = "54321 13 2 FEDCBA9876543210FEDCBA9876543210FEDCBA9876543210FEDCBA9876543210"
)

func (r *registry) expiry(name string) string {
	r.t.Helper()
	return regexp.MustCompile(`expires=([\d-]+)`).FindStringSubmatch(r.dig("TXT", strings.Replace(name, ".example", "._owner.example", 1)))[1]
}

// secret returns the name and the secret in a key statement.
func (r *registry) secret(file string) (name, secret string) {
	parts := regexp.MustCompile(`(?s)key "(.*?)".*secret "(.*?)"`).FindStringSubmatch(r.read(file))
	return parts[1], parts[2]
}

func TestLifeOfANameByStockTools(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	key, secret := r.secret("alpha.tsig")
	senders := map[string]func(lines ...string){
		"sig0": func(lines ...string) { r.update("NOERROR", "alpha.private", lines...) },
		"tsig": func(lines ...string) { r.update("NOERROR", "alpha.tsig", lines...) },
		"knot": func(lines ...string) {
			script := fmt.Sprintf("server 127.0.0.1 %s\nzone example\n%s\nsend\n", portOf(r.addr["dns"]), strings.Join(lines, "\n"))
			run(t, r.dir, script, "knsupdate", "-y", "hmac-sha256:"+key+":"+secret)
		},
	}
	for label, send := range senders {
		name, owner := label+".example", label+"._owner.example"
		contains(t, r.delv(name, "TXT"), "NXDOMAIN")
		contains(t, r.delv(owner, "TXT"), "NXDOMAIN")

		send("update add " + name + `. 300 TXT "reserve"`)
		contains(t, r.delv(name, "TXT"), `60 IN TXT "status=reserved" "registrar=alpha"`)
		r.update("YXDOMAIN", "beta.tsig", "update add "+name+` 300 TXT "reserve"`)

		send("update add "+name+". 3600 NS ns1."+name+".", "update add ns1."+name+". 3600 A 192.0.2.1", "update add "+name+". 3600 DS "+someDS)
		contains(t, r.dig("www."+name), "ANSWER: 0", name+". 3600 IN NS ns1."+name, "ns1."+name+". 3600 IN A 192.0.2.1")
		contains(t, r.delv(name, "DS"), someDS)
		contains(t, r.delv(owner, "TXT"), `"status=active" "registrar=alpha"`)

		send("update delete "+name+". DS", "update add "+name+". 7200 NS ns2.host.test.")
		contains(t, r.delv(name, "DS"), "NXRRSET")
		contains(t, r.dig(name), "7200 IN NS ns1."+name, "7200 IN NS ns2.host.test.")

		before := r.expiry(name)
		renew := "update add " + name + `. 31536000 TXT "renew=` + before + `"`
		send(renew)
		r.update("REFUSED", "alpha.tsig", renew)
		if after := r.expiry(name); after[:4] <= before[:4] {
			t.Fatalf("the renewal led from %s to %s", before, after)
		}

		send("update delete " + name + ".")
		contains(t, r.delv("ns1."+name, "A"), "NXDOMAIN")
		history := r.stld("history", name)
		contains(t, history, "reserve by alpha through dns", "update add "+name+". 3600 IN DS "+someDS, "update delete ns1."+name+". 3600 IN A 192.0.2.1")
		if strings.Count(history, ", verifies") != 5 {
			t.Fatalf("five requests should verify:\n%s", history)
		}
	}
	r.stld("check")
}

func TestWhatNsupdateDoes(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	send := func(script string, args ...string) string {
		out, _ := try(t, r.dir, "server 127.0.0.1 "+portOf(r.addr["dns"])+"\n"+script+"\nsend\n", "nsupdate", args...)
		return out
	}
	// Without "zone" it asks for the SOA, at a free name, a reserved one, and under a delegation.
	for _, line := range []string{"kiwi.example 300 TXT reserve", "kiwi.example 3600 NS a.test.", "ns.kiwi.example 3600 A 192.0.2.1"} {
		if out := send("update add "+line, "-k", "alpha.tsig"); out != "" {
			t.Fatal(out)
		}
	}
	const deletion = "zone example\nupdate delete kiwi.example"
	contains(t, send(deletion), "REFUSED")
	key, secret := r.secret("alpha.tsig")
	for option, want := range map[string]string{key + ":" + secret: "BADKEY", "hmac-sha256:" + key + ":AAAA": "BADSIG"} {
		out := send(deletion, "-y", option)
		contains(t, out, "NOTAUTH("+want+")")
		lacks(t, out, "clocks")
	}
	contains(t, r.dig("kiwi.example"), "NS a.test.")
	contains(t, r.server.log(), "the update is not signed", "the signature is wrong")
	lacks(t, r.server.log(), secret)
}

func TestKeysFromDnssecKeygen(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	for _, algorithm := range []string{"RSASHA512", "ECDSAP384SHA384", "ED25519", "ED448"} {
		id := strings.ToLower(algorithm)
		stem := strings.TrimSpace(run(t, r.dir, "", "dnssec-keygen", "-q", "-T", "KEY", "-n", "HOST", "-a", algorithm, id+".test"))
		if algorithm == "ED448" {
			contains(t, r.fails("registrar", "add", id, "--key", stem+".key"), "algorithm 16 cannot be used")
			continue
		}
		r.stld("registrar", "add", id, "--key", stem+".key")
		r.update("NOERROR", stem+".private", "update add "+id+".example 300 TXT reserve")
		r.stld("delete", id+".example", "--key", stem, "--server", r.addr["dns"])
	}
}

func TestReservationsLapseAlsoWhileDown(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	r.update("NOERROR", "alpha.tsig", "update add brief.example 2 TXT reserve", "update add long.example 3600 TXT reserve")
	ends := time.Now().Add(2 * time.Second)
	r.server.stop(syscall.SIGTERM)
	eventually(t, "its time has passed", func() bool { return time.Now().After(ends) })
	contains(t, r.serve().dig("TXT", "brief.example"), "NXDOMAIN")
	contains(t, r.dig("TXT", "long.example"), "status=reserved")
}
