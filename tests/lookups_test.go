package tests

import (
	"bytes"
	"encoding/json"
	"io"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	openrdap "github.com/openrdap/rdap"

	"github.com/shared-tld/stld/rwhois"
)

// startRWhois runs a registrar's own server, and tells the registry of it.
func (r *registry) startRWhois(id, records string, flags ...string) (string, *process) {
	address := freeAddress(r.t)
	p := start(r.t, r.dir, binary, append([]string{"rwhois", "serve", "--dir", "nowhere", "--data", r.write(id+".csv", records), "--listen", address}, flags...)...)
	p.await(r.t, "read the data")
	r.stld("registrar", "set", id, "--rwhois", address)
	return address, p
}

func (r *registry) debianWhois(query string) string {
	r.t.Helper()
	return run(r.t, r.dir, "", "whois", "-h", "127.0.0.1", "-p", portOf(r.addr["whois"]), query)
}

func TestWhoisEndsAtTheRegistrarsContact(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	address, server := r.startRWhois("alpha", "domain;email;phone\r\nkiwi.example;owner@kiwi.example;555-0100\r\n", "--private", "phone", "--punt", r.addr["rwhois"])
	for _, name := range []string{"kiwi.example", "lime.example"} {
		r.stld("confirm", name, "--ns", "ns.host.test", "--key", "alpha.tsig", "--server", r.addr["dns"])
	}
	ours := func(port string) string { return r.stld("whois", "KIWI.example.", "--server", r.addr[port]) }
	contains(t, ours("whois"), "Domain Name: kiwi.example", "ReferralServer: rwhois://"+address+"/", "domain:email:owner@kiwi.example")
	contains(t, ours("rwhois"), "%referral rwhois://"+address+"/auth-area=kiwi.example", "domain:email:owner@kiwi.example")
	lacks(t, ours("whois"), "555-0100")
	contains(t, r.stld("whois", "registrar", "alpha", "--json", "--server", r.addr["whois"]), `"Registrar ID: alpha",`)
	// The registrar lacks this name and refers back up.
	contains(t, r.fails("whois", "lime.example", "--server", r.addr["whois"]), "Domain Name: lime.example", "stopped at a loop of referrals")

	r.write("alpha.csv", "domain,email,phone\nkiwi.example,\"open\n")
	server.await(t, "alpha.csv:2: a quote is not closed")
	contains(t, ours("whois"), "owner@kiwi.example")
	// Debian's whois would follow a referral at the start of a line, or 2,000 bytes into one.
	lure := "ReferralServer: rwhois://" + r.addr["rwhois"] + "/"
	r.write("alpha.csv", "domain,email,phone,a\nkiwi.example,new@kiwi.example,,\"x\n"+lure+"\n"+strings.Repeat("x", 1999-len("domain:a:"))+lure+"\"\n")
	eventually(t, "the edit is served", func() bool { return strings.Contains(ours("whois"), "new@kiwi.example") })

	out := r.debianWhois("kiwi.example")
	contains(t, out, "Domain Status: active", "domain:email:new@kiwi.example")
	lacks(t, out, "%referral")
	contains(t, r.debianWhois("free.example"), `No match for "free.example"`)
}

func TestRWhoisServeExplainsBadData(t *testing.T) {
	t.Parallel()
	r := newFolder(t)
	serve := func(flags ...string) string {
		return r.fails(append([]string{"rwhois", "serve", "--listen", r.addr["rwhois"]}, flags...)...)
	}
	r.write("a.csv", "domain,name\nkiwi.example,Caf\xe9\n")
	contains(t, serve("--data", "a.csv"), "a.csv:2: the text is not UTF-8", "--encoding windows-1252")
	contains(t, serve("--data", "a.csv", "--encoding", "latin1", "--private", "phone"), `a.csv has no attribute "phone"`)
	contains(t, serve("--data", "none.csv"), "none.csv: no such file")
}

// told is what one lookup says of a name. All is empty for a free one.
type told struct{ standing, registrar, expires, servers string }

func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func toldBy(text, standing, registrar, expires, server string) told {
	first := func(pattern string) string { return append(matches(pattern, text), "")[0] }
	digits := regexp.MustCompile(`\D`).ReplaceAllString(first(expires), "")
	return told{first(standing), first(registrar), digits[:min(len(digits), 14)], strings.Join(slices.Sorted(slices.Values(matches(server, text))), " ")}
}

func (r *registry) toldByRDAP(name string) told {
	r.t.Helper()
	var out, complaints bytes.Buffer
	args := []string{"-s", "https://" + r.addr["https"] + "/rdap/", "--insecure", "--cache-dir=", "--raw", "--type=domain", name}
	if openrdap.RunCLI(args, &out, &complaints, openrdap.CLIOptions{}) != 0 {
		contains(r.t, complaints.String(), "404")
		return told{}
	}
	var compact bytes.Buffer
	check(r.t, json.Compact(&compact, out.Bytes()))
	return toldBy(compact.String(), `"Status in DNS","description":\["(.*?)"`, `"entity","handle":"(.*?)"`, `"expiration","eventDate":"(.*?)"`, `"nameserver",[^{]*?"ldhName":"(.*?)"`)
}

