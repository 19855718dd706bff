// Package seal encrypts the secrets that the store holds, under the one key in the registry's folder.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
)

const keySize = 32

// Sealed is an encrypted secret.
type Sealed []byte

// Key seals and opens secrets.
type Key struct {
	secret []byte
	aead   cipher.AEAD
}

// Generate returns the bytes of a new key.
func Generate() []byte {
	secret := make([]byte, keySize)
	rand.Read(secret)
	return secret
}

// Load reads a key file.
func Load(path string) (*Key, error) {
	secret, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if len(secret) != keySize {
		return nil, fmt.Errorf("%s is damaged: restore it from a backup", path)
	}
	block, err := aes.NewCipher(secret)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return &Key{secret, aead}, err
}

// Seal encrypts a secret.
func (k *Key) Seal(secret []byte) Sealed { return k.aead.Seal(nil, nil, secret, nil) }

// Open decrypts a secret.
func (k *Key) Open(sealed Sealed) ([]byte, error) {
	secret, err := k.aead.Open(nil, nil, sealed, nil)
	if err != nil {
		return nil, errors.New("seal.key does not open this registry's secrets: restore it from a backup")
	}
	return secret, nil
}

// Derive returns a secret for one purpose, which is the same wherever the key is.
func (k *Key) Derive(purpose string) [sha256.Size]byte {
	mac := hmac.New(sha256.New, k.secret)
	mac.Write([]byte(purpose))
	return [sha256.Size]byte(mac.Sum(nil))
}
