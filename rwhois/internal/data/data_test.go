package data

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/line"
	"github.com/shared-tld/stld/rwhois/internal/query"
)

var quiet = slog.New(slog.DiscardHandler)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// write makes files from pairs of a name and a text, and returns the path of the last.
func write(t testing.TB, dir string, pairs ...string) (path string) {
	for ; len(pairs) > 0; pairs = pairs[2:] {
		path = filepath.Join(dir, pairs[0])
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(t, os.WriteFile(path, []byte(pairs[1]), 0o600))
	}
	return path
}

// dump shows each record on a line, without the base attributes but for those named.
func dump(s *Source, base ...string) string {
	var lines []string
	for o := range s.Transfer(noArea) {
		text := o.Class.Name
		for _, f := range o.Fields {
			if !f.Required || strings.Contains(strings.Join(base, " "), f.Name) {
				text += "|" + strings.ToLower(f.Name) + "=" + f.Value
			}
		}
		lines = append(lines, text)
	}
	return strings.Join(lines, "\n")
}

const (
	cleanCSV     = "domain,name,updated\nkiwi.example,\"Café, Ltd\",2026-03-14\nxn--bcher-kva.example,5\" Books,2026-03-15\n"
	cleanRecords = "Domain-Name: kiwi.example\nName: Café, Ltd\nUpdated: 20260314000000000\n---\nDomain-Name: xn--bcher-kva.example\nName: 5\" Books\nUpdated: 20260315\n"
	cleanDump    = "domain|updated=20260314000000000|domain-name=kiwi.example|name=Café, Ltd\ndomain|updated=20260315000000000|domain-name=xn--bcher-kva.example|name=5\" Books"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	encode := func(e encoding.Encoding, text string) string {
		encoded, err := e.NewEncoder().String(text)
		check(t, err)
		return encoded
	}
	forms := []string{
		"sep=;\nExport: all customers;;\n\n;;\nDOMAIN NAME;Name;Updated\nKIWI.Example.;Café, Ltd;14.03.2026;\n;;\n\nBücher.example;\"5\"\" Books\";15.03.2026;\nTotal;2;\n;;\n",
		"Domain\n\n\tdomain_name\tname\tupdated\n0\tkiwi.example\tCafé, Ltd\t3/14/2026\n1\tbücher.example\t5\" Books\t15 Mar 2026\n",
		"# one row a domain, with its holder\n domain | name | updated \n kiwi.example | \"Café, Ltd\" | 2026-03-14T00:00:00Z\n#lime.example|x\ndomain|updated|name\nbücher.example|2026/3/15|5\" Books",
		"# Customers\n---\ndomain : KIWI.example\n\n  NAME:Café, Ltd\nupdated:2026-03-14\nclass-name: Domain\n-----\n_omain-Name: gone.example\n_--\nDomain Name: bücher.example\nname: 5\" Books\nUpdated: 20260315\n---\n",
	}
	for _, clean := range []string{cleanCSV, cleanRecords} {
		var zipped bytes.Buffer
		zipper := gzip.NewWriter(&zipped)
		zipper.Write([]byte(clean))
		zipper.Close()
		forms = append(forms, clean, "\ufeff"+clean, strings.TrimSpace(clean), clean+"\x1a", zipped.String(),
			strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), encode(charmap.Windows1252, clean),
			encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean), encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean))
	}
	for _, form := range forms {
		if s, err := Open(write(t, t.TempDir(), "f", form), nil, "windows-1252", quiet); err != nil {
			t.Errorf("%q: %v", form, err)
		} else if got := dump(s, directory.Updated); got != cleanDump {
			t.Errorf("%q is read as:\n%s", form, got)
		}
	}
}

func TestRefusalsNameTheLineAndTheCause(t *testing.T) {
	t.Parallel()
	repeat := func(count int, format string) (text string) {
		for i := range count {
			text += fmt.Sprintf(format, i)
		}
		return text
	}
	for text, want := range map[string]string{
		"domain,name\na.example,\"x\ny\"\nb.example,Caf\xe9\n":         "f:4: the text is not UTF-8",
		"domain,name\na.example,\"open\nb.example,\"x\"\n":             "f:2: a quote is not closed",
		"domain,name\na.example,Kiwi, Ltd\n":                           "f:2: cell 3 has no heading",
		"domain,name\n\n,Kiwi\n":                                       "f:3: the row has no domain",
		"domain,name\nhttp://a.example/,Kiwi\n":                        `f:2: Domain-Name: "http://a.example/" is not a domain name`,
		"domain,updated\na.example,01/02/2026\n":                       "f:2: Updated: \"01/02/2026\" may start with the day or the month",
		"domain,private\na.example,perhaps\n":                          "f:2: Private: \"perhaps\" is neither",
		"domain,Domain Name\n":                                         "f:1: two columns",
		strings.Repeat("\n", headerWithin) + cleanCSV:                  "f:31: this is not",
		"name,email\nKiwi,a@b.test\n":                                  "f:1: this is not \"Attribute: value\"",
		"Domain: a.example\nName: x\n\nDomain: b.example\n":            "f:4: a record has a second Domain-Name",
		"Referred-Auth-Area: a.example\nReferral: http://x/\n":         "f:2: Referral: \"http://x/\" is not a referral",
		"domain,name,phone,fax\na.example,A,1,\nb.example,B, Ltd,2,\n": "f:3: the row has 5 cells",
		"PK\x03\x04\x14\x00":                                           "save the sheet as CSV",
		"\n":                                                           "holds no records",
		"domain," + strings.Repeat("a", maxName+1):                     "f:1: the name of an attribute",
		"domain,a\nb.example," + strings.Repeat("a", maxRecord):        "f:2: a record is larger than 64 KiB",
		"domain,a\nb.example" + strings.Repeat(",", 500):               "f:2: a row has more than 500 cells",
		repeat(maxAttributes, "a%d: x\n"):                              "more than 500 attributes",
		repeat(maxFields+1, "a: %d\n"):                                 "f:2001: a record has more than 2000 lines",
		repeat(maxClasses+1, "Class-Name: c%d\n---\n"):                 "f:101: a class needs a name, and there are at most 50",
	} {
		if _, err := Open(write(t, t.TempDir(), "f", text), nil, "", quiet); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gives %v", text, err)
		}
	}
	if _, err := Open(write(t, t.TempDir(), "f", cleanCSV), []string{"holder"}, "", quiet); err == nil || !strings.Contains(err.Error(), `no attribute "holder"`) {
		t.Errorf("a misspelt private attribute gives %v", err)
	}
}

