package tests

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"
)

const peerSecret = "c2VjcmV0LWZvci10aGUtYmVuY2htYXJrLW9ubHktMTI="

// contender makes a server from a zone file, and returns how to start it.
type contender func(r *registry, zone string) (launch func() *process)

func signAhead(r *registry, zone, format string) {
	run(r.t, r.dir, "", "dnssec-keygen", "-q", "-a", "ECDSAP256SHA256", "-f", "KSK", "example")
	run(r.t, r.dir, "", "dnssec-keygen", "-q", "-a", "ECDSAP256SHA256", "example")
	run(r.t, r.dir, "", "dnssec-signzone", "-q", "-P", "-S", "-3", "-", "-H", "0", "-A", "-O", format, "-f", "signed", "-o", "example", zone)
}

func benchKnot(r *registry, zone string) func() *process {
	r.write("conf", fmt.Sprintf(`
server:
  listen: %s
  rundir: %s
  udp-workers: 1
  tcp-workers: 1
  tcp-io-timeout: 0
database:
  storage: %[2]s
key:
  - id: alpha
    algorithm: hmac-sha256
    secret: %s
acl:
  - id: all
    key: alpha
    action: [update, transfer]
policy:
  - id: tld
    nsec3: on
    nsec3-opt-out: on
    nsec3-iterations: 0
    nsec3-salt-length: 0
    signing-threads: 2
zone:
  - domain: example
    file: %s
    zonefile-sync: -1
    dnssec-signing: on
    dnssec-policy: tld
    acl: all
`, at(r.addr["dns"]), r.dir, peerSecret, zone))
	return func() *process { return start(r.t, r.dir, "knotd", "-c", "conf") }
}

func benchBIND(r *registry, zone string) func() *process {
	signAhead(r, zone, "raw")
	r.write("conf", fmt.Sprintf(`
		options { directory "%s"; pid-file none; session-keyfile none; listen-on port %s { 127.0.0.1; }; listen-on-v6 { none; };
			recursion no; notify no; dnssec-validation no; check-integrity no; max-journal-size unlimited; update-quota 1000; };
		controls { };
		logging { category default { null; }; };
		%s
		zone example { type primary; file "signed"; masterfile-format raw; auto-dnssec maintain; allow-update { key alpha; }; allow-transfer { key alpha; }; };
	`, r.dir, portOf(r.addr["dns"]), r.read("alpha.tsig")))
	return func() *process { return start(r.t, r.dir, "named", "-f", "-n", "1", "-c", r.path("conf")) }
}

func benchNSD(r *registry, zone string) func() *process {
	signAhead(r, zone, "full")
	return func() *process {
		return r.nsd(r.addr["dns"], fmt.Sprintf("  name: example\n  zonefile: %s\n  provide-xfr: 127.0.0.1 alpha\nkey:\n  name: alpha\n  algorithm: hmac-sha256\n  secret: %q",
			r.path("signed"), peerSecret)).process
	}
}

// importing makes a registry that charges for each name.
func (r *registry) importing(zone string) *registry {
	r.stld("init", "--tld", "example")
	r.configure("[[prices]]\nregister = 8")
	r.stld("registrar", "add", "alpha", "--credit-limit", "1000000000")
	parts, _ := filepath.Glob(zone + ".part*")
	for _, part := range parts {
		r.stld("import", part, "--registrar", "alpha")
	}
	return r
}

func benchStld(r *registry, zone string) func() *process {
	os.Remove(r.path("alpha.tsig"))
	r.importing(zone)
	return func() *process { return r.serve().server }
}

// family lists a process and its descendants.
func family(pid string) []string {
	all := []string{pid}
	children, _ := os.ReadFile("/proc/" + pid + "/task/" + pid + "/children")
	for _, child := range strings.Fields(string(children)) {
		all = append(all, family(child)...)
	}
	return all
}

// total adds up the numbers that a pattern finds in one of each process's files.
func (p *process) total(file, pattern string) (sum float64) {
	for _, pid := range family(strconv.Itoa(p.Process.Pid)) {
		text, _ := os.ReadFile("/proc/" + pid + "/" + file)
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
			for _, number := range match[1:] {
				value, _ := strconv.ParseFloat(number, 64)
				sum += value
			}
		}
	}
	return sum
}

func (p *process) cpuSeconds() float64 { return p.total("stat", `\) (?:\S+ ){11}(\d+) (\d+)`) / 100 }

// megabytes leaves out mapped files, which the kernel can take back.
func (p *process) megabytes() float64 {
	return p.total("smaps_rollup", `Pss_(?:Anon|Shmem): +(\d+)`) / 1024
}

func (p *process) pin(b *testing.B, cores string) {
	for _, pid := range family(strconv.Itoa(p.Process.Pid)) {
		try(b, "", "", "taskset", "-a", "-p", "-c", cores, pid)
	}
}

func (r *registry) awaitSigned() {
	eventually(r.t, "it gives a signed answer", func() bool {
		reply, _, err := (&dns.Client{Timeout: 200 * time.Millisecond}).Exchange(new(dns.Msg).SetQuestion("example.", dns.TypeSOA).SetEdns0(1232, true), r.addr["dns"])
		return err == nil && len(reply.Answer) > 1
	})
}

