package tests

import (
	"os"
	"slices"
	"strings"
	"testing"
)

const oldZone = `$ORIGIN example.
$TTL 1d
@ SOA ns1.nic hostmaster.nic ( 2026010100 30m 15m 1w 60 )
  NS ns1.nic
  MX 10 ns1.nic
  TXT "two words; and more" "\"quoted\""
ns1.nic A 127.0.0.1
*.wild.nic CNAME ns1.nic
Kiwi 2h NS ns.kiwi
  2h DS ` + someDS + `
ns.kiwi AAAA 2001:db8::1
shop.co NS ns.kiwi
$GENERATE 8-11 n${0,2} NS ns$.host.test.
$GENERATE 15-16 ${0,3,n}.nic MX "1 m${1,0,x}.test."
`

// unsigned returns a registry's records, but for those that differ between two registries with the same data.
func (r *registry) unsigned() []string {
	return slices.DeleteFunc(recordsIn(r.stld("export")), func(line string) bool {
		return strings.HasPrefix(line, "_owner") || slices.Contains([]string{"SOA", "RRSIG", "NSEC3", "DNSKEY", "CDS", "CDNSKEY", "KEY", "ZONEMD"}, strings.Fields(line)[3])
	})
}

func TestZoneFilesAsOtherToolsWriteThem(t *testing.T) {
	t.Parallel()
	r, blank := newRegistry(t), t.TempDir()
	check(t, os.CopyFS(blank, os.DirFS(r.dir)))
	contains(t, r.stld("import", r.write("old.zone", oldZone), "--registrar", "alpha", "--dry-run"), "would import 6 delegations")
	contains(t, r.stld("import", "old.zone", "--registrar", "alpha"), "whose serial is 2026010101")
	want := r.unsigned()
	r.serve()
	compiled := run(t, r.dir, "", "named-compilezone", "-q", "-i", "none", "-o", "-", "example", "old.zone")
	r.write("compiled.zone", compiled)
	for tool, text := range map[string]string{
		"named-compilezone": compiled,
		"relative":          run(t, r.dir, "", "named-compilezone", "-q", "-i", "none", "-s", "relative", "-o", "-", "example", "old.zone"),
		"ldns-read-zone":    run(t, r.dir, "", "ldns-read-zone", "compiled.zone"),
		"dig":               r.dig("-k", "alpha.xfr", "+split=56", "AXFR", "example"),
		"dig +multiline":    r.dig("-k", "alpha.xfr", "+split=44", "+multiline", "AXFR", "example"),
		"kdig":              r.kdig("alpha.xfr", "AXFR", "example"),
		"gzip":              run(t, r.dir, oldZone, "gzip"),
	} {
		other := newFolder(t)
		check(t, os.CopyFS(other.dir, os.DirFS(blank)))
		other.stld("import", other.write("zone", text), "--registrar", "alpha")
		if got := other.unsigned(); !slices.Equal(got, want) {
			t.Errorf("the file from %s gave:\n%s\n\nand not:\n%s", tool, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
	contains(t, r.fails("import", r.write("cut.zone", "fig 60 NS a.test.\nfig DS 1 13"), "--registrar", "alpha"), "cut.zone:2: ")
	contains(t, r.dig("fig.example"), "NXDOMAIN")
}

func (r *registry) kdig(keyFile string, args ...string) string {
	r.t.Helper()
	key, secret := r.secret(keyFile)
	return run(r.t, r.dir, "", "kdig", append([]string{"@127.0.0.1", "-p", portOf(r.addr["dns"]), "-y", "hmac-sha256:" + key + ":" + secret}, args...)...)
}

func TestOperatorsRecords(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	r.stld("record", "add", "_dmarc.example", "TXT", "v=DMARC1;p=reject", "two words")
	r.stld("record", "add", "www.example 60 CNAME bücher.test", "example NS ns2.nic.example", "ns2.nic.example A 127.0.0.2")
	contains(t, r.dig("NS", "example"), "ns2.nic.example. 3600 IN A 127.0.0.2")
	contains(t, r.delv("_dmarc.example", "TXT"), `"v=DMARC1;p=reject" "two words"`)
	contains(t, r.stld("record", "list"), "www.example. 60 IN CNAME xn--bcher-kva.test.")
	r.update("REFUSED", "alpha.tsig", "update add www.example 3600 NS a.test.")
	contains(t, r.fails("record", "add", "www.example", "A", "192.0.2"), "is not one record")
	contains(t, r.fails("record", "add", "example", "SOA", "a.", "b.", "1", "2", "3"), "is not one record")
	contains(t, r.fails("record", "add", "$INCLUDE", "alpha.tsig"), "is not one record")
	r.stld("record", "delete", "www.example")
	r.update("NOERROR", "alpha.tsig", "update add www.example 3600 NS a.test.")
}
