package tests

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/registrytest"
)

// verified returns the path of a zone's AXFR, once two other implementations have accepted its signatures and its chain.
func (r *registry) verified(origin string) string {
	r.t.Helper()
	transfer := r.dig("-k", "alpha.xfr", "AXFR", origin)
	lacks(r.t, transfer, "WARNING", "Couldn't verify", "failed")
	path := r.write("axfr.zone", strings.Join(recordsIn(transfer), "\n")+"\n")
	contains(r.t, run(r.t, r.dir, "", "ldns-verify-zone", path), "Zone is verified and complete")
	contains(r.t, run(r.t, r.dir, "", "dnssec-verify", "-o", origin, path), "Zone fully signed")
	return path
}

// gist is what two servers must agree on. NSD adds the zone's NS set to an answer, which is optional.
func gist(reply *dns.Msg) string {
	sections := [][]dns.RR{reply.Answer, slices.DeleteFunc(reply.Ns, func(rr dns.RR) bool {
		sig, _ := rr.(*dns.RRSIG)
		return reply.Authoritative && (rr.Header().Rrtype == dns.TypeNS || sig != nil && sig.TypeCovered == dns.TypeNS)
	})}
	if !reply.Authoritative {
		sections = append(sections, reply.Extra)
	}
	var lines []string
	for i, section := range sections {
		for _, rr := range section {
			if rr.Header().Rrtype != dns.TypeOPT {
				lines = append(lines, fmt.Sprint(i, " ", strings.ToLower(rr.String())))
			}
		}
	}
	slices.Sort(lines)
	return fmt.Sprintf("%s aa=%t\n%s", dns.RcodeToString[reply.Rcode], reply.Authoritative, strings.Join(lines, "\n"))
}

// agreesWithNSD loads NSD with the AXFR, and asks both about every so many of its names, and those around them.
func (r *registry) agreesWithNSD(origin string, every int) {
	t := r.t
	nsd := r.nsd(freeAddress(t), fmt.Sprintf("  name: %q\n  zonefile: %q", origin, r.verified(origin)))
	nsd.await(t, "nsd started")
	var owners []string
	for line := range strings.Lines(r.read("axfr.zone")) {
		owners = append(owners, strings.Fields(line)[0])
	}
	names := []string{dns.Fqdn(origin)}
	for i, owner := range slices.Compact(owners) {
		label, parent, _ := strings.Cut(owner, ".")
		// NSD adds a needless NSEC3 for a wildcard's own name, and leaves needed ones out under an NSEC3's name (RFC 5155, 7.2.8).
		switch {
		case i%every != 0, label == "_owner", owner == names[0]:
		case label == "*":
			names = append(names, "a."+owner, "a."+parent, "a.b."+parent, parent)
		case len(label) == 32:
			names = append(names, owner)
		default:
			names = append(names, owner, "a."+owner, "a.b."+owner, "0"+owner, dns.Fqdn(strings.TrimPrefix(parent, "*.")))
		}
	}
	slices.Sort(names)
	client := &dns.Client{Net: "tcp", Timeout: patience}
	var conns [2]*dns.Conn
	for i, address := range []string{r.addr["dns"], nsd.addr} {
		conn, err := client.Dial(address)
		check(t, err)
		defer conn.Close()
		conns[i] = conn
	}
	differences := 0
	for _, name := range slices.Compact(names) {
		for _, kind := range []uint16{dns.TypeA, dns.TypeNS, dns.TypeDS, dns.TypeTXT, dns.TypeSOA, dns.TypeCNAME, dns.TypeNSEC, dns.TypeDNSKEY} {
			for _, secure := range []bool{false, true} {
				var gists [2]string
				for i, conn := range conns {
					reply, _, err := client.ExchangeWithConn(new(dns.Msg).SetQuestion(name, kind).SetEdns0(1232, secure), conn)
					check(t, err)
					gists[i] = gist(reply)
				}
				if gists[0] != gists[1] {
					t.Errorf("for %s %s with DO=%t, we say:\n%s\nand NSD says:\n%s", name, dns.Type(kind), secure, gists[0], gists[1])
					if differences++; differences == 5 {
						t.FailNow()
					}
				}
			}
		}
	}
}

