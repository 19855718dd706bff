package dnssec

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// keyTTL is the TTL of DNSKEY and DS records.
const keyTTL record.TTL = 3600

// Denial is how a zone proves that something is not there.
type Denial string

// The ways of denial.
const (
	NSEC3OptOut Denial = "nsec3-optout"
	NSEC3       Denial = "nsec3"
	NSEC        Denial = "nsec"
)

// Keys is a zone's private keys, and the state of their rollover. It never changes: its methods return new ones.
type Keys struct{ state keyState }

type keyState struct {
	Denial Denial `cbor:"1,keyasint"`
	Keys   []key  `cbor:"2,keyasint"`
	// Rolled is when the ZSK was last replaced.
	Rolled time.Time `cbor:"3,keyasint"`
	// Rollover is the one under way, if any. Done counts its steps that have been taken, the last at Since.
	Rollover Rollover  `cbor:"4,keyasint"`
	Done     int       `cbor:"5,keyasint"`
	Since    time.Time `cbor:"6,keyasint"`
	// LongestTTL is the zone's, from when it had been signed anew.
	LongestTTL record.TTL `cbor:"7,keyasint"`
}

// NewKeys makes a KSK and a ZSK.
func NewKeys(algorithm Algorithm, denial Denial, now time.Time) (Keys, error) {
	if !slices.Contains([]Denial{NSEC3OptOut, NSEC3, NSEC}, denial) {
		return Keys{}, fmt.Errorf("%q is not a way of denial: use %s, %s or %s", denial, NSEC3OptOut, NSEC3, NSEC)
	}
	state := keyState{Denial: denial, Rolled: now}
	for _, role := range []Role{KSK, ZSK} {
		if err := state.add(role, algorithm); err != nil {
			return Keys{}, err
		}
	}
	for i := range state.Keys {
		state.Keys[i].Published, state.Keys[i].Signs, state.Keys[i].Incoming = true, true, false
	}
	return Keys{state}, nil
}

// add makes an incoming key whose tag is neither another key's nor zero, which some software cannot use.
func (s *keyState) add(role Role, algorithm Algorithm) error {
	for {
		k, err := generate(role, algorithm)
		if err != nil {
			return err
		}
		if k.tag() != 0 && !slices.ContainsFunc(s.Keys, func(other key) bool { return other.tag() == k.tag() }) {
			k.Incoming = true
			s.Keys = append(slices.Clip(s.Keys), k)
			return nil
		}
	}
}

// MarshalBinary returns the keys for storing. The private keys are in it, in the clear.
func (k Keys) MarshalBinary() ([]byte, error) { return codec.Encode(k.state), nil }

// UnmarshalBinary reads stored keys.
func (k *Keys) UnmarshalBinary(data []byte) error {
	state, err := codec.Decode[keyState](data)
	if err == nil {
		k.state = *state
	}
	return err
}

// Denial returns how the zone denies.
func (k Keys) Denial() Denial { return k.state.Denial }

// KeyInfo is what may be shown of a key.
type KeyInfo struct {
	Role      Role      `json:"role"`
	Tag       uint16    `json:"tag"`
	Algorithm Algorithm `json:"algorithm"`
	Published bool      `json:"published"`
	Signs     bool      `json:"signs"`
}

// List describes the keys.
func (k Keys) List() []KeyInfo {
	var infos []KeyInfo
	for _, key := range k.state.Keys {
		infos = append(infos, KeyInfo{key.Role, key.tag(), key.Algorithm, key.Published, key.Signs})
	}
	return infos
}

// parental returns the KSKs that the parent's DS set should name now.
func (k Keys) parental() []key {
	handedOver := k.state.Rollover != "" && k.state.Rollover != RollZSK && k.state.Done >= k.state.parentStep()
	return slices.DeleteFunc(slices.Clone(k.state.Keys), func(key key) bool {
		return key.Role != KSK || !key.Signs && !handedOver || key.Incoming != handedOver
	})
}

// DS returns the records that the parent of the zone should hold.
func (k Keys) DS(origin dnsname.Name) []record.Record {
	var records []record.Record
	for _, key := range k.parental() {
		records = append(records, key.ds(origin, record.DS))
	}
	return records
}

// Adopted is a key of the zone's previous operator, in BIND's files.
type Adopted struct{ Name, Public, Private string }

// Adopt replaces the keys with the previous operator's, so that the parent's DS stays right.
// A key with only its public file is published, and does not sign. A lone KSK serves as the ZSK too.
func (k Keys) Adopt(origin dnsname.Name, files []Adopted, now time.Time) (Keys, error) {
	state := keyState{Denial: k.state.Denial, Rolled: now}
	for _, file := range files {
		adopted, err := file.read(origin)
		if err != nil {
			return Keys{}, fmt.Errorf("%s: %w", file.Name, err)
		}
		if len(state.Keys) > 0 && state.Keys[0].Algorithm != adopted.Algorithm {
			return Keys{}, errors.New("the keys are of two algorithms: finish that rollover first")
		}
		state.Keys = append(state.Keys, adopted)
	}
	signer := func(role Role) int {
		return slices.IndexFunc(state.Keys, func(k key) bool { return k.Role == role && k.Signs })
	}
	if signer(KSK) < 0 {
		return Keys{}, errors.New("no KSK with its .private file is among the keys")
	}
	if signer(ZSK) < 0 {
		combined := state.Keys[signer(KSK)]
		combined.Role = ZSK
		state.Keys = append(state.Keys, combined)
	}
	return Keys{state}, nil
}

func (a Adopted) read(origin dnsname.Name) (key, error) {
	rr, _ := dns.NewZoneParser(strings.NewReader(a.Public), ".", a.Name).Next()
	public, ok := rr.(*dns.DNSKEY)
	if !ok {
		return key{}, errors.New("it holds no DNSKEY record")
	}
	r, err := record.FromRR(public)
	if err != nil || r.Name != origin {
		return key{}, fmt.Errorf("it is not a key of the zone %s", origin)
	}
	k := key{Role: ZSK, Algorithm: Algorithm(public.Algorithm), DNSKEY: r.Data, Published: true, Signs: a.Private != ""}
	if public.Flags&dns.SEP != 0 {
		k.Role = KSK
	}
	if !slices.Contains([]Algorithm{RSASHA256, P256, Ed25519}, k.Algorithm) {
		return key{}, fmt.Errorf("algorithm %s is not one that stld signs with", k.Algorithm)
	}
	if k.Signs {
		private, err := public.ReadPrivateKey(strings.NewReader(a.Private), a.Name)
		if err != nil {
			return key{}, err
		}
		if k.Private, err = x509.MarshalPKCS8PrivateKey(private); err != nil {
			return key{}, err
		}
	}
	return k, nil
}
