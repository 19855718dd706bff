package record

import (
	"bytes"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

func TestFromTyped(t *testing.T) {
	for text, want := range map[string]string{
		"Bücher.test. 60 MX 1 Mäil.Test.":             "xn--bcher-kva.test. 60 IN MX 1 xn--mil-qla.test.",
		"a. 60 HTTPS 1 bücher.test.":                  "a. 60 IN HTTPS 1 xn--bcher-kva.test.",
		"a. 60 SOA B. C\\.D.E. 1 2 3 4 5":             `a. 60 IN SOA b. c\.d.e. 1 2 3 4 5`,
		`a. 60 TXT "Grüße"`:                           `a. 60 IN TXT "Gr\195\188\195\159e"`,
		`a. 60 NAPTR 1 2 "U" "E2U" "!A!B!" Up.`:       `a. 60 IN NAPTR 1 2 "U" "E2U" "!A!B!" up.`,
		`a. 60 TYPE1 \# 4 c0000201`:                   "a. 60 IN A 192.0.2.1",
		`a. 60 TYPE65280 \# 1 00`:                     `TYPE65280 \# 1 00`,
		"a. 60 TXT \"Gr\xfc\xdfe\"":                   "not UTF-8",
		`a. 60 NS \353.`:                              "not a domain name",
		"a. 60 DS 1 13 2 00":                          "32 bytes, not 1",
		"a. 60 DS 1 13 99 00":                         "unknown",
		"a. 60 DS 1 0 2 00":                           "signs nothing",
		`a. 60 TYPE65280 \# 0`:                        "empty",
		"a. 60 DS 1 13 1 " + strings.Repeat("aB", 20): strings.Repeat("AB", 20),
	} {
		rr, err := dns.NewRR(text)
		if err != nil {
			t.Fatal(err)
		}
		r, err := FromTyped(rr)
		if err == nil {
			err = r.Check()
		}
		got := r.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gave %s, not %s", text, got, want)
		}
	}
}

func TestCheckRefusesWhatBreaksATransfer(t *testing.T) {
	for _, r := range []Record{
		{Type: A}, {Type: NS}, {Type: A, Data: make(Data, 5)}, {Type: AAAA, Data: make(Data, 4)}, {Type: NS, Data: Data{1, 'a'}}, {Type: NS, Data: Data{0, 0}},
		{Type: NS, Data: Data{0xc0, 0}}, {Type: SOA, Data: Data{0, 0, 1}}, {Type: MX, Data: Data{0, 1}}, {Type: TXT, Data: Data{5, 'a'}},
		{Type: DS, Data: Data{0, 1, 13, 2}}, {Type: ANY, Data: Data{0}}, {Type: OPT, Data: Data{0}},
		{Type: Type(dns.TypeNULL), Data: Data("\n$INCLUDE gate_test.go\n")},
	} {
		if r.Check() == nil {
			t.Errorf("%s %x passed", r.Type, r.Data)
		}
	}
}

func TestSerialsWrap(t *testing.T) {
	if last := Serial(1<<32 - 1); !last.Before(0) || Serial(0).Before(last) || last.Before(last) {
		t.Fatal("the order is wrong at the wrap")
	}
}

func FuzzCheck(f *testing.F) {
	f.Add(dns.TypeTXT, []byte("\x01a"))
	f.Add(dns.TypeMX, []byte("\x00\x01\x01a\x00"))
	f.Add(dns.TypeNAPTR, []byte("\x00\x01\x00\x01\x01u\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, kind uint16, data []byte) {
		r := Record{Type: Type(kind), Data: data}
		if r.Check() != nil {
			return
		}
		rr, _, err := dns.UnpackRR(r.AppendWire(nil), 0)
		if err != nil {
			t.Fatalf("%s %x passed, but: %v", r.Type, data, err)
		}
		if again, err := FromRR(rr); err != nil || !bytes.EqualFold(again.Data, data) && r.Type != NS {
			t.Fatalf("%s %x came back as %x, %v", r.Type, data, again.Data, err)
		}
	})
}