// holdsSigned fails unless an AXFR has all these names, and BIND's verifier accepts it.
func (r *registry) holdsSigned(names []string) {
	run(r.t, r.dir, "", "bash", "-c", fmt.Sprintf("dig @127.0.0.1 -p %s -k alpha.tsig +noall +answer AXFR example > transferred", portOf(r.addr["dns"])))
	missing := map[string]bool{}
	for _, name := range names {
		missing[name+"."] = true
	}
	file, err := os.Open(r.path("transferred"))
	check(r.t, err)
	defer file.Close()
	for lines := bufio.NewScanner(file); lines.Scan(); {
		if fields := strings.Fields(lines.Text()); len(fields) > 3 && fields[3] == "DS" {
			delete(missing, fields[0])
		}
	}
	if len(missing) > 0 {
		r.t.Fatalf("%d acknowledged names are not in the zone", len(missing))
	}
	if *benchVerify {
		contains(r.t, run(r.t, r.dir, "", "dnssec-verify", "-o", "example", "transferred"), "Zone fully signed")
	}
}

func (r *registry) measureQueries(b *testing.B, server *process, queries string) {
	server.pin(b, "0")
	defer server.pin(b, "0,1")
	cpu := server.cpuSeconds()
	out := run(b, r.dir, "", "taskset", "-c", "1", "dnsperf", "-s", "127.0.0.1", "-p", portOf(r.addr["dns"]), "-d", queries, "-D", "-q", "200", "-b", "4096", "-l", "10")
	answered := 0.0
	for _, match := range regexp.MustCompile(`(?:NOERROR|NXDOMAIN) (\d+)`).FindAllStringSubmatch(out, -1) {
		count, _ := strconv.ParseFloat(match[1], 64)
		answered += count
	}
	b.ReportMetric(answered/(server.cpuSeconds()-cpu), "answers/cpu-s")
}

func (r *registry) measureUpdates(b *testing.B, sign signer, hold time.Duration, most int) []string {
	lone := newStream("lone", 20_000, sign).send(b, r.addr["dns"], 1, lasting(5*time.Second))
	b.ReportMetric(lone.ms(50), "lone-ms")
	many := newStream("many", most*int(hold.Seconds()), sign).send(b, r.addr["dns"], 100, lasting(hold))
	b.ReportMetric(many.rate(), "tsig/s")
	b.ReportMetric(many.ms(50), "tsig-p50-ms")
	b.ReportMetric(many.ms(99), "tsig-p99-ms")
	return append(lone.acked, many.acked...)
}

// BenchmarkPeers gives each server the same zone, queries and registrations, one after the other.
func BenchmarkPeers(b *testing.B) {
	patience = time.Hour
	dir, rng := b.TempDir(), rand.New(rand.NewPCG(2, 2))
	zone := writeZone(b, dir+"/zone")
	queries := writeLines(b, dir+"/queries", 2_000_000, func(out *bufio.Writer, i int) { fmt.Fprintln(out, queryName(i, rng), "A") })
	for _, name := range []string{"knot", "bind", "nsd", "stld"} {
		b.Run(name, func(b *testing.B) {
			r, began := newFolder(b), time.Now()
			r.write("alpha.tsig", fmt.Sprintf(`key "alpha" { algorithm hmac-sha256; secret %q; };`, peerSecret))
			launch := map[string]contender{"knot": benchKnot, "bind": benchBIND, "nsd": benchNSD, "stld": benchStld}[name](r, zone)
			server := launch()
			r.awaitSigned()
			b.ReportMetric(time.Since(began).Seconds(), "first-answer-s")
			r.measureQueries(b, server, queries)
			b.ReportMetric(server.megabytes(), "MB")

			key, secret := r.secret("alpha.tsig")
			cpu := server.cpuSeconds()
			// kdig prints every record, which can be gigabytes.
			transfer := fmt.Sprintf("kdig @127.0.0.1 -p %s -y hmac-sha256:%s:%s example AXFR | tail", portOf(r.addr["dns"]), key, secret)
			contains(b, run(b, r.dir, "", "bash", "-o", "pipefail", "-c", transfer), "Received")
			b.ReportMetric(server.cpuSeconds()-cpu, "axfr-cpu-s")

			var acked []string
			if name == "stld" {
				acked = r.measureUpdates(b, tsigSigner(b, key, secret), *benchHold, 15_000)
			} else if name != "nsd" {
				r.measureUpdates(b, tsigSigner(b, key, secret), 10*time.Second, 5000)
			}
			server.stop(syscall.SIGTERM)
			began = time.Now()
			launch()
			r.awaitSigned()
			b.ReportMetric(time.Since(began).Seconds(), "restart-s")
			if name == "stld" {
				signed := newStream("sig0", 10_000*int(benchHold.Seconds())/2, r.sig0Signer("alpha")).send(b, r.addr["dns"], 100, lasting(*benchHold/2))
				b.ReportMetric(signed.rate(), "sig0/s")
				r.holdsSigned(append(acked, signed.acked...))
			}
		})
	}
}

// BenchmarkDisk says how long this disk takes to sync a page, which a commit does twice.
func BenchmarkDisk(b *testing.B) {
	file, err := os.Create(b.TempDir() + "/file")
	check(b, err)
	defer file.Close()
	var syncs latencies
	for range 1000 {
		start := time.Now()
		file.WriteAt(make([]byte, 4096), 0)
		check(b, file.Sync())
		syncs = append(syncs, time.Since(start))
	}
	b.ReportMetric(syncs.ms(50), "sync-ms")
}
