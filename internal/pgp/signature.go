package pgp

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp/armor"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"
)

// Signature is one detached signature. Until it is verified, what it says is only a claim.
type Signature struct {
	KeyID   uint64
	Created time.Time
	Hash    crypto.Hash
	packet  []byte
}

// ParseSignature reads exactly one armored signature.
func ParseSignature(armored []byte) (*Signature, error) {
	block, err := armor.Decode(bytes.NewReader(armored))
	if err != nil || block.Type != openpgp.SignatureType {
		return nil, errors.New("the signature is not an armored PGP signature")
	}
	data, err := io.ReadAll(block.Body)
	if err != nil {
		return nil, fmt.Errorf("the signature is damaged: %w", err)
	}
	in := bytes.NewReader(data)
	first, err := packet.Read(in)
	if err != nil {
		return nil, fmt.Errorf("the signature is damaged, or of a kind that is not known: %w", err)
	}
	signature, ok := first.(*packet.Signature)
	if !ok || in.Len() > 0 || signature.IssuerKeyId == nil || *signature.IssuerKeyId == 0 {
		return nil, errors.New("exactly one signature is needed, which names its key")
	}
	return &Signature{*signature.IssuerKeyId, signature.CreationTime, signature.Hash, data}, nil
}

// ErrOtherKey reports a signature that names another key than the one tried.
var ErrOtherKey = errors.New("the signature was made by another key")

// Strength says which algorithms a key may use.
type Strength bool

// The strengths. Legacy adds DSA, SHA-1 and RSA of 1024 bits.
const (
	Modern Strength = false
	Legacy Strength = true
)

// Verify checks that a key signed data, and that it is still good at now. The signature's age is the caller's to judge.
func (s *Signature) Verify(key, data []byte, strength Strength, now time.Time) error {
	entity, err := Parse(key)
	if err != nil {
		return err
	}
	ring := openpgp.EntityList{entity}
	if len(ring.EntitiesById(s.KeyID)) == 0 {
		return ErrOtherKey
	}
	if s.Created.After(now) {
		now = s.Created // the signer's clock is ahead
	}
	config := &packet.Config{Time: func() time.Time { return now }}
	if strength == Legacy {
		config.RejectPublicKeyAlgorithms = map[packet.PublicKeyAlgorithm]bool{packet.PubKeyAlgoElGamal: true}
		config.RejectMessageHashAlgorithms = map[crypto.Hash]bool{crypto.MD5: true, crypto.RIPEMD160: true}
		config.MinRSABits, config.InsecureAllowAllKeyFlagsWhenMissing = 1023, true
	}
	// The library asks only whether the key was good at the date in the signature, which the signer chooses.
	if _, good := entity.SigningKeyById(now, s.KeyID, config); !good {
		return fmt.Errorf("key %s has expired, is revoked, or is too weak to sign", Fingerprint(entity))
	}
	if _, _, err := openpgp.VerifyDetachedSignature(ring, bytes.NewReader(data), bytes.NewReader(s.packet), config); err != nil {
		return fmt.Errorf("the signature does not verify: %w", err)
	}
	return nil
}

// Signer signs with one key. It is safe for concurrent use.
type Signer struct {
	mu     sync.Mutex // using an entity writes to it
	entity *openpgp.Entity
}

// NewSigner takes over a key whose private parts are open.
func NewSigner(entity *openpgp.Entity) *Signer { return &Signer{entity: entity} }

// Public returns the public parts of the signer's key, armored.
func (s *Signer) Public() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Public(s.entity)
}

// Sign returns an armored, detached signature with a date. With an Ed25519 or RSA key, the same data and date give the same bytes.
func (s *Signer) Sign(data []byte, at time.Time) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if made := s.entity.PrimaryKey.CreationTime; at.Before(made) {
		at = made
	}
	var out bytes.Buffer
	config := &packet.Config{Time: func() time.Time { return at }, NonDeterministicSignaturesViaNotation: new(false)}
	err := openpgp.ArmoredDetachSign(&out, []*openpgp.Entity{s.entity}, bytes.NewReader(data), &openpgp.SignParams{Config: config})
	return append(out.Bytes(), '\n'), err
}