func TestAnRWhoisdFolder(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "rwhoisd.conf", "root-dir: /x\n", "kiwi/soa", "Serial-Number: 1\n", "kiwi/schema", "name: person\n", "README", "words\n",
		"kiwi/attribute_defs/person.tmpl", "attribute: Phone\nattribute-alias: PH\nis-private: TRUE\n---\nattribute: Boss\ntype: ID\nis-private: FALSE\n",
		"kiwi/data/person/a.txt", "ID: p1\nAuth-Area: Kiwi.Example\nPhone: 1\nPH: 2\nBoss: p2.kiwi.example\n---\nName: hidden\nPrivate: ON\n",
		"kiwi/data/person/a.txt~", "Name: old\n", "kiwi/data/person/local.db", "type: DATA\n", "kiwi/data/person/index-0.ndx", "0:0:1\n",
		"kiwi/data/guardian/g.txt", "Guard-Scheme: crypt-pw\nGuard-Info: x\n", "more.csv", "domain\nlime.example\n")
	s, err := Open(dir, nil, "", quiet)
	check(t, err)
	if got := dump(s, directory.ID); got != "person|id=p1.kiwi.example|boss=p2.kiwi.example\ndomain|id=domain_1.lime.example|domain-name=lime.example" {
		t.Fatal(got)
	}
	if boss := s.current.Load().classes["person"].Attribute("Boss"); boss.Type != directory.Link {
		t.Fatalf("%+v", boss)
	}
	for want, lower := range map[string]func(*limits){
		"more than 3 files": func(l *limits) { l.files = 3 }, "or 3 levels": func(l *limits) { l.depth = 3 },
		"larger than": func(l *limits) { l.bytes = 200 }, "more than 3 values": func(l *limits) { l.values = 3 },
	} {
		s.limits = standardLimits
		lower(&s.limits)
		found, err := s.list()
		if err == nil {
			err = s.load(found)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestABrokenEditKeepsTheLastGoodData(t *testing.T) {
	t.Parallel()
	var log strings.Builder
	dir := t.TempDir()
	s, err := Open(write(t, dir, "f", "domain,phone\na.example,1\n"), []string{"phone"}, "", slog.New(slog.NewTextHandler(&log, nil)))
	check(t, err)
	expect := func(polls int, want string, complaints int) {
		t.Helper()
		for range polls {
			s.poll()
		}
		if got := dump(s); got != "domain|domain-name="+want || strings.Count(log.String(), "stays in service") != complaints {
			t.Fatalf("%s\n%s", got, log.String())
		}
	}
	before := s.current.Load().serial
	write(t, dir, "f", "domain,phone\nb.exam")
	expect(1, "a.example", 0) // it may still be being written
	for i, broken := range []string{"domain,phone\n\"b", "", "domain,telephone\nb.example,1\n"} {
		write(t, dir, "f", broken)
		expect(4, "a.example", i+1)
	}
	check(t, os.Remove(s.path))
	expect(4, "a.example", 4)
	write(t, dir, "f", "domain,phone\nbb.example,1\n")
	expect(2, "bb.example", 4)
	if after := s.current.Load().serial; directory.Stamp(after) <= directory.Stamp(before) {
		t.Fatal("the serial stood still")
	}
}

func TestLookupsUseTheIndex(t *testing.T) {
	t.Parallel()
	var text strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&text, "n%d.example,NZ,Owner %d\n", i, i)
	}
	s, err := Open(write(t, t.TempDir(), "f", "domain,country,name\n"+text.String()), nil, "", quiet)
	check(t, err)
	s.limits.scanned = 5
	for request, wide := range map[string]bool{"n2999.example": false, `"owner 2999"`: false, "n2999*": false, "nz and domain=n2999.example": false, "*2999": true} {
		q, err := query.Parse(request)
		check(t, err)
		var result directory.Result
		err = s.Read(func(v directory.View) { result, _ = directory.Search(v, q, 20) })
		if errors.Is(err, directory.ErrTooWide) != wide || !wide && len(result.Objects) != 1 {
			t.Errorf("%s: %d objects, %v", request, len(result.Objects), err)
		}
	}
}

// Whatever is read can be served: each value is one clean line, and none is private.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{cleanCSV, cleanRecords, "domain;password;id\na.b;\"x\ny\";1\n", "Referred-Auth-Area: a.b\nReferral;S: x:1\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		b := (&Source{limits: standardLimits}).newBuilder(time.Time{})
		if b.readText(text) != nil {
			return
		}
		b.sort()
		count := 0
		for o := range b.transfer(noArea) {
			count++
			for _, field := range o.Fields {
				if field.Private || field.Value == "" || line.Clean(field.Value) != field.Value || strings.ContainsAny(o.Class.Name+field.Name, ":;% ") {
					t.Fatalf("%q: %q", field.Name, field.Value)
				}
			}
		}
		if count != b.Count() {
			t.Fatalf("%d of %d records", count, b.Count())
		}
	})
}
