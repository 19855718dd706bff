package dnsupdate

import (
	"crypto"
	"encoding/base64"
	"fmt"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/textfile"
)

// Key is a registrar's TSIG or SIG(0) key.
type Key struct {
	name   string
	secret string // TSIG's, in base 64

	public  *dns.KEY
	private crypto.Signer
}

var (
	keyName   = regexp.MustCompile(`(?im)^\s*key\s+"?([^\s"{]+)`)
	keySecret = regexp.MustCompile(`(?i)\bsecret\s+"([^"]+)"`)
)

// ReadKey reads a key as nsupdate -k does: a BIND key statement such as alpha.tsig,
// or either file of a SIG(0) pair such as alpha.private and alpha.key.
func ReadKey(path string) (*Key, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	if name, secret := keyName.FindStringSubmatch(text), keySecret.FindStringSubmatch(text); name != nil && secret != nil {
		if _, err := base64.StdEncoding.DecodeString(secret[1]); err != nil {
			return nil, fmt.Errorf("%s: the secret is not base 64", path)
		}
		return &Key{name: dns.CanonicalName(name[1]), secret: secret[1]}, nil
	}
	stem := strings.TrimSuffix(strings.TrimSuffix(path, ".private"), ".key")
	if stem == path {
		return nil, fmt.Errorf("%s is not a key: name a .tsig or a .private file", path)
	}
	return readPair(stem)
}

func readPair(stem string) (*Key, error) {
	text, err := textfile.Read(stem + ".key")
	if err != nil {
		return nil, err
	}
	rr, _ := dns.NewZoneParser(strings.NewReader(text), ".", stem+".key").Next()
	public, ok := rr.(*dns.KEY)
	if !ok {
		return nil, fmt.Errorf("%s.key holds no KEY record", stem)
	}
	if text, err = textfile.Read(stem + ".private"); err != nil {
		return nil, err
	}
	private, err := public.ReadPrivateKey(strings.NewReader(text+"\n"), stem+".private")
	signer, ok := private.(crypto.Signer)
	if err != nil || !ok {
		return nil, fmt.Errorf("%s.private is not a private key in BIND's format", stem)
	}
	return &Key{name: public.Hdr.Name, public: public, private: signer}, nil
}
