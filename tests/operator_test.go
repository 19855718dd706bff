package tests

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// get asks the metrics port, and returns the status and the body.
func (r *registry) get(path string) string {
	r.t.Helper()
	reply, err := (&http.Client{Timeout: patience}).Get("http://" + r.addr["metrics"] + path)
	check(r.t, err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	check(r.t, err)
	return reply.Status + "\n" + string(body)
}

func TestTheSandboxsCommandsWorkWhenPasted(t *testing.T) {
	t.Parallel()
	r := newFolder(t)
	r.server = start(t, r.dir, binary, append([]string{"sandbox"}, r.listenFlags()...)...)
	r.server.await(t, "Serving until Ctrl-C")
	contains(t, r.server.log(), "kiwi.example is free", "is reserved, with registrar alpha", "is active", "owner@kiwi.example")
	_, commands, _ := strings.Cut(r.server.log(), "Paste these")
	var out string
	for _, command := range regexp.MustCompile(`(?m)^  (.*)`).FindAllStringSubmatch(commands, -1) {
		out += run(t, r.dir, "", "bash", "-c", command[1])
	}
	contains(t, out, "owner@lime.example", "confirm by beta", `"status=reserved"`, "fully validated", "Domain Name: kiwi.example")
	r.server.stop(syscall.SIGINT)
	again := start(t, r.dir, binary, append([]string{"sandbox"}, r.listenFlags()...)...)
	again.await(t, "Serving until Ctrl-C")
	lacks(t, again.log(), "Made a registry", "RESERVE")
}

func TestMonitoring(t *testing.T) {
	t.Parallel()
	r, nobody := newRegistry(t).serve(), freeAddress(t)
	r.stld("secondary", "add", nobody)
	r.update("NOERROR", "alpha.tsig", `update add kiwi.example 300 TXT "reserve"`)
	r.update("YXDOMAIN", "beta.tsig", `update add kiwi.example 300 TXT "reserve"`)
	contains(t, r.get("/healthz"), "200 OK ok")
	metrics := r.get("/metrics")
	contains(t, metrics, `stld_updates_total{door="dns",outcome="ok"} 1`, `stld_update_seconds_count{door="dns"} 2`, "stld_names 1",
		`stld_secondary_up{secondary="`+nobody+`",zone="example"} 0`)
	manual, err := os.ReadFile("../docs/monitoring.md")
	check(t, err)
	for _, name := range regexp.MustCompile(`stld_[a-z_]+`).FindAllString(string(manual), -1) {
		if name != "stld_secondary_lag_versions" { // a secondary that is down has none
			contains(t, metrics, name)
		}
	}
	status, _ := try(t, r.dir, "", binary, "status")
	contains(t, status, "the secondary "+nobody+" does not answer")
}

func TestExportIsVerifiedByOthers(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	s := r.session("dns", "alpha")
	check(t, s.register("kiwi.example"))
	r.write("zone", r.stld("export", "--signature", "zone.sig"))
	contains(t, r.read("zone"), "IN ZONEMD", "1 delegation")
	contains(t, run(t, r.dir, "", "ldns-verify-zone", "-Z", "zone"), "Zone is verified")
	gpg := r.gnupg()
	run(t, r.dir, "", "gpg", append(gpg, "--import", "registry.asc")...)
	contains(t, run(t, r.dir, "", "gpg", append(gpg, "--verify", "zone.sig", "zone")...), "Good signature")

	since := regexp.MustCompile(`--since (\d+)`).FindStringSubmatch(r.stld("export", "--csv"))[1]
	check(t, s.register("lime.example"))
	later := r.stld("export", "--since", since)
	contains(t, later, "lime.example")
	lacks(t, later, "kiwi.example")
}

func TestASignedZoneMovesInWithItsKeys(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	ksk := strings.TrimSpace(run(t, r.dir, "", "dnssec-keygen", "-q", "-a", "ED25519", "-f", "KSK", "example"))
	zsk := strings.TrimSpace(run(t, r.dir, "", "dnssec-keygen", "-q", "-a", "ED25519", "example"))
	r.write("zone", "$TTL 1h\n@ SOA ns.nic root 77 1 1 1 1\n@ NS ns.nic\nns.nic A 127.0.0.1\nkiwi NS ns.host.test.\nkiwi DS "+someDS+"\n")
	run(t, r.dir, "", "dnssec-signzone", "-q", "-S", "-o", "example", "zone")
	ds := strings.Fields(run(t, r.dir, "", "dnssec-dsfromkey", "-2", ksk))
	r.write("anchor", fmt.Sprintf("trust-anchors { example static-ds %s %q; };", strings.Join(ds[3:6], " "), ds[6]))

	r.write("wrong.key", r.read(ksk+".key"))
	r.write("wrong.private", r.read(zsk+".private"))
	contains(t, r.fails("import", "zone.signed", "--registrar", "alpha", "--adopt-key", "wrong.key"), "does not work")
	r.stld("import", "zone.signed", "--registrar", "alpha", "--adopt-key", ksk+".private", "--adopt-key", zsk+".key")
	contains(t, r.serve().delv("kiwi.example", "DS"), someDS)
	contains(t, r.delv("kiwi._owner.example", "TXT"), "registrar=alpha")
	r.stld("check")
}

func TestACertificateIsReplacedWhileServing(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	issue := func(name string) {
		run(t, r.dir, "", "openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN="+name, "-keyout", "stld-data/tls.key", "-out", "stld-data/tls.crt")
	}
	r.configure("tls_certificate = 'tls.crt'\ntls_key = 'tls.key'")
	issue("first")
	r.serve()
	for _, name := range []string{"first", "second"} {
		eventually(t, "it shows the "+name, func() bool {
			out, _ := try(t, r.dir, "", "openssl", "s_client", "-connect", r.addr["https"])
			return strings.Contains(out, name)
		})
		issue("second")
	}
}

// Each command gives the same result whether the server runs or not.
func TestOperatorsCommands(t *testing.T) {
	t.Parallel()
	for _, serving := range []bool{false, true} {
		r := newRegistry(t)
		r.configure("[[prices]]\nregister = 8\nrenew = 8")
		r.stld("registrar", "deposit", "alpha", "20")
		check(t, r.serve().session("dns", "alpha").register("kiwi.example"))
		if info, err := os.Stat(r.path("stld-data/run")); err != nil || info.Mode().Perm() != 0o700 {
			t.Fatalf("the socket's folder: %v, %v", info, err)
		}
		if !serving {
			r.server.stop(syscall.SIGTERM)
		}
		month := time.Now().UTC().Format("2006-01")
		for _, step := range [][2]string{
			{"invoice --month " + month, "kiwi.example"}, {"invoice --csv --month " + month, "-8.00"}, {"registrar show alpha", "12.00"},
			{"name hold kiwi.example", ""}, {"show kiwi.example --json", `"hold"`}, {"name unhold kiwi.example", ""},
			{"name transfer kiwi.example beta", ""}, {"registrar messages beta", "kiwi.example"}, {"registrar move beta alpha", ""},
			{"registrar suspend beta", ""}, {"registrar list", "suspended"}, {"registrar resume beta", ""},
			{"name delete kiwi.example", ""}, {"history kiwi.example", "delete by"}, {"dnssec roll ksk", "publish CDS"}, {"check", "1 name"},
		} {
			contains(t, r.stld(strings.Fields(step[0])...), step[1])
		}
	}
}

func TestRotationKeepsBothCredentialsUntilRevoked(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	r.stld("registrar", "rotate", "alpha", "--out", "new")
	for i, key := range []string{"alpha.tsig", "alpha.private", "new/alpha.tsig", "new/alpha.private"} {
		r.update("NOERROR", key, fmt.Sprintf(`update add n%d.example 300 TXT "reserve"`, i))
	}
	r.stld("registrar", "rotate", "alpha", "--revoke-old")
	r.update("NOTAUTH", "alpha.private", "update delete n0.example")
	r.update("NOERROR", "new/alpha.tsig", "update delete n0.example")
	contains(t, r.stld("history", "n1.example"), "verifies")
	secrets, _ := filepath.Glob(r.path("new/alpha.[ptx]*"))
	for _, path := range secrets {
		if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
			t.Errorf("%s has the mode %s", path, info.Mode())
		}
	}
}

func TestErrorsNameTheThingAndTheNextStep(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	for command, want := range map[string]string{
		"serve --dir nowhere":        `stld: no registry in nowhere hint: create one with "stld init --tld example"`,
		"init --tld test":            "already holds a registry hint: name another folder",
		"registrar show nobody":      `"nobody" hint: "stld registrar list"`,
		"registrar add a":            "3 to 16",
		"registrar add alpha":        "alpha",
		"show":                       "NAME is missing hint: usage is",
		"cluster invite":             "not a cluster hint:",
		"cluster join x --addr a:1":  "already holds a registry",
		"dnssec roll --ds-published": "no rollover is waiting",
	} {
		contains(t, r.fails(strings.Fields(command)...), want)
	}
	r.configure("\nhold_maximum = 5")
	contains(t, r.fails("status"), `stld.toml:2: unknown setting "hold_maximum"`)
}
