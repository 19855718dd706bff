package tests

import (
	"strings"
	"testing"
)

func TestPortalWithCurl(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	r.update("NOERROR", "alpha.tsig", "update add kiwi.example 3600 NS ns.host.test.")
	curl := func(path string, args ...string) string {
		return run(t, r.dir, "", "curl", append(args, "-sSL", "--noproxy", "*", "--cacert", "ca.crt", "-b", "jar", "-c", "jar", "https://"+r.addr["https"]+path)...)
	}
	contains(t, curl("/?name=kiwi"), "ns.host.test")
	lacks(t, curl("/portal/names"), "kiwi")
	contains(t, curl("/portal/sign-in", "-i", "-d", "registrar=alpha&password="+strings.TrimSpace(r.read("alpha.password"))), "HttpOnly; Secure; SameSite=Strict", "Overview")
	contains(t, curl("/portal/names"), "kiwi.example")
}
