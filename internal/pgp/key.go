// Package pgp makes and reads OpenPGP keys.
package pgp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ProtonMail/go-crypto/openpgp/armor"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"

	"github.com/shared-tld/stld/internal/textfile"
)

// Generate makes the registry's key, in a form that every GnuPG since 2.1 reads, and returns it with its private parts.
func Generate(name string) ([]byte, error) {
	entity, err := openpgp.NewEntity(name, "", "", &packet.Config{Algorithm: packet.PubKeyAlgoEdDSA, Curve: packet.Curve25519})
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = entity.SerializePrivateWithoutSigning(&out, nil)
	return out.Bytes(), err
}

// Parse reads one key, armored or not. Each call returns an entity of its own, since using one writes to it.
func Parse(key []byte) (*openpgp.Entity, error) {
	var in io.Reader = bytes.NewReader(key)
	blocks := bytes.Count(key, []byte("-----BEGIN PGP"))
	if blocks > 0 {
		block, err := armor.Decode(in)
		if err != nil {
			return nil, fmt.Errorf("not a PGP key: %w", err)
		}
		in = block.Body
	}
	entities, err := openpgp.ReadKeyRing(in)
	switch {
	case err != nil:
		return nil, fmt.Errorf("not a PGP key: %w", err)
	case len(entities) != 1 || blocks > 1:
		return nil, errors.New("exactly one PGP key is needed")
	}
	return entities[0], nil
}

// ReadFile reads a key file, armored in any encoding or binary.
func ReadFile(path string) (*openpgp.Entity, error) {
	data, err := textfile.ReadEither(path, "-----BEGIN PGP")
	if err != nil {
		return nil, err
	}
	entity, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return entity, nil
}

// Fingerprint returns a key's fingerprint as gpg prints it.
func Fingerprint(entity *openpgp.Entity) string {
	return strings.ToUpper(fmt.Sprintf("%x", entity.PrimaryKey.Fingerprint))
}

// Public returns the public parts of a key, armored.
func Public(entity *openpgp.Entity) ([]byte, error) {
	var out bytes.Buffer
	armored, err := armor.Encode(&out, openpgp.PublicKeyType, nil)
	if err != nil {
		return nil, err
	}
	err = errors.Join(entity.Serialize(armored), armored.Close())
	return append(out.Bytes(), '\n'), err
}
