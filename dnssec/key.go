// Package dnssec keeps a zone signed: its keys and their rollovers, its
// signatures, and its chain of denials. It does no I/O and reads no clock.
package dnssec

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// Algorithm is a signing algorithm.
type Algorithm uint8

// The algorithms that a zone can be signed with.
const (
	RSASHA256 Algorithm = Algorithm(dns.RSASHA256)
	P256      Algorithm = Algorithm(dns.ECDSAP256SHA256)
	Ed25519   Algorithm = Algorithm(dns.ED25519)
)

func (a Algorithm) String() string { return dns.AlgorithmToString[uint8(a)] }

// MarshalText returns the algorithm's mnemonic.
func (a Algorithm) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads a mnemonic, a number, or p256, in any case.
func (a *Algorithm) UnmarshalText(text []byte) error {
	switch strings.ToLower(string(text)) {
	case "p256", "p-256", "ecdsap256sha256", "13":
		*a = P256
	case "ed25519", "15":
		*a = Ed25519
	case "rsasha256", "8":
		*a = RSASHA256
	default:
		return fmt.Errorf("%q is not an algorithm: use p256, ed25519 or rsasha256", text)
	}
	return nil
}

// Role is what a key signs.
type Role string

// The roles.
const (
	KSK Role = "KSK" // signs the keys
	ZSK Role = "ZSK" // signs the rest
)

// key is a key as it is stored.
type key struct {
	Role      Role      `cbor:"1,keyasint"`
	Algorithm Algorithm `cbor:"2,keyasint"`
	Private   []byte    `cbor:"3,keyasint"` // PKCS #8
	DNSKEY    []byte    `cbor:"4,keyasint"`
	Published bool      `cbor:"5,keyasint"`
	Signs     bool      `cbor:"6,keyasint"`
	// Incoming marks a key that the rollover under way brings in.
	Incoming bool `cbor:"7,keyasint"`
}

const rsaBits = 2048

func generate(role Role, algorithm Algorithm) (key, error) {
	var private crypto.Signer
	var err error
	switch algorithm {
	case P256:
		private, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case Ed25519:
		_, private, err = ed25519.GenerateKey(rand.Reader)
	case RSASHA256:
		private, err = rsa.GenerateKey(rand.Reader, rsaBits)
	default:
		err = fmt.Errorf("cannot sign with algorithm %d", algorithm)
	}
	if err != nil {
		return key{}, err
	}
	k := key{Role: role, Algorithm: algorithm, DNSKEY: []byte{1, 0, 3, byte(algorithm)}}
	if role == KSK {
		k.DNSKEY[1] = dns.SEP
	}
	switch public := private.Public().(type) {
	case *ecdsa.PublicKey:
		point, err := public.Bytes()
		if err != nil {
			return key{}, err
		}
		k.DNSKEY = append(k.DNSKEY, point[1:]...)
	case ed25519.PublicKey:
		k.DNSKEY = append(k.DNSKEY, public...)
	case *rsa.PublicKey:
		exponent := big.NewInt(int64(public.E)).Bytes()
		k.DNSKEY = append(append(append(k.DNSKEY, byte(len(exponent))), exponent...), public.N.Bytes()...)
	}
	k.Private, err = x509.MarshalPKCS8PrivateKey(private)
	return k, err
}

func (k key) record(owner dnsname.Name, t record.Type) record.Record {
	return record.Record{Name: owner, Type: t, TTL: keyTTL, Data: k.DNSKEY}
}

func (k key) dnskey(owner dnsname.Name) *dns.DNSKEY {
	rr, _ := k.record(owner, record.DNSKEY).RR().(*dns.DNSKEY)
	return rr
}

func (k key) tag() uint16 { return k.dnskey(dnsname.Root).KeyTag() }

// ds returns the key's DS or CDS, by SHA-256 (RFC 4509).
func (k key) ds(owner dnsname.Name, t record.Type) record.Record {
	digest := sha256.Sum256(append(owner.Wire(), k.DNSKEY...))
	data := append(binary.BigEndian.AppendUint16(nil, k.tag()), byte(k.Algorithm), dns.SHA256)
	return record.Record{Name: owner, Type: t, TTL: keyTTL, Data: append(data, digest[:]...)}
}

// signingKey is a key that is ready to sign.
type signingKey struct {
	algorithm Algorithm
	tag       uint16
	private   crypto.Signer
}

func (k key) load() (signingKey, error) {
	parsed, err := x509.ParsePKCS8PrivateKey(k.Private)
	if err != nil {
		return signingKey{}, err
	}
	private, ok := parsed.(crypto.Signer)
	if !ok {
		return signingKey{}, errors.New("that kind of key cannot sign")
	}
	return signingKey{k.Algorithm, k.tag(), private}, nil
}

// sign appends the signature of data.
func (k signingKey) sign(dst, data []byte) ([]byte, error) {
	if k.algorithm == Ed25519 {
		signature, err := k.private.Sign(nil, data, crypto.Hash(0))
		return append(dst, signature...), err
	}
	// With no source of randomness, ECDSA signs by RFC 6979, which is also the faster way.
	digest := sha256.Sum256(data)
	signature, err := k.private.Sign(nil, digest[:], crypto.SHA256)
	if err != nil || k.algorithm != P256 {
		return append(dst, signature...), err
	}
	// From an ASN.1 sequence of two integers, to both at their full width (RFC 6605, 4).
	var fixed [64]byte
	r := signature[4 : 4+signature[3]]
	s := signature[6+len(r):]
	copy(fixed[max(32-len(r), 0):], r[max(len(r)-32, 0):])
	copy(fixed[32+max(32-len(s), 0):], s[max(len(s)-32, 0):])
	return append(dst, fixed[:]...), nil
}