func TestTheRootZone(t *testing.T) {
	t.Parallel()
	file := registrytest.Shared(t, "zones/root-2026073102.zone")
	r := newRegistry(t, "--tld", ".")
	contains(t, r.stld("import", file, "--registrar", "alpha"), "imported 1438 delegations")
	r.serve().agreesWithNSD(".", 150)
	served := strings.Split(strings.ToLower(r.read("axfr.zone")), "\n")
	slices.Sort(served)
	for _, line := range recordsIn(strings.ToUpper(run(t, r.dir, "", "ldns-read-zone", file))) {
		if _, found := slices.BinarySearch(served, strings.ToLower(line)); !found && slices.Contains([]string{"NS", "DS", "A", "AAAA"}, strings.Fields(line)[3]) {
			t.Fatalf("%s is not served", line)
		}
	}
}

func TestEachDenialIsAsNSDsAndValidates(t *testing.T) {
	t.Parallel()
	for _, denial := range []string{"nsec3-optout", "nsec3", "nsec"} {
		t.Run(denial, func(t *testing.T) {
			t.Parallel()
			r := newRegistry(t, "--tld", "example", "--denial", denial)
			r.stld("import", r.write("old.zone", oldZone+"*.any.nic TXT any\n*.gone.nic CNAME free\nb.*.empty.nic A 192.0.2.1\ncut.nic CNAME www.kiwi\n"), "--registrar", "alpha")
			r.serve().update("NOERROR", "alpha.tsig", `update add held.example 3600 TXT "reserve"`)
			r.agreesWithNSD("example", 1)

			resolver := r.unbound()
			for question, want := range map[string]string{
				"held.example TXT": "status=reserved", "held.example A": "NOERROR", "kiwi.example DS": someDS, "nic.example A": "NOERROR",
				"a.wild.nic.example A": "127.0.0.1", "a.any.nic.example A": "NOERROR", "free.example A": "NXDOMAIN", "a.gone.nic.example A": "NXDOMAIN",
				"*.any.nic.example A": "NOERROR", "a.empty.nic.example A": "NOERROR",
				"n08.example DS": "NOERROR", "kiwi._owner.example TXT": "registrar=alpha", "kiwi._owner.example A": "NOERROR",
				"co._owner.example TXT": "NOERROR", "a.free._owner.example TXT": "NXDOMAIN",
			} {
				out := run(t, r.dir, "", "dig", append([]string{"@127.0.0.1", "-p", portOf(resolver.addr), "+nosplit", "+timeout=30"}, strings.Fields(question)...)...)
				// A proof that rests on opt-out is checked too, but cannot be called authentic (RFC 5155, 9.2).
				if contains(t, out, want); denial != "nsec3-optout" || strings.Contains(question, "_owner") || strings.HasPrefix(question, "held") {
					contains(t, out, " ad;")
				}
			}
		})
	}
}

// unbound starts a validating resolver that can ask only the master.
func (r *registry) unbound() *peer {
	r.t.Helper()
	address := freeAddress(r.t)
	p := r.startPeer(address, fmt.Sprintf(`
server:
  interface: %s
  outgoing-interface: 127.0.0.1
  do-ip6: no
  username: ""
  chroot: ""
  directory: "DIR"
  pidfile: ""
  use-syslog: no
  val-log-level: 2
  do-not-query-localhost: no
  trust-anchor-signaling: no
  trust-anchor: %q
  local-zone: "." refuse
  local-zone: "example." transparent
stub-zone:
  name: "."
  stub-addr: %s
stub-zone:
  name: "example"
  stub-addr: %[3]s
stub-zone:
  name: "_owner.example"
  stub-addr: %[3]s
`, at(address), recordsIn(r.stld("dnssec", "ds"))[0], at(r.addr["dns"])), "unbound", "-d")
	p.await(r.t, "start of service")
	return p
}

func TestIPv6(t *testing.T) {
	t.Parallel()
	secondary, err := net.ListenPacket("udp", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6")
	}
	defer secondary.Close()
	r := newRegistry(t)
	port := portOf(r.addr["dns"])
	r.serve("--dns", r.addr["dns"]+",[::1]:"+port)
	run(t, r.dir, "server ::1 "+port+"\nupdate add kiwi.example 300 TXT reserve\nsend\n", "nsupdate", "-k", "alpha.private")
	for _, transport := range []string{"+notcp", "+tcp"} {
		contains(t, run(t, r.dir, "", "dig", "@::1", "-p", port, transport, "TXT", "kiwi.example"), "status=reserved", "(good)")
	}
	r.stld("secondary", "add", secondary.LocalAddr().String())
	check(t, secondary.SetReadDeadline(time.Now().Add(patience)))
	_, _, err = secondary.ReadFrom(make([]byte, dns.MinMsgSize))
	check(t, err)
	contains(t, run(t, r.dir, "", "dig", "@::1", "-p", port, "AXFR", "example"), "status=reserved")
	contains(t, r.dig("AXFR", "example"), "Transfer failed")
}
