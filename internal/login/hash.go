package login

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"

	"golang.org/x/crypto/bcrypt"

	"github.com/shared-tld/stld/reserve"
)

// Hash returns the slow hash under which a password is stored.
func Hash(password string) ([]byte, error) {
	return bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
}

func (c *Checker) print(hash []byte, password string) [sha256.Size]byte {
	mac := hmac.New(sha256.New, []byte(c.key))
	mac.Write(hash)
	mac.Write([]byte(password))
	return [sha256.Size]byte(mac.Sum(nil))
}

func (c *Checker) remembers(registrar *reserve.Registrar, password string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for stored := range registrar.Valid(reserve.LoginPassword) {
		if c.right[c.print(stored.Public, password)] {
			return true
		}
	}
	return false
}

func (c *Checker) matches(ctx context.Context, hashing lane, registrar *reserve.Registrar, password string) (bool, error) {
	if c.remembers(registrar, password) {
		return true, nil
	}
	select {
	case hashing <- struct{}{}:
		defer func() { <-hashing }()
	case <-ctx.Done():
		return false, ErrThrottled
	}
	if c.remembers(registrar, password) { // another session has just paid for it
		return true, nil
	}
	for stored := range registrar.Valid(reserve.LoginPassword) {
		if bcrypt.CompareHashAndPassword(stored.Public, []byte(password)) == nil {
			remember(&c.mu, c.right, c.print(stored.Public, password))
			return true, nil
		}
	}
	return false, nil
}
