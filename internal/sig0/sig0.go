// Package sig0 verifies SIG(0) signatures (RFC 2931) on messages as they are on the wire.
package sig0

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/wire"
)

// MaxWindow is the longest that a signature may claim to be valid.
const MaxWindow = 20 * time.Minute

// KeyID is how a signature names its key. Two keys may share one.
type KeyID struct {
	Name      dnsname.Name
	Algorithm uint8
	Tag       uint16
}

// Key is a public key.
type Key struct {
	KeyID
	verify func(data, signature []byte) bool
}

// ParseKey reads a KEY record's data. It refuses a key that nsupdate could not use with us.
func ParseKey(name dnsname.Name, data record.Data) (Key, error) {
	rr, ok := record.Record{Name: name, Type: record.DNSKEY, Data: data}.RR().(*dns.DNSKEY)
	if !ok || len(data) <= 4 {
		return Key{}, errors.New("the KEY record is malformed")
	}
	key, public := Key{KeyID: KeyID{name, rr.Algorithm, rr.KeyTag()}}, data[4:]
	switch rr.Algorithm {
	case dns.RSASHA256:
		key.verify = rsaVerifier(public, crypto.SHA256)
	case dns.RSASHA512:
		key.verify = rsaVerifier(public, crypto.SHA512)
	case dns.ECDSAP256SHA256:
		key.verify = ecdsaVerifier(public, elliptic.P256(), crypto.SHA256)
	case dns.ECDSAP384SHA384:
		key.verify = ecdsaVerifier(public, elliptic.P384(), crypto.SHA384)
	case dns.ED25519:
		if len(public) == ed25519.PublicKeySize {
			key.verify = func(data, signature []byte) bool { return ed25519.Verify(ed25519.PublicKey(public), data, signature) }
		}
	default:
		return Key{}, fmt.Errorf("algorithm %d cannot be used: make the key with ECDSAP256SHA256, ECDSAP384SHA384, ED25519, RSASHA256 or RSASHA512", rr.Algorithm)
	}
	if key.verify == nil {
		return Key{}, errors.New("the public key is malformed, or is RSA of under 1024 or over 4096 bits")
	}
	if key.Tag == 0 {
		return Key{}, errors.New("the key's tag is 0, which tools cannot use: make another key")
	}
	return key, nil
}

func digest(hash crypto.Hash, data []byte) []byte {
	switch hash {
	case crypto.SHA384:
		sum := sha512.Sum384(data)
		return sum[:]
	case crypto.SHA512:
		sum := sha512.Sum512(data)
		return sum[:]
	default:
		sum := sha256.Sum256(data)
		return sum[:]
	}
}

func rsaVerifier(public []byte, hash crypto.Hash) func(data, signature []byte) bool {
	size := int(public[0])
	if size == 0 || size > 4 || len(public)-1-size < 1024/8 || len(public)-1-size > 4096/8 {
		return nil
	}
	key := &rsa.PublicKey{E: int(new(big.Int).SetBytes(public[1 : 1+size]).Int64()), N: new(big.Int).SetBytes(public[1+size:])}
	return func(data, signature []byte) bool {
		return rsa.VerifyPKCS1v15(key, hash, digest(hash, data), signature) == nil
	}
}

func ecdsaVerifier(public []byte, curve elliptic.Curve, hash crypto.Hash) func(data, signature []byte) bool {
	key, err := ecdsa.ParseUncompressedPublicKey(curve, append([]byte{4}, public...))
	if err != nil {
		return nil
	}
	half := len(public) / 2
	return func(data, signature []byte) bool {
		return len(signature) == 2*half &&
			ecdsa.Verify(key, digest(hash, data), new(big.Int).SetBytes(signature[:half]), new(big.Int).SetBytes(signature[half:]))
	}
}

// Signature is the SIG(0) that closes a request.
type Signature struct {
	KeyID
	// Data is what was signed, which stays the same however else the packet is altered.
	Data []byte

	inception, expiration uint32
	signature             []byte
}

const fixedData = 18

// Read reads a request's signature.
func Read(r *wire.Request) (*Signature, error) {
	start := wire.SkipName(r.Raw, r.Signature) + wire.FixedSize
	name, end, ok := wire.ReadName(r.Raw, start+fixedData)
	if !ok || binary.BigEndian.Uint16(r.Raw[start:]) != 0 {
		return nil, errors.New("the SIG(0) record is malformed")
	}
	fixed := r.Raw[start:]
	s := &Signature{
		KeyID:      KeyID{name, fixed[2], binary.BigEndian.Uint16(fixed[16:])},
		expiration: binary.BigEndian.Uint32(fixed[8:]), inception: binary.BigEndian.Uint32(fixed[12:]), signature: r.Raw[end:],
	}
	s.Data = append(append(make([]byte, 0, len(r.Raw)), r.Raw[start:end]...), r.Raw[:r.Signature]...)
	wire.Header(s.Data[end-start:]).AddCount(wire.Additional, -1)
	return s, nil
}

// Until returns when the signature stops being accepted, or an error if it is not accepted now.
func (s *Signature) Until(now time.Time) (time.Time, error) {
	since, left := int32(uint32(now.Unix())-s.inception), int32(s.expiration-uint32(now.Unix()))
	switch {
	case since < 0 || left < 0:
		return now, errors.New("the signature is outside its time window: check your clock")
	case int64(since)+int64(left) > int64(MaxWindow.Seconds()):
		return now, fmt.Errorf("a signature's window may span at most %.0f minutes", MaxWindow.Minutes())
	}
	return time.Unix(now.Unix()+int64(left)+1, 0), nil
}

// Signed reports whether the key made a signature.
func (k Key) Signed(s *Signature) bool { return k.KeyID == s.KeyID && k.verify(s.Data, s.signature) }
