package control

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/login"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// File is a credential, for the command line to write.
type File struct {
	Name   string
	Data   []byte
	Secret bool
}

// issuer makes one generation of a registrar's credentials.
type issuer struct {
	*Session
	registrar  *reserve.Registrar
	generation int
	files      []File
}

func (s *Session) addCredentials(r *reserve.Registrar, e RegistrarEdit) ([]File, error) {
	is := &issuer{Session: s, registrar: r}
	for _, c := range r.Credentials {
		is.generation = max(is.generation, c.Generation+1)
	}
	for _, own := range e.Own {
		// The same key again is a newer copy of it, as when its expiry was extended.
		r.Credentials = slices.DeleteFunc(r.Credentials, func(c reserve.Credential) bool {
			return c.Revoked == 0 && c.Kind == own.Kind && c.Name == own.Name && c.Kind != reserve.SIG0Key
		})
		is.add(own)
	}
	if !e.Issue {
		return nil, nil
	}
	brought := func(kind reserve.CredentialKind) bool {
		return slices.ContainsFunc(e.Own, func(c reserve.Credential) bool { return c.Kind == kind })
	}
	authority, err := s.Master.Authority()
	if err != nil {
		return nil, err
	}
	if !brought(reserve.SIG0Key) {
		err = is.sig0()
	}
	if !brought(reserve.Certificate) {
		err = errors.Join(err, is.certificate(authority))
	}
	is.tsig(reserve.TSIGKey, "", ".tsig")
	is.tsig(reserve.TransferKey, "xfr.", ".xfr")
	err = errors.Join(err, is.password(), is.registryKeys(authority))
	return is.files, err
}

func (is *issuer) add(c reserve.Credential) {
	c.Generation = is.generation
	is.registrar.Credentials = append(is.registrar.Credentials, c)
}

func (is *issuer) file(suffix string, secret bool, data string) {
	is.files = append(is.files, File{string(is.registrar.ID) + suffix, []byte(data), secret})
}

func (is *issuer) sig0() error {
	const hostFlags, protocol = 512, 3
	name := reserve.RegistrarName(is.registrar.ID, is.Master.Snapshot().Zones[0].Origin())
	key := &dns.KEY{DNSKEY: dns.DNSKEY{
		Hdr: dns.RR_Header{Name: name.FQDN(), Rrtype: dns.TypeKEY, Class: dns.ClassINET}, Flags: hostFlags, Protocol: protocol, Algorithm: dns.ECDSAP256SHA256,
	}}
	private, err := key.Generate(256)
	if err != nil {
		return err
	}
	if key.KeyTag() == 0 {
		return is.sig0() // tools cannot use that one
	}
	public, err := record.FromRR(key)
	is.add(reserve.Credential{Kind: reserve.SIG0Key, Name: name.String(), Public: public.Data})
	is.file(".private", true, key.PrivateKeyString(private))
	is.file(".key", false, fmt.Sprintf("%s IN KEY %d %d %d %s\n", name.FQDN(), key.Flags, key.Protocol, key.Algorithm, key.PublicKey))
	return err
}

// newTSIG returns a key, and its statement for BIND.
func (s *Session) newTSIG(kind reserve.CredentialKind, name string) (reserve.Credential, string) {
	secret := make([]byte, 32)
	rand.Read(secret)
	statement := fmt.Sprintf("key %q {\n\talgorithm hmac-sha256;\n\tsecret %q;\n};\n", name, base64.StdEncoding.EncodeToString(secret))
	return reserve.Credential{Kind: kind, Name: name, Secret: s.Master.Seal.Seal(secret)}, statement
}

func (is *issuer) tsig(kind reserve.CredentialKind, prefix, suffix string) {
	name := prefix + string(is.registrar.ID)
	if is.generation > 0 {
		name = fmt.Sprintf("%d.%s", is.generation+1, name) // old and new are valid side by side
	}
	credential, statement := is.newTSIG(kind, name)
	is.add(credential)
	is.file(suffix, true, statement)
}

func (is *issuer) password() error {
	password := rand.Text()[:16] // the most that RRP and EPP allow
	hash, err := login.Hash(password)
	is.add(reserve.Credential{Kind: reserve.LoginPassword, Public: hash})
	is.file(".password", true, password+"\n")
	return err
}

func (is *issuer) certificate(authority *pki.Authority) error {
	pair, err := authority.Issue(pki.Registrar, string(is.registrar.ID))
	if err != nil {
		return err
	}
	block, _ := pem.Decode(pair.Certificate)
	is.add(reserve.Credential{Kind: reserve.Certificate, Name: pki.Fingerprint(block.Bytes), Public: block.Bytes})
	is.file(".crt", false, string(pair.Certificate))
	is.file(".pem", true, string(pair.Key))
	return nil
}

func (is *issuer) registryKeys(authority *pki.Authority) error {
	key, err := is.Master.PGPKey()
	if err != nil {
		return err
	}
	public, err := pgp.Public(key)
	is.files = append(is.files, File{Name: "ca.crt", Data: authority.PEM()}, File{Name: "registry.asc", Data: public})
	return err
}
