package sig0

import (
	"crypto"
	"testing"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/wire"
)

// signed returns a new key's data, and a message signed with it.
func signed(t testing.TB, algorithm uint8, bits int) (public record.Data, message []byte) {
	key := &dns.KEY{DNSKEY: dns.DNSKEY{Hdr: dns.RR_Header{Name: ".", Rrtype: dns.TypeKEY}, Flags: 512, Protocol: 3, Algorithm: algorithm}}
	private, err := key.Generate(bits)
	if err != nil {
		t.Fatal(err)
	}
	if key.KeyTag() == 0 {
		return signed(t, algorithm, bits)
	}
	sig := dns.SIG{RRSIG: dns.RRSIG{Algorithm: algorithm, KeyTag: key.KeyTag(), SignerName: "."}}
	if message, err = sig.Sign(private.(crypto.Signer), new(dns.Msg).SetUpdate("example.")); err != nil {
		t.Fatal(err)
	}
	r, _ := record.FromRR(key)
	return r.Data, message
}

func verifies(public, message []byte) bool {
	var r wire.Request
	key, err := ParseKey(dnsname.Root, public)
	if err != nil || len(message) < wire.HeaderSize || !r.Parse(message) || r.SignatureType != wire.SIG {
		return false
	}
	signature, err := Read(&r)
	return err == nil && key.Signed(signature)
}

func TestEachAlgorithm(t *testing.T) {
	for algorithm, bits := range map[uint8]int{dns.RSASHA256: 1024, dns.RSASHA512: 1024, dns.ECDSAP256SHA256: 256, dns.ECDSAP384SHA384: 384, dns.ED25519: 256} {
		public, message := signed(t, algorithm, bits)
		if !verifies(public, message) {
			t.Errorf("algorithm %d does not verify", algorithm)
		}
		if message[0]++; verifies(public, message) {
			t.Errorf("algorithm %d verifies a changed message", algorithm)
		}
	}
}

func TestUnusableKeys(t *testing.T) {
	key := func(algorithm byte, size int, head ...byte) record.Data {
		return append(append(record.Data{2, 0, 3, algorithm}, head...), make([]byte, size)...)
	}
	for name, data := range map[string]record.Data{
		"SHA-1": key(dns.RSASHA1NSEC3SHA1, 128, 1, 3), "Ed448": key(dns.ED448, 57), "short RSA": key(dns.RSASHA256, 64, 1, 3),
		"long RSA": key(dns.RSASHA256, 513, 1, 3), "off the curve": key(dns.ECDSAP256SHA256, 64), "empty": nil, "tag 0": key(dns.ED25519, 28, 0xfa, 0xf1, 0xff, 0xff),
	} {
		if parsed, err := ParseKey(dnsname.Root, data); err == nil {
			t.Errorf("%s passed, with the tag %d", name, parsed.Tag)
		}
	}
}

func FuzzVerify(f *testing.F) {
	public, message := signed(f, dns.ED25519, 256)
	f.Add([]byte(public), message)
	f.Fuzz(func(t *testing.T, public, message []byte) {
		if verifies(public, message) {
			if changed := append([]byte{^message[0]}, message[1:]...); verifies(public, changed) {
				t.Fatal("a changed message verifies")
			}
		}
	})
}
