// Package keyring finds out who signed a DNS message.
package keyring

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/seal"
	"github.com/shared-tld/stld/internal/sig0"
	"github.com/shared-tld/stld/internal/tsig"
	"github.com/shared-tld/stld/internal/wire"
	"github.com/shared-tld/stld/reserve"
)

// Holder is whom a key belongs to, and what it may do.
type Holder struct {
	// Registrar is empty for a secondary's own key.
	Registrar    reserve.RegistrarID
	Key          string // names the key in evidence and logs
	TransferOnly bool
	Suspended    bool
}

type sharedKey struct {
	Holder
	secret []byte
}

type publicKey struct {
	Holder
	key sig0.Key
}

// Keyring holds TSIG and SIG(0) keys. Once filled, it is safe for concurrent use.
type Keyring struct {
	shared map[dnsname.Name]sharedKey
	public map[sig0.KeyID][]publicKey
}

// New returns an empty keyring.
func New() *Keyring {
	return &Keyring{map[dnsname.Name]sharedKey{}, map[sig0.KeyID][]publicKey{}}
}

// Add adds a credential of a registrar, which is nil for a secondary's key. Other kinds than DNS's are passed over.
func (k *Keyring) Add(registrar *reserve.Registrar, credential reserve.Credential, sealer *seal.Key) error {
	if credential.Kind != reserve.SIG0Key && credential.Kind != reserve.TSIGKey && credential.Kind != reserve.TransferKey {
		return nil
	}
	holder := Holder{Key: credential.Name, TransferOnly: credential.Kind == reserve.TransferKey}
	if registrar != nil {
		holder.Registrar, holder.Suspended = registrar.ID, registrar.Suspended
	}
	name, err := dnsname.Parse(credential.Name)
	if err != nil {
		return err
	}
	if credential.Kind != reserve.SIG0Key {
		secret, err := sealer.Open(credential.Secret)
		k.shared[name] = sharedKey{holder, secret}
		return err
	}
	key, err := sig0.ParseKey(name, credential.Public)
	holder.Key = fmt.Sprintf("%s+%03d+%05d", name, key.Algorithm, key.Tag)
	k.public[key.KeyID] = append(k.public[key.KeyID], publicKey{holder, key})
	return err
}

// Secret returns a TSIG key's secret, or nil.
func (k *Keyring) Secret(name dnsname.Name) []byte { return k.shared[name].secret }

// Sender is who signed a message.
type Sender struct {
	Holder
	// Once is the same for every copy of the signed message, however its unsigned parts were altered.
	Once reserve.Once
}

// ErrMalformed reports a signature that deserves FORMERR; any other failure deserves NOTAUTH.
var ErrMalformed = errors.New("the message's signature record is malformed")

const onceSize = 16

var failures = map[uint16]error{
	dns.RcodeBadKey:   errors.New("the key is unknown, or its algorithm is not hmac-sha256"),
	dns.RcodeBadSig:   errors.New("the signature is wrong"),
	dns.RcodeBadTime:  errors.New("the signature is outside its time window: check your clock"),
	dns.RcodeBadTrunc: errors.New("the signature is truncated"),
}

// Verify checks the signature of a request that has one. For a TSIG it returns the exchange
// that signs the reply, even if the check fails. The sender is the holder of the key that verified.
func (k *Keyring) Verify(r *wire.Request, now time.Time) (Sender, *tsig.Exchange, error) {
	if r.SignatureType == wire.SIG {
		sender, err := k.verifyPublic(r, now)
		return sender, nil, err
	}
	exchange, err := tsig.Read(r)
	if err != nil {
		return Sender{}, nil, ErrMalformed
	}
	key := k.shared[exchange.Key]
	if exchange.Verify(r, key.secret, now); exchange.Failure != 0 {
		return Sender{}, exchange, fmt.Errorf("TSIG key %s: %w", exchange.Key, failures[exchange.Failure])
	}
	return Sender{key.Holder, reserve.Once{Key: exchange.MAC[:onceSize:onceSize], Until: reserve.At(exchange.Until())}}, exchange, nil
}

func (k *Keyring) verifyPublic(r *wire.Request, now time.Time) (Sender, error) {
	signature, err := sig0.Read(r)
	if err != nil {
		return Sender{}, ErrMalformed
	}
	until, err := signature.Until(now)
	if err != nil {
		return Sender{}, err
	}
	keys := k.public[signature.KeyID]
	for _, key := range keys {
		if key.key.Signed(signature) {
			sum := sha256.Sum256(append(signature.Data, key.Registrar...))
			return Sender{key.Holder, reserve.Once{Key: sum[:onceSize], Until: reserve.At(until)}}, nil
		}
	}
	if len(keys) == 0 {
		return Sender{}, fmt.Errorf("SIG(0) key %s with tag %d is unknown", signature.Name, signature.Tag)
	}
	return Sender{}, fmt.Errorf("SIG(0) key %s: %w", signature.Name, failures[dns.RcodeBadSig])
}

// Reverify checks a kept request against all the keys that its registrar has ever had, as of when it came.
func Reverify(request reserve.Request, registrar *reserve.Registrar, sealer *seal.Key) error {
	k := New()
	for _, credential := range registrar.Credentials {
		if err := k.Add(registrar, credential, sealer); err != nil {
			return err
		}
	}
	var r wire.Request
	if len(request.Raw) < wire.HeaderSize || !r.Parse(request.Raw) || r.Signature == 0 {
		return errors.New("the kept request is not a signed DNS message")
	}
	_, _, err := k.Verify(&r, request.At.Time())
	return err
}
