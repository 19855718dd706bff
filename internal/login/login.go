// Package login checks a registrar's password and client certificate, for every door that has them.
package login

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/time/rate"

	"github.com/shared-tld/stld/internal/listen"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/reserve"
)

// The reasons for which a login fails. A wrong password and an unknown registrar look the same.
var (
	ErrDenied    = errors.New("wrong registrar or password")
	ErrSuspended = errors.New("the registrar is suspended")
	ErrThrottled = errors.New("too many failed logins: try again later")
)

// After freeFailures, which come back at one a minute, attempts take turns at turnsPerSecond.
const (
	freeFailures   = 10
	turnsPerSecond = 2
	longestWait    = 10 * time.Second
	maxRemembered  = 1 << 14
)

// Hash returns the slow hash under which a password is stored.
func Hash(password string) ([]byte, error) {
	return bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
}

// Checker checks passwords. One that has been right is remembered, under a key that
// lives only in memory, so a request does not cost a slow hash each time.
//
// Guessing is slowed, never locked out: an address that has failed often must take
// turns, and so must unfamiliar addresses at a registrar that many have failed at.
type Checker struct {
	registry        reserve.Registry
	key             string
	failures, turns *listen.Rate
	hashing         chan struct{} // one slow hash at a time leaves the other cores to the registry

	mu       sync.Mutex
	right    map[[sha256.Size]byte]bool
	familiar map[visit]bool
	attacked map[reserve.RegistrarID]*budget
}

type visit struct {
	registrar reserve.RegistrarID
	from      netip.Addr
}

type budget struct{ failures, turns *rate.Limiter }

// NewChecker returns a checker for a registry's registrars.
func NewChecker(registry reserve.Registry) *Checker {
	return &Checker{
		registry: registry, key: rand.Text(), hashing: make(chan struct{}, 1),
		failures: listen.NewRate(1.0/60, freeFailures, nil), turns: listen.NewRate(turnsPerSecond, 1, nil),
		right: map[[sha256.Size]byte]bool{}, familiar: map[visit]bool{}, attacked: map[reserve.RegistrarID]*budget{},
	}
}

// Check returns the registrar whose ID or alias and password these are.
func (c *Checker) Check(ctx context.Context, id, password string, from netip.Addr) (*reserve.Registrar, error) {
	var registrar *reserve.Registrar
	if err := c.registry.Read(func(view *reserve.View) error { registrar = view.FindRegistrar(id); return nil }); err != nil {
		return nil, err
	}
	if registrar == nil {
		registrar = &reserve.Registrar{} // it has no password
	}
	ctx, cancel := context.WithTimeout(ctx, longestWait)
	defer cancel()
	here := visit{registrar.ID, from}
	target, familiar := c.standing(here)
	if c.failures.Spent(from) && c.turns.Limiter(from).Wait(ctx) != nil ||
		!familiar && target.failures.Tokens() < 1 && target.turns.Wait(ctx) != nil {
		return nil, ErrThrottled
	}
	switch right, err := c.matches(ctx, registrar, password); {
	case err != nil:
		return nil, err
	case !right:
		c.failures.Allow(from)
		target.failures.Allow()
		return nil, ErrDenied
	case registrar.Suspended:
		return nil, ErrSuspended
	}
	remember(&c.mu, c.familiar, here)
	return registrar, nil
}

func (c *Checker) standing(v visit) (*budget, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.attacked[v.registrar] == nil {
		c.attacked[v.registrar] = &budget{rate.NewLimiter(turnsPerSecond*2, 20*freeFailures), rate.NewLimiter(turnsPerSecond*5, 1)}
	}
	return c.attacked[v.registrar], c.familiar[v]
}

func remember[K comparable](mu *sync.Mutex, set map[K]bool, key K) {
	mu.Lock()
	defer mu.Unlock()
	if len(set) >= maxRemembered {
		clear(set)
	}
	set[key] = true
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

func (c *Checker) matches(ctx context.Context, registrar *reserve.Registrar, password string) (bool, error) {
	if c.remembers(registrar, password) {
		return true, nil
	}
	select {
	case c.hashing <- struct{}{}:
		defer func() { <-c.hashing }()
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

// Owns reports whether a client certificate, whose key TLS has proved, is in date and one of the registrar's.
func Owns(registrar *reserve.Registrar, certificate *x509.Certificate, now time.Time) bool {
	if now.Before(certificate.NotBefore) || now.After(certificate.NotAfter) {
		return false
	}
	for stored := range registrar.Valid(reserve.Certificate) {
		if stored.Name == pki.Fingerprint(certificate.Raw) {
			return true
		}
	}
	return false
}
