package dnsupdate

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"
	"golang.org/x/text/encoding/unicode"
)

const keyStatement = "key \"alpha\" {\n\talgorithm hmac-sha256;\n\tsecret \"//8vL2E=\";\n};\n"

func save(t *testing.T, path, text string) string {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func savedForms(text string) []string {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return []string{text, wide, "\ufeff" + text, strings.TrimSpace(text), "\n" + strings.ReplaceAll(text, "\n", " \r\n\r\n")}
}

func TestSharedKeyFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "alpha.tsig")
	for _, text := range append(savedForms(keyStatement),
		`KEY Alpha. { SECRET "//8v L2E="; Algorithm "HMAC-SHA256"; };`,
		"/* key old { }; */ key alpha { # secret \"b2xk\";\n algorithm hmac-sha256; secret \"//8vL2E=\"; // secret \"b2xk\"; Gr\xfc\xdfe\n};",
		"hmac-sha256:alpha://8vL2E=\n", "# hmac-sha256:alpha://8vL2E=\nkey:\n  - id: alpha\n",
	) {
		if key, err := ReadKey(save(t, path, text)); err != nil || key.name != "alpha." || key.secret != "//8vL2E=" {
			t.Errorf("%q gave %+v, %v", text, key, err)
		}
	}
	for text, want := range map[string]string{
		keyStatement + keyStatement:                      "2 keys",
		strings.Replace(keyStatement, "256", "512", 1):   "hmac-sha256",
		strings.Replace(keyStatement, "L2E=", "L2E!", 1): "base 64",
		"0123456789abcdef\n":                             "not a key",
	} {
		if _, err := ReadKey(save(t, path, text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "8vL2E") {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func newPair(t *testing.T, algorithm uint8, bits int) (public, private string) {
	key := &dns.KEY{DNSKEY: dns.DNSKEY{Hdr: dns.RR_Header{Name: "alpha.", Rrtype: dns.TypeKEY, Class: dns.ClassINET}, Flags: 512, Protocol: 3, Algorithm: algorithm}}
	secret, err := key.Generate(bits)
	if err != nil {
		t.Fatal(err)
	}
	if key.KeyTag() == 0 {
		return newPair(t, algorithm, bits)
	}
	return "; a comment\n" + key.String() + "\n", key.PrivateKeyString(secret) + "Created: 20261221000000\n"
}

func TestKeyPairFiles(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "Kalpha.+013+12345")
	for algorithm, bits := range map[uint8]int{dns.ECDSAP256SHA256: 256, dns.ED25519: 256, dns.RSASHA256: 1024} {
		public, private := newPair(t, algorithm, bits)
		for i, form := range savedForms(private) {
			for _, path := range []string{save(t, stem+".private", form), save(t, stem+".key", savedForms(public)[i]), stem} {
				if key, err := ReadKey(path); err != nil || key.name != "alpha." {
					t.Errorf("form %d of algorithm %d gave %v", i, algorithm, err)
				}
			}
		}
		_, other := newPair(t, algorithm, bits)
		for _, wrong := range []string{other, strings.Join(strings.Split(private, "\n")[:2], "\n"), ""} {
			if _, err := ReadKey(save(t, stem+".private", wrong)); err == nil || !strings.Contains(err.Error(), "not the private half") {
				t.Errorf("a wrong key of algorithm %d gave %v", algorithm, err)
			}
		}
	}
}

func FuzzSharedKey(f *testing.F) {
	f.Add("/* a */ // b\n" + keyStatement)
	f.Fuzz(func(t *testing.T, text string) {
		if key, err := parseShared(text); key != nil && err == nil {
			if _, mac, err := key.sign(new(dns.Msg).SetUpdate(".")); err != nil || mac == "" {
				t.Fatalf("%+v cannot sign: %v", key, err)
			}
		}
	})
}
