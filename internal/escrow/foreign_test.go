package escrow

import (
	"archive/tar"
	"bytes"
	"cmp"
	"fmt"
	"hash/crc32"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

func sample(t testing.TB) string {
	text, err := os.ReadFile("testdata/full.xml")
	check(t, err)
	return string(text)
}

// folder holds files by their names.
type folder map[string]string

func (f folder) load(t *testing.T, keys Keys) (*Dataset, error) {
	dir := t.TempDir()
	for name, text := range f {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return Load(t.Context(), []string{dir}, keys, unwatched)
}

func faults(s *Dataset) string {
	return strings.Join(s.Verify(s.Zones(), reserve.At(time.Now())).Faults, "\n")
}

// moveIn makes a registry for example, and describes it.
func (f folder) moveIn(t *testing.T, keys Keys, wantFaults ...string) (m *master.Master, text string) {
	t.Helper()
	s, err := f.load(t, keys)
	check(t, err)
	if holds(t, faults(s), wantFaults...); wantFaults == nil && faults(s) != "" {
		t.Fatal(faults(s))
	}
	m, _, warnings := rebuilt(t, s, []reserve.Name{named("example")}, registrytest.New(t).Options)
	return m, strings.Join(append(describe(t, m), warnings), "\n")
}

func TestAnotherRegistrysXML(t *testing.T) {
	t.Parallel()
	m, text := folder{"full.xml": sample(t)}.moveIn(t, Keys{})
	holds(t, text, `the registrar "Reg_One" is now reg-one`, `the contact "own-1" is now own-1-2`, "left out the host ns.orphan.example",
		"removed the operator's records at ns1.nic.example", "late.example is past its date", "status=redemption", `"Name":"Zoë Müller"`,
		`ns1.nic.example. 3600 IN A 192.0.2.53`, `"name":"applied.example"`, "serverHold",
		// RFC 6605, 6.1 has this key for example.net, so only the tag is the same.
		`nic.example. 3600 IN DS 55648 13 2 `)
	check(t, m.Read(func(view *reserve.View) error {
		late := view.Domain(named("late.example"))
		if !late.IsDelegated() || late.PhaseEnds <= view.Now() || late.Expires.Date() != "2020-02-29" {
			t.Errorf("a name past its date is %+v", late)
		}
		if copied := view.Contact(late.Contacts[0].Contact); copied.Holder != "two" || copied.Details.Email != "one@mail.test" {
			t.Errorf("a name of two has the contact %+v", copied)
		}
		return nil
	}))
}

func TestSpellingsOfOneDeposit(t *testing.T) {
	t.Parallel()
	text := sample(t)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Replace(text, "UTF-8", "UTF-16", 1))
	latin, _ := charmap.ISO8859_1.NewEncoder().String(strings.Replace(text, "UTF-8", "ISO-8859-1", 1))
	profile := strings.NewReplacer("<d:domain>", `<own:name xmlns:own="urn:example:own">`, "</d:domain>", "<own:more/></own:name>").Replace(text)
	for form, text := range map[string]string{"BOM and CRLF": "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), "UTF-16": wide, "Latin-1": latin, "profile": profile} {
		s, err := folder{"full.xml": text}.load(t, Keys{})
		if err != nil || faults(s) != "" || s.objects[contacts]["OWN-1"].contact.Details.Local.Name != "Zoë Müller" {
			t.Errorf("%s is misread: %v", form, err)
		}
	}
}

func TestEachFaultIsFound(t *testing.T) {
	t.Parallel()
	for fault, edit := range map[string][2]string{
		"counts 5 domain objects, but there are 4": {`Domain-1.0">4`, `Domain-1.0">5`},
		`contact "nobody", which is missing`:       {"<d:registrant>OWN-1", "<d:registrant>nobody"},
		`registrar "three", which is missing`:      {"<d:clID>two", "<d:clID>three"},
		`IDN table "la", which is missing`:         {"<d:status", "<d:idnTableId>la</d:idnTableId><d:status"},
		"is an NNDN too":                           {"withheld.example", "late.example"},
		"lacks <exDate>":                           {`element="d:crDate"`, `element="d:exDate"`},
		"lies in the future":                       {"<watermark>2024", "<watermark>2924"},
		"is twice in one deposit":                  {"<d:name>gone", "<d:name>LATE"},
		"digest type 99 is unknown":                {"<s:digestType>1", "<s:digestType>99"},
	} {
		t.Run(fault, func(t *testing.T) {
			folder{"full.xml": strings.Replace(sample(t), edit[0], edit[1], 1)}.moveIn(t, Keys{}, fault)
		})
	}
}

func TestWhatCannotBeRead(t *testing.T) {
	t.Parallel()
	for why, edit := range map[string][2]string{
		`line 35: domain "late.example": "29/02/2020" is not a time`: {"2020-02-29T12:00:00.5+01:00", "29/02/2020"},
		`"192.0.2.533" is not an IP address`:                         {"192.0.2.53", "192.0.2.533"},
		"<clID> is missing":                                          {"<d:clID>two</d:clID>", ""},
		"incomplete":                                                 {"</deposit>", ""},
		"not an escrow deposit":                                      {"rde-1.0", "other"},
		"version 2.0":                                                {"<version>1.0", "<version>2.0"},
		"DTDs":                                                       {"<deposit", "<!DOCTYPE deposit><deposit"},
		"larger than 2 MiB":                                          {"Reg One", strings.Repeat("x", xmltree.MaxPiece+1<<17)},
		"more than 10000 elements":                                   {"<d:status", strings.Repeat("<d:x/>", xmltree.MaxElements) + "<d:status"},
	} {
		_, err := folder{"full.xml": strings.Replace(sample(t), edit[0], edit[1], 1)}.load(t, Keys{})
		fails(t, err, why)
	}
}

func TestRebuildRefusesWhatItCannotHold(t *testing.T) {
	t.Parallel()
	var servers string
	for i := range 63 {
		servers += fmt.Sprintf("<e:hostObj>ns%d.far.test</e:hostObj>", i)
	}
	for why, edit := range map[string][2]string{
		"late.example has more than 64 records":    {"<e:hostObj>", servers + "<e:hostObj>"},
		"gone.test is not in a zone":               {"gone.example", "gone.test"},
		"www.late.example lies under late.example": {"gone.example", "www.late.example"},
	} {
		s, err := folder{"full.xml": strings.Replace(sample(t), edit[0], edit[1], 1)}.load(t, Keys{})
		check(t, err)
		_, err = s.Rebuild(t.Context(), t.TempDir(), planFor(s.Zones()), registrytest.New(t).Options, unwatched)
		fails(t, err, why)
	}
}

// later returns a deposit after the sample that deletes domains and the host ns.orphan.example.
func later(attributes string, day int, gone ...string) string {
	return fmt.Sprintf(`<deposit xmlns="%[1]srde-1.0" %[2]s><watermark>2024-01-%02[3]dT00:00:00Z</watermark><deletes>
		<delete xmlns="%[1]srdeDomain-1.0"><name>%[4]s</name></delete><delete xmlns="%[1]srdeHost-1.0"><name>NS.orphan.example</name></delete></deletes>
		<contents><header xmlns="%[1]srdeHeader-1.0"><tld>example</tld></header></contents></deposit>`, ietf, attributes, day, strings.Join(gone, "</name><name>"))
}

func TestChains(t *testing.T) {
	t.Parallel()
	s, err := folder{
		"full.xml": sample(t), "notes.txt": "not a deposit",
		"old.xml":    later(`type="DIFF" id="2" prevId="1"`, 8, "nic.example"),
		"incr.xml":   later(`type="INCR" id="3"`, 9, append(slices.Repeat([]string{"never.example"}, xmltree.MaxElements), "GONE.example")...),
		"first.xml":  later(`type="DIFF" id="4" prevId="3"`, 10, "late.example"),
		"resent.xml": later(`type="DIFF" id="4" prevId="3" resend="1"`, 10, "applied.example"),
	}.load(t, Keys{})
	check(t, err)
	if left := s.sorted(domains); !slices.Equal(left, []string{"late.example", "nic.example"}) || len(s.objects[hosts]) != 0 || len(s.Unused) != 2 {
		t.Errorf("the chain %+v leaves %v and %v", s.Deposits, left, s.sorted(hosts))
	}
}

func TestTheExamplesOfRFC9022(t *testing.T) {
	t.Parallel()
	rfc, err := os.ReadFile(registrytest.Shared(t, "specs/rfc/rfc9022.txt"))
	check(t, err)
	examples := regexp.MustCompile(`(?s)<rde:deposit type=.*?</rde:deposit>`).FindAllString(string(rfc), 2)
	_, text := folder{"1.xml": examples[0], "2.xml": examples[1]}.moveIn(t, Keys{}, `names the contact "jd1234"`, "is not in [test]")
	holds(t, text, `"name":"example1.example"`, `"registrar":"registrarx"`, "2001:db8:1::1", `"Extension":"1234"`)
	if strings.Contains(text, "example2.example") {
		t.Error("the differential deposit's delete was not applied")
	}
}

// tables is a deposit in the CSV model: for each table its kind, its fields and its rows.
var tables = map[string][3]string{
	"registrar":                  {"Registrar", "r:Id r:Name r:Gurid", `one,"One, Ltd",8`},
	"contact":                    {"Contact", "c:Id x:Roid c:Voice c:VoiceExt c:Email x:ClID", "own,C1-X,+1.555,9,one@mail.test,one"},
	"contactPostal":              {"Contact", "c:Id c:PostalType c:Name c:Street c:Street c:City c:Cc", "own,loc,Zoë,Road,,Town,NZ"},
	"host":                       {"Host", "h:Name x:Roid x:ClID", "ns.kiwi.example,H1-X,one"},
	"hostAddresses":              {"Host", "x:Roid h:Addr", "H1-X,192.0.2.1\nH1-X,2001:DB8::1"},
	"domain":                     {"Domain", "d:Name x:Roid x:Registrant r:Gurid x:ExDate", "kiwi.example,D1-X,own,8,2099-01-01T00:00:00Z\nlime.example,D2-X,,8,2099-01-01T00:00:00Z"},
	"domainStatuses":             {"Domain", "d:Name d:Status d:RgpStatus", "KIWI.example,clientUpdateProhibited,"},
	"domainContacts":             {"Domain", "d:Name c:Id d:ContactType", "kiwi.example,own,tech"},
	"domainNameServers":          {"Domain", "d:Name x:Roid", "kiwi.example,H1-X"},
	"domainNameServersAddresses": {"Domain", "d:Name h:Name h:Addr", "lime.example,ns.lime.example,192.0.2.2\nlime.example,ns.lime.example,192.0.2.3\nlime.example,ns.far.test,"},
	"dnssec":                     {"Domain", "d:Name d:KeyTag d:DsAlg d:DigestType d:Digest", "kiwi.example,7,8,1," + strings.Repeat("AB", 20)},
}

func csvDeposit() folder {
	files, contents := folder{}, map[string]string{}
	for name, table := range tables {
		files[name+".csv"] = table[2] + "\r\n"
		contents[table[0]] += fmt.Sprintf(`<x:csv name="%s"><x:fields>%s</x:fields><x:files><x:file cksum="%08X"> %[1]s.csv </x:file></x:files></x:csv>`,
			name, regexp.MustCompile(`(\w):(\w+)`).ReplaceAllString(table[1], "<$1:f$2/>"), crc32.ChecksumIEEE([]byte(files[name+".csv"])))
	}
	text := strings.ReplaceAll(`<deposit type="FULL" id="1" xmlns="@rde-1.0" xmlns:x="@rdeCsv-1.0" xmlns:r="@csvRegistrar-1.0" xmlns:c="@csvContact-1.0"
		xmlns:h="@csvHost-1.0" xmlns:d="@csvDomain-1.0"><watermark>2024-01-07T00:00:00Z</watermark><contents>
		<header xmlns="@rdeHeader-1.0"><tld>example</tld><count uri="@csvDomain-1.0">2</count></header>`, "@", ietf)
	for k, definitions := range contents {
		text += fmt.Sprintf(`<contents xmlns="%scsv%s-1.0">%s</contents>`, ietf, k, definitions)
	}
	files["deposit.xml"] = text + "</contents></deposit>"
	return files
}

// ryde packs a deposit as a tar archive that is encrypted, with a detached signature.
func (f folder) ryde(t *testing.T, keys Keys) folder {
	var sealed, signature bytes.Buffer
	plain, err := openpgp.Encrypt(&sealed, []*openpgp.Entity{keys.Secret}, nil, nil, nil, nil)
	check(t, err)
	archive := tar.NewWriter(plain)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		check(t, archive.WriteHeader(&tar.Header{Name: "./" + name, Size: int64(len(f[name]))}))
		archive.Write([]byte(f[name]))
	}
	check(t, cmp.Or(archive.Close(), plain.Close()))
	check(t, openpgp.DetachSign(&signature, []*openpgp.Entity{keys.Signer}, bytes.NewReader(sealed.Bytes()), nil))
	return folder{"deposit.ryde": sealed.String(), "deposit.sig": signature.String()}
}

