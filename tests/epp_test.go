package tests

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/adapter/epp/epptest"
	"github.com/shared-tld/stld/internal/registrytest"
)

func TestLifeOverEPPByNetEPP(t *testing.T) {
	t.Parallel()
	registrytest.Tool(t, "dig")
	if out, err := try(t, "", "", "perl", "-MNet::EPP::Simple", "-e1"); err != nil {
		t.Log(out)
		registrytest.Tool(t, "libnet-epp-perl") // there is no such program: this reports the package as missing
	}
	r, frames := newRegistry(t).serve(), epptest.NewFrames(t)
	script, err := filepath.Abs("testdata/epp-life.pl")
	check(t, err)
	contains(t, run(t, r.dir, "", "perl", script, portOf(r.addr["epp"]), portOf(r.addr["dns"])), "\n1..")
	saved, _ := filepath.Glob(r.path("frame-*.xml"))
	for _, path := range saved {
		frames.Add([]byte(r.read(filepath.Base(path))))
	}
	if len(saved) < 50 {
		t.Errorf("only %d frames were saved", len(saved))
	}
	history := r.stld("history", "kiwi.example")
	contains(t, history, "confirm by alpha through epp", "transfer by alpha through epp", "restore by beta through epp")
	lacks(t, history+r.server.log(), "s3cret")
	r.stld("check")
}

func TestSendEPP(t *testing.T) {
	t.Parallel()
	r, frames := newRegistry(t).serve(), epptest.NewFrames(t)
	page, err := os.ReadFile(filepath.Join(registrytest.Root(), "docs", "epp.md"))
	check(t, err)
	example := regexp.MustCompile("(?s)```xml\n(.*?)```").FindStringSubmatch(string(page))[1]
	send := func(run func(...string) string, as, text string) string {
		out := run("send", "epp", r.write("request.xml", text), "--registrar", as, "--server", r.addr["epp"])
		for _, reply := range regexp.MustCompile(`(?ms)^<epp .*?^</epp>`).FindAllString(out, -1) {
			frames.Add([]byte(reply))
		}
		return out
	}
	for broken, want := range map[string]string{
		example + "<epp>": "line 15", example + "stray": "text outside", "<!DOCTYPE epp>" + example: "DTD", "<!-- none -->": "no <epp>",
	} {
		contains(t, send(r.fails, "alpha", broken), "nothing was sent", want)
	}

	r.update("NOERROR", "alpha.tsig", `update add kiwi.example 3600 TXT "reserve"`)
	contains(t, send(r.fails, "beta", example), "<host:creData", "line 7: 2302 Object exists: kiwi.example is already reserved by registrar alpha")
	fromWindows := "\ufeff" + `<?xml version="1.0" encoding="UTF-16"?>` + strings.ReplaceAll(example, "\n", "\r\n")
	contains(t, send(r.stld, "alpha", fromWindows), "<domain:name>kiwi.example</domain:name>")
	r.delegates("kiwi", "alpha", "ns1.host.test")

	r.write("beta.password", r.read("alpha.password"))
	contains(t, send(r.fails, "beta", example), "cannot log in as beta: 2200")
	r.write("alpha.crt", r.read("beta.crt"))
	r.write("alpha.pem", r.read("beta.pem"))
	contains(t, send(r.fails, "alpha", example), "cannot log in as alpha: 2200", "certificate")
}
