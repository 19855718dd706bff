package wire

import (
	"testing"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
)

const header = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"

func TestReadName(t *testing.T) {
	for rest, want := range map[string]string{
		"\x01B\xc0\x0c": "b.a", "\x00": ".",
		"\xc0\x0f": "", "\x01b\xc0\x0f": "", "\xc0\x11\x00": "", "\xc0\x00": "", "\xc0": "", "\x05a": "", "\x40a\x00": "", "": "",
	} {
		message := []byte(header + "\x01a\x00" + rest)
		if name, end, ok := ReadName(message, HeaderSize+3); ok != (want != "") || ok && (name.String() != want || end != len(message)) {
			t.Errorf("%q gave %s, %d, %t", rest, name, end, ok)
		}
	}
}

func FuzzParse(f *testing.F) {
	m := new(dns.Msg).SetIxfr("Example.", 1, "ns.example.", "a.example.").SetEdns0(1232, true)
	m.Compress = true
	seed, _ := m.Pack()
	f.Add(seed)
	f.Fuzz(func(t *testing.T, message []byte) {
		var r Request
		if len(message) < HeaderSize || !r.Parse(message) {
			return
		}
		if name, end, ok := ReadName(message, r.Records); ok {
			text, theirEnd, err := dns.UnpackDomainName(message, r.Records)
			if err == nil && (dnsname.MustParse(text) != name || end != theirEnd) {
				t.Fatalf("we read %s, and miekg/dns %s", name, text)
			}
		}
		var theirs dns.Msg
		if theirs.Unpack(message) == nil && (r.EDNS != (theirs.IsEdns0() != nil) || r.Name != nil && uint16(r.Type) != theirs.Question[0].Qtype) {
			t.Fatalf("we read %+v, and miekg/dns %v", r, &theirs)
		}
	})
}
