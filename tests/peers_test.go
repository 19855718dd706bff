package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

// peer is another vendor's nameserver, at a loopback address.
type peer struct {
	*process
	addr string
}

// at writes an address as Knot, NSD and unbound do.
func at(address string) string { return strings.Replace(address, ":", "@", 1) }

// startPeer runs a daemon in a folder of its own, with settings in which DIR stands for that folder.
func (r *registry) startPeer(address, settings, program string, args ...string) *peer {
	r.t.Helper()
	dir, err := os.MkdirTemp("", program) // short enough for a Unix socket
	check(r.t, err)
	r.t.Cleanup(func() { os.RemoveAll(dir) })
	path := filepath.Join(dir, "conf")
	check(r.t, os.WriteFile(path, []byte(strings.ReplaceAll(settings, "DIR", dir)), 0o600))
	return &peer{start(r.t, dir, program, append(args, "-c", path)...), address}
}

// named starts BIND at an address, as a secondary of example that signs with alpha.xfr. Its primaries are
// r unless others are given. It is told of changes after "secondary add ADDRESS --registrar alpha".
func (r *registry) named(address string, primaries ...string) *peer {
	r.t.Helper()
	if len(primaries) == 0 {
		primaries = []string{r.addr["dns"]}
	}
	key, _ := r.secret("alpha.xfr")
	var list string
	for _, primary := range primaries {
		list += fmt.Sprintf("127.0.0.1 port %s key %q; ", portOf(primary), key)
	}
	return r.startPeer(address, fmt.Sprintf(`%s
		options {
			directory "DIR"; pid-file none; session-keyfile none;
			listen-on port %s { 127.0.0.1; }; listen-on-v6 { none; };
			recursion no; notify no; dnssec-validation no; allow-transfer { 127.0.0.1; };
			min-refresh-time 1; max-refresh-time 600; min-retry-time 1; max-retry-time 1;
		};
		controls { };
		zone "example" { type secondary; file "example.zone"; primaries { %s}; };
	`, r.read("alpha.xfr"), portOf(address), list), "named", "-g", "-4", "-n", "1")
}

// knotd starts Knot as a secondary of example that signs with a key file.
func (r *registry) knotd(address, keyFile string) *peer {
	r.t.Helper()
	key, secret := r.secret(keyFile)
	return r.startPeer(address, fmt.Sprintf(`
server:
  rundir: DIR
  listen: %s
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
log:
  - target: stderr
    any: info
database:
  storage: DIR
key:
  - id: %[2]s
    algorithm: hmac-sha256
    secret: %s
remote:
  - id: master
    address: %s
    key: %[2]s
acl:
  - id: master
    key: %[2]s
    action: notify
  - id: test
    address: 127.0.0.1
    action: transfer
zone:
  - domain: example
    storage: DIR
    master: master
    acl: [master, test]
`, at(address), key, secret, at(r.addr["dns"])), "knotd")
}

// nsd starts NSD with one zone, whose clause is given.
func (r *registry) nsd(address, zone string) *peer {
	r.t.Helper()
	return r.startPeer(address, fmt.Sprintf(`
server:
  ip-address: %s
  username: ""
  chroot: ""
  database: ""
  zonesdir: "DIR"
  pidfile: ""
  zonelistfile: "DIR/zones"
  xfrdfile: "DIR/xfrd"
  xfrdir: "DIR"
  xfrd-reload-timeout: 0
  verbosity: 2
  rrl-ratelimit: 0
remote-control:
  control-enable: no
zone:
  provide-xfr: 127.0.0.1 NOKEY
%s
`, at(address), zone), "nsd", "-d")
}

// serialAt returns the serial of example at a server, or zero if it gives none.
func serialAt(address string) uint32 {
	reply, _, err := (&dns.Client{Net: "tcp", Timeout: 5 * time.Second}).Exchange(new(dns.Msg).SetQuestion("example.", dns.TypeSOA), address)
	if err == nil && len(reply.Answer) > 0 {
		if soa, ok := reply.Answer[0].(*dns.SOA); ok {
			return soa.Serial
		}
	}
	return 0
}

// recordsIn returns the lines of dig's output that hold a zone's records, sorted and without repeats.
func recordsIn(transfer string) []string {
	var records []string
	for line := range strings.Lines(transfer) {
		if fields := strings.Fields(line); len(fields) > 4 && fields[2] == "IN" && line[0] != ';' {
			records = append(records, strings.ToLower(fields[0])+" "+strings.Join(fields[1:], " "))
		}
	}
	slices.Sort(records)
	return slices.Compact(records)
}

// followedBy waits until a secondary has the serial of r, and fails unless it then has the same records.
func (r *registry) followedBy(p *peer) {
	r.t.Helper()
	var ours, theirs []string
	eventually(r.t, filepath.Base(p.Path)+" has the master's serial", func() bool {
		serial := serialAt(r.addr["dns"])
		if serial == 0 || serialAt(p.addr) != serial {
			return false
		}
		ours = recordsIn(r.dig("-k", "alpha.xfr", "AXFR", "example"))
		theirs = recordsIn(run(r.t, r.dir, "", "dig", "@127.0.0.1", "-p", portOf(p.addr), "+nosplit", "AXFR", "example"))
		return serialAt(r.addr["dns"]) == serial
	})
	if len(ours) == 0 || !slices.Equal(ours, theirs) {
		r.t.Fatalf("the master has:\n%s\n\nbut %s has:\n%s", strings.Join(ours, "\n"), p.Path, strings.Join(theirs, "\n"))
	}
}