func TestAnotherRegistrysCSV(t *testing.T) {
	t.Parallel()
	keys, files := Keys{newKey(t), newKey(t)}, csvDeposit()
	_, loose := files.moveIn(t, Keys{})
	_, packed := files.ryde(t, keys).moveIn(t, keys)
	for _, text := range []string{loose, packed} {
		holds(t, text, `"name":"One, Ltd"`, `"Name":"Zoë"`, `"Extension":"9"`, "clientUpdateProhibited", `{"role":"tech","contact":"own"}`, `DS 7 8 1 ABAB`,
			`"ns":["ns.kiwi.example"]`, `["192.0.2.1","2001:db8::1"]`, `["192.0.2.2","192.0.2.3"]`, `"ns":["ns.lime.example","ns.far.test"]`)
	}
	_, err := files.ryde(t, keys).load(t, Keys{keys.Secret, newKey(t)})
	fails(t, err, "detached signature is not a right one")
	_, err = files.load(t, keys)
	fails(t, err, "signature does not cover it")
	for why, rows := range map[string]string{
		"host.csv: its CRC32 is": "ns.other.example,H1-X,one", "wrong number of fields": "a,b", "not UTF-8": "\xfc,b,c", "larger than": strings.Repeat("x", xmltree.MaxPiece),
	} {
		files["host.csv"] = rows
		_, err = files.load(t, Keys{})
		fails(t, err, why)
	}
}

func TestAReportIsBounded(t *testing.T) {
	var f findings
	for range maxFindings + 7 {
		f.add("fault")
	}
	if list := f.list(); len(list) != maxFindings+1 || list[maxFindings] != "and 7 more" {
		t.Error(list)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample(f))
	f.Add(csvDeposit()["deposit.xml"])
	f.Add(later(`type="INCR" id="3"`, 9, "a.example"))
	empty := f.TempDir()
	f.Fuzz(func(_ *testing.T, text string) {
		r := reader{Summary: Summary{File: filepath.Join(empty, "deposit.xml")}, into: newDataset()}
		if r.read(strings.NewReader(text)) == nil {
			r.into.link()
			faults(r.into)
		}
	})
}
