package zone

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"
	"golang.org/x/text/encoding/unicode"

	"github.com/shared-tld/stld/internal/dnsname"
)

// read returns a file's records, or its error. Beside it lie some files to include.
func read(t *testing.T, text string) string {
	dir := t.TempDir()
	os.Mkdir(filepath.Join(dir, "sub"), 0o700)
	for name, data := range map[string]string{"zone": text, "sub/one": "\ufeff$INCLUDE two\r\n", "sub/one (2)": "$INCLUDE two", "sub/two": "@ NS ns\r\nns A 192.0.2.1"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	records, err := ReadFile(filepath.Join(dir, "zone"), dnsname.MustParse("example"), nil)
	if err != nil {
		return strings.ReplaceAll(err.Error(), dir+"/", "")
	}
	return strings.NewReplacer(".example.", "", " IN", "").Replace(fmt.Sprint(records))
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Write([]byte(text))
	w.Close()
	return out.String()
}

const clean = "kiwi.example. 86400 IN NS ns.kiwi.example.\nns.kiwi.example. 86400 IN A 192.0.2.1\n"

func TestFormsOfOneFile(t *testing.T) {
	t.Parallel()
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for _, text := range []string{
		clean, "\ufeff" + clean, wide, zipped(wide), strings.ToUpper(clean), strings.ToLower(clean), strings.TrimSpace(clean),
		strings.ReplaceAll(clean, "\n", "\r\n \t\r\n"), strings.ReplaceAll(clean, " ", "\t"), "; Gr\xfc\xdfe\n" + clean, clean + "\ufeff" + clean,
		"$ttl 1D\nns.kiwi A 192.0.2.1\n$origin kiwi\n@ NS (\n ns ; the only one\n)\n",
		"kiwi IN 23h60m NS ns.kiwi\nns.kiwi A 192.0.2.1\n",
		"kiwi 1w NS ns.kiwi\n" + clean,
		"$TTL 1d\n$INCLUDE sub/one kiwi\n",
		"$TTL 1d\n$INCLUDE \"sub/one (2)\" kiwi.example. ; as BIND allows\n",
		clean + "@ TYPE65534 \\# 5 0D00010001\n@ NSEC kiwi NS\n@ DNSKEY 256 3 13 AA==\n",
		clean + "xfr.alpha. 0 ANY TSIG hmac-sha256. 1 300 32 AA== 1 NOERROR 0\n",
		"xfr.alpha. 0 ANY TSIG hmac-sha256. 1 300 32 (\n AA==\n AA== ) 1 NOERROR 0\n" + clean,
	} {
		if got := read(t, text); got != "[kiwi 86400 NS ns.kiwi ns.kiwi 86400 A 192.0.2.1]" {
			t.Errorf("%q gave %s", text, got)
		}
	}
}

func TestReadFile(t *testing.T) {
	t.Parallel()
	const soa = "@ SOA a. b. 1 2 3 4 55\n"
	for text, want := range map[string]string{
		soa + "a NS b.\n" + soa:                       "[example. 55 SOA a. b. 1 2 3 4 55 a 55 NS b.]",
		"$ORIGIN bücher\n@ 60 CNAME müller":           "[xn--bcher-kva 60 CNAME xn--mller-kva.xn--bcher-kva]",
		"$TTL 77\n$GENERATE 1-3/2 n$ NS a${9,3}.":     "[n1 77 NS a010. n3 77 NS a012.]",
		`$generate 26-26 ${0,0,x} 60 MX "1 ${0,3,n}"`: "[1a 60 MX 1 a.1]",
		`$GENERATE 1-1 \$$ 60 TXT "\"a; $$\"" ; note`: `[$1 60 TXT "a; $"]`,

		"":                                               "zone holds no records",
		"a NS b.":                                        "zone:1: the record has no TTL",
		"\na.test. 60 NS b.":                             "zone:2: a.test is not in the zone example",
		"a 60 CH A 192.0.2.1":                            "zone:1: only class IN",
		"a 60 TXT Gr\xfc\xdfe":                           "zone:1: bad TXT record: the text is not UTF-8",
		"b\xfccher 60 NS b.":                             "zone:1: bad NS record: the text is not UTF-8",
		"My zone\n" + clean:                              "zone:1: ",
		clean + "a 60 NS":                                "zone:3: ",
		clean + "a 60 NS ":                               "zone:3: ",
		clean + "a 60":                                   "zone:3: ",
		clean + "a":                                      "zone:3: ",
		clean + "a 60 DS 1 13 2 0123":                    "zone:3: bad DS",
		clean + "@ SOA a. b. ( 1 2 3":                    "zone:3: ",
		clean + "@ SOA a. b. 1 2 3":                      "zone:3: ",
		clean + `a TXT "open`:                            "zone:3: ",
		zipped(clean)[:50]:                               "unexpected EOF",
		"\x00\x00\x00\x02\x00\x00\x00\x01":               "raw format",
		soa + "@ SOA a. b. 2 2 3 4 55":                   "zone:2: this SOA differs",
		"a 60 CNAME b\na CNAME c":                        "more than one CNAME",
		"$INCLUDE zone":                                  "too deeply nested",
		"$INCLUDE missing":                               "no such file",
		"$INCLUDE sub/one":                               "sub/two:1: the record has no TTL",
		"$GENERATE 1-9 n$ 60 NS a.\nb A x":               `zone:2: bad A A: "x"`,
		"$GENERATE 2-1 n$ 60 NS a.":                      "zone:1: the range",
		"$GENERATE 1-2 n${x} 60 NS a.":                   "zone:1: a modifier",
		"$GENERATE 0-1000000 n$ 60 NS a.":                "zone:1: a file generates at most 1000000",
		"$GENERATE 1-2 " + strings.Repeat("$", 1025):     "at most 1024 bytes",
		"a TXT " + strings.Repeat("x", maxLine):          "zone:1: a line holds at most 256 KiB",
		"a TXT (" + strings.Repeat("xxx\n", maxRecord/4): "a record 1024 KiB",
	} {
		if got := read(t, text); !strings.Contains(got, want) {
			t.Errorf("%.200q gave %.200s, not %s", text, got, want)
		}
	}
}

func TestTooManyRecords(t *testing.T) {
	rr, _ := dns.NewRR("a. 60 A 192.0.2.1")
	almostFull := reading{room: 1}
	if first, second := almostFull.add(rr), almostFull.add(rr); first != nil || second == nil {
		t.Fatal(first, second)
	}
}

func FuzzReadFile(f *testing.F) {
	f.Add(clean + "$TTL 1d\n$GENERATE 1-2 n${1,2,n} MX \"1 a$\"\n@ SOA a b ( 1 2\n3 4 5 )\n")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToUpper(text), "INCLUDE") {
			return // it would name the machine's files
		}
		path := filepath.Join(t.TempDir(), "zone")
		os.WriteFile(path, []byte(text), 0o600)
		records, _ := ReadFile(path, dnsname.MustParse("example"), nil)
		var written strings.Builder
		for _, r := range records {
			fmt.Fprintln(&written, r)
		}
		if len(records) > 0 && read(t, text) != read(t, written.String()) {
			t.Fatalf("%s was written as %s", read(t, text), read(t, written.String()))
		}
	})
}
