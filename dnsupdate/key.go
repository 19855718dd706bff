package dnsupdate

import (
	"crypto"
	"encoding/base64"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/sig0"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/internal/wire"
)

// Key is a registrar's TSIG or SIG(0) key.
type Key struct {
	name   string
	secret string // TSIG's, in base 64

	public  *dns.KEY
	private crypto.Signer
}

var (
	// Base 64 holds slashes, so a comment starts only outside a word.
	quotedOrComment = regexp.MustCompile(`"[^"\n]*"|#.*|(?:^|[\s;{}])//.*|(?s:/\*.*?\*/)`)
	statement       = regexp.MustCompile(`(?im)(?:^|;)\s*key\s+"?([^\s"{]+)"?\s*\{([^}]*)\}`)
	clause          = regexp.MustCompile(`(?i)\b(algorithm|secret)\s+"?([^";]+)`)
	knotLine        = regexp.MustCompile(`(?i)^(?:#\s*)?(hmac-[\w-]+):([^\s:]+):(\S+)`)
)

// ReadKey reads a key as nsupdate -k and knsupdate -k do: a BIND key statement such as alpha.tsig,
// a line ALGORITHM:NAME:SECRET, or either file of a SIG(0) pair such as alpha.private and alpha.key.
func ReadKey(path string) (*Key, error) {
	if _, err := os.Stat(path); err != nil {
		if _, err := os.Stat(path + ".private"); err == nil {
			return readPair(path)
		}
	}
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	switch key, err := parseShared(text); {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case key != nil:
		return key, nil
	}
	stem := strings.TrimSuffix(strings.TrimSuffix(path, ".private"), ".key")
	if stem == path {
		return nil, fmt.Errorf("%s is not a key: name a .tsig or a .private file", path)
	}
	return readPair(stem)
}

// parseShared returns nil if the text holds no TSIG key.
func parseShared(text string) (*Key, error) {
	statements := statement.FindAllStringSubmatch(quotedOrComment.ReplaceAllStringFunc(text, func(match string) string {
		if match[0] == '"' {
			return match
		}
		return match[:strings.IndexAny(match, "#/")] + " "
	}), -1)
	if len(statements) > 1 {
		return nil, fmt.Errorf("it holds %d keys: keep one", len(statements))
	}
	if len(statements) == 1 {
		clauses := map[string]string{}
		for _, c := range clause.FindAllStringSubmatch(statements[0][2], -1) {
			clauses[strings.ToLower(c[1])] = strings.Join(strings.Fields(c[2]), "")
		}
		return newShared(clauses["algorithm"], statements[0][1], clauses["secret"])
	}
	if line := knotLine.FindStringSubmatch(strings.TrimSpace(text)); line != nil {
		return newShared(line[1], line[2], line[3])
	}
	return nil, nil
}

func newShared(algorithm, name, secret string) (*Key, error) {
	if dns.CanonicalName(algorithm) != dns.HmacSHA256 {
		return nil, fmt.Errorf("the key's algorithm must be hmac-sha256, not %.20q", algorithm)
	}
	if decoded, err := base64.StdEncoding.DecodeString(secret); err != nil || len(decoded) == 0 {
		return nil, fmt.Errorf("the secret of the key %.80q is missing, or is not base 64", name)
	}
	parsed, err := dnsname.Parse(name)
	return &Key{name: parsed.FQDN(), secret: secret}, err
}

func readPair(stem string) (*Key, error) {
	text, err := textfile.Read(stem + ".key")
	if err != nil {
		return nil, err
	}
	parser := dns.NewZoneParser(strings.NewReader(strings.TrimSpace(text)+"\n"), ".", "")
	parser.SetDefaultTTL(0)
	rr, _ := parser.Next()
	public, ok := rr.(*dns.KEY)
	if !ok {
		return nil, fmt.Errorf("%s.key holds no KEY record", stem)
	}
	r, err := record.FromTyped(public)
	if err != nil {
		return nil, fmt.Errorf("%s.key: %w", stem, err)
	}
	verifier, err := sig0.ParseKey(r.Name, r.Data)
	if err != nil {
		return nil, fmt.Errorf("%s.key: %w", stem, err)
	}
	if text, err = textfile.Read(stem + ".private"); err != nil {
		return nil, err
	}
	key := &Key{name: r.Name.FQDN(), public: public}
	if !key.takePrivate(text, verifier) {
		return nil, fmt.Errorf("%s.private is not the private half of %[1]s.key, in BIND's format", stem)
	}
	return key, nil
}

// takePrivate reads the private key and signs a probe, since miekg/dns
// signs with one that does not match, and panics on one that lacks a field.
func (k *Key) takePrivate(text string, verifier sig0.Key) (works bool) {
	defer func() { works = recover() == nil && works }()
	var lines string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			lines += line + "\n"
		}
	}
	private, err := k.public.ReadPrivateKey(strings.NewReader(lines), "")
	if k.private, _ = private.(crypto.Signer); err != nil || k.private == nil {
		return false
	}
	var request wire.Request
	probe, _, err := k.sign(new(dns.Msg).SetUpdate("."))
	if err != nil || !request.Parse(probe) {
		return false
	}
	signature, err := sig0.Read(&request)
	return err == nil && verifier.Signed(signature)
}
