package reserve

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
)

// Password is the salted hash of an object's transfer password (RFC 9154, 4.3).
// An empty one matches nothing.
type Password []byte

const saltSize = 16

// NewPassword hashes a password. The empty text gives the empty Password.
func NewPassword(text string) Password {
	if text == "" {
		return Password{}
	}
	salt := make([]byte, saltSize)
	rand.Read(salt)
	return hashPassword(salt, text)
}

func hashPassword(salt []byte, text string) Password {
	hash := sha256.New()
	hash.Write(salt)
	hash.Write([]byte(text))
	return hash.Sum(salt[:saltSize:saltSize])
}

// Matches reports whether text is the password.
func (p Password) Matches(text string) bool {
	return len(p) > saltSize && subtle.ConstantTimeCompare(p, hashPassword(p[:saltSize], text)) == 1
}