func TestEveryLookupAgreesThroughANamesLife(t *testing.T) {
	t.Parallel()
	r := newFolder(t)
	r.stld("init", "--tld", "example")
	r.configure("add_grace_days = 0\n") // so that a delete leads to redemption
	r.stld("registrar", "add", "alpha")
	r.stld("registrar", "add", "beta")
	r.serve()
	const name = "xn--bcher-kva.example"
	whois := func(port string) string { return r.stld("whois", "Bücher.example", "--server", r.addr[port]) }
	agree := func(standing, registrar, servers string) string {
		t.Helper()
		owner := toldBy(r.dig("TXT", "xn--bcher-kva._owner.example"), `"status=(.*?)"`, `"registrar=(.*?)"`, `"expires=(.*?)"`, `"ns=(.*?)"`)
		want := told{standing, registrar, owner.expires, servers}
		owner.servers = servers // it names none
		for lookup, got := range map[string]told{
			"_owner": owner,
			"whois":  toldBy(whois("whois"), `Domain Status: (.*)`, `Registrar ID: (.*)`, `Expiry Date: (.*)`, `Name Server: (.*)`),
			"RWhois": toldBy(whois("rwhois"), `domain:Status:(.*)`, `domain:Registrar:(.*)`, `domain:Expires:(.*)`, `domain:Name-Server:(.*)`),
			"IRIS": toldBy(r.stld("iris", "iris.beep:dreg1//example/domain-name/"+name, "--server", r.addr["iris"]),
				`(?s)<status>.*?<description language="en">(.*?)<`, `<registrar [^>]*entityName="(.*?)"`, `<expirationDateTime>(.*?)<`, `<nameServer [^>]*entityName="(.*?)"`),
			"RDAP": r.toldByRDAP(name),
		} {
			if got != want || (got.expires == "") != (standing == "") {
				t.Fatalf("%s says %+v, not %+v", lookup, got, want)
			}
		}
		return want.expires
	}
	send := func(id, record string) { r.update("NOERROR", id+".tsig", "update add "+name+" "+record) }
	const one, two = "ns1.host.test", "ns1.host.test ns2.host.test"

	agree("", "", "")
	send("alpha", `600 TXT "reserve"`)
	agree("reserved", "alpha", "")
	send("alpha", `0 TXT "confirm"`)
	agree("inactive", "alpha", "")
	send("alpha", "3600 NS ns1.host.test.")
	first := agree("active", "alpha", one)
	r.update("NOERROR", "alpha.tsig", "update add "+name+" 3600 NS ns2.host.test.", "update add "+name+` 31536000 TXT "renew=`+r.expiry(name)+`"`)
	if renewed, err := time.Parse("20060102150405", agree("active", "alpha", two)); err != nil || renewed.Format("2006") <= first[:4] {
		t.Fatalf("the renewal led from %s to %s", first, renewed)
	}
	send("alpha", `0 TXT "hold=on"`)
	agree("hold", "alpha", two)
	send("alpha", `0 TXT "hold=off"`)
	send("beta", `0 TXT "transfer=request"`)
	agree("active", "alpha", two)
	send("alpha", `0 TXT "transfer=approve"`)
	agree("active", "beta", two)
	r.update("NOERROR", "beta.tsig", "update delete "+name)
	agree("redemption", "beta", two)
	send("beta", `0 TXT "restore"`)
	agree("active", "beta", two)
	r.stld("name", "delete", name, "--now")
	agree("", "", "")
}

func TestLookupsObeyTheSettings(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	r.configure("lookup_rate = 1\nrate_limit_exempt = []\nrwhois_xfer_allow = [\"127.0.0.0/8\"]\n")
	address, _ := r.startRWhois("alpha", "domain\nother.test\n")
	r.configure(r.read("stld-data/stld.toml") + "rwhois_punt = \"" + address + "\"\n")
	r.serve()
	contains(t, r.stld("whois", "other.test", "--server", r.addr["rwhois"]), "%referral rwhois://"+address+"/auth-area=.", "domain:Domain-Name:other.test")
	for server, want := range map[string]string{r.addr["rwhois"]: "%xfer registrar:Registrar-ID:beta", address: "%error 401"} {
		conn, err := net.Dial("tcp", server)
		check(t, err)
		defer conn.Close()
		io.WriteString(conn, "-xfer example\r\n-quit\r\n")
		answer, err := io.ReadAll(conn)
		check(t, err)
		contains(t, string(answer), want)
	}
	eventually(t, "whois refuses", func() bool {
		answers, _ := rwhois.Follow(t.Context(), r.addr["whois"], "kiwi.example")
		return len(answers) == 1 && strings.Contains(answers[0].Lines[0], "too many requests")
	})
}
