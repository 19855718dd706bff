package reserve

import (
	"bytes"
	"iter"

	"github.com/shared-tld/stld/internal/seal"
)

// CredentialKind is a way for a registrar to prove who it is.
type CredentialKind string

// The kinds, with what a [Credential] of each holds.
const (
	SIG0Key       CredentialKind = "sig0"        // Name: the KEY's owner; Public: its data
	TSIGKey       CredentialKind = "tsig"        // Name: the key's name; Secret
	TransferKey   CredentialKind = "xfr"         // as TSIGKey, but it can only transfer zones
	LoginPassword CredentialKind = "password"    // Public: a slow hash
	Certificate   CredentialKind = "certificate" // Name: its SHA-256 in hex; Public: its DER
	PGPMasterKey  CredentialKind = "pgp"         // Name: the fingerprint; Public: the key
	PGPAgentKey   CredentialKind = "pgp-agent"   // likewise
)

// Credential is one key, password or certificate of a registrar.
type Credential struct {
	Kind    CredentialKind `cbor:"1,keyasint" json:"kind"`
	Name    string         `cbor:"2,keyasint,omitempty" json:"name,omitempty"`
	Public  []byte         `cbor:"3,keyasint,omitempty" json:"-"`
	Secret  seal.Sealed    `cbor:"4,keyasint,omitempty" json:"-"`
	Revoked Instant        `cbor:"5,keyasint,omitempty" json:"revoked,omitempty"`
	// Generation counts the rotations before this credential was issued.
	Generation int `cbor:"6,keyasint,omitempty" json:"generation"`
	// Legacy lets a PGP key use DSA and SHA-1.
	Legacy bool `cbor:"7,keyasint,omitempty" json:"legacy,omitempty"`
	// Agent is the contact from which a [PGPAgentKey] was taken.
	Agent ContactID `cbor:"8,keyasint,omitempty" json:"agent,omitempty"`
}

// Valid yields the registrar's credentials of a kind that are not revoked, oldest first.
func (r *Registrar) Valid(kind CredentialKind) iter.Seq[Credential] {
	return func(yield func(Credential) bool) {
		for _, credential := range r.Credentials {
			if credential.Kind == kind && credential.Revoked == 0 && !yield(credential) {
				return
			}
		}
	}
}

// sharedCredential returns a key by which one registrar could pass as the other.
func (r *Registrar) sharedCredential(other *Registrar) *Credential {
	if r.ID == other.ID {
		return nil
	}
	for _, mine := range r.Credentials {
		for _, theirs := range other.Credentials {
			sameName := mine.Name != "" && mine.Name == theirs.Name && mine.Kind != SIG0Key && theirs.Kind != SIG0Key
			if sameName || len(mine.Public) > 0 && bytes.Equal(mine.Public, theirs.Public) {
				return &mine
			}
		}
	}
	return nil
}

// ChangePassword replaces all of the caller's login passwords with one, given as its slow hash.
type ChangePassword struct{ Hash []byte }

func (op ChangePassword) apply(c *change) *Refusal {
	if refusal := c.registrarOnly(); refusal != nil {
		return refusal
	}
	r := *c.registrar(c.by)
	r.Credentials = nil
	generation := 0
	for _, credential := range c.registrar(c.by).Credentials {
		if generation = max(generation, credential.Generation); credential.Kind != LoginPassword {
			r.Credentials = append(r.Credentials, credential)
		}
	}
	r.Credentials = append(r.Credentials, Credential{Kind: LoginPassword, Public: op.Hash, Generation: generation})
	return c.putRegistrar(&r)
}
