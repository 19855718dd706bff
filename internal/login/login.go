// Package login checks a registrar's password and client certificate, for every door that has them.
package login

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"net/netip"
	"sync"
	"time"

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
	// ErrCertificate comes before any look at the password.
	ErrCertificate = errors.New("the client certificate is not that registrar's, or is out of date")
)

// After freeFailures, which come back at one a minute, attempts take turns at turnsPerSecond.
const (
	freeFailures   = 10
	turnsPerSecond = 2
	longestWait    = 10 * time.Second
	maxRemembered  = 1 << 14
)

// Checker checks passwords. One that has been right is remembered, under a key that
// lives only in memory, so a request does not cost a slow hash each time.
//
// Guessing is slowed, never locked out: an address that has failed often must take
// turns, and so must unfamiliar addresses at a registrar that many have failed at.
// A client with the registrar's certificate waits behind none of them.
type Checker struct {
	registry        reserve.Registry
	key             string
	failures, turns *listen.Rate
	// Each lane makes one slow hash at a time, which leaves the other cores to the registry.
	strangers, certified lane

	mu       sync.Mutex
	right    map[[sha256.Size]byte]bool
	familiar map[visit]bool
	attacked map[target]*budget
}

type lane chan struct{}

// target is a registrar, as tried with its certificate or without.
type target struct {
	registrar reserve.RegistrarID
	certified bool
}

type visit struct {
	registrar reserve.RegistrarID
	from      netip.Addr
}

type budget struct{ failures, turns *rate.Limiter }

// NewChecker returns a checker for a registry's registrars.
func NewChecker(registry reserve.Registry) *Checker {
	return &Checker{
		registry: registry, key: rand.Text(), strangers: make(lane, 1), certified: make(lane, 1),
		failures: listen.NewRate(1.0/60, freeFailures, nil), turns: listen.NewRate(turnsPerSecond, 1, nil),
		right: map[[sha256.Size]byte]bool{}, familiar: map[visit]bool{}, attacked: map[target]*budget{},
	}
}

// Check returns the registrar whose ID or alias and password these are.
func (c *Checker) Check(ctx context.Context, id, password string, from netip.Addr) (*reserve.Registrar, error) {
	registrar, _, err := c.find(id)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, longestWait)
	defer cancel()
	here := visit{registrar.ID, from}
	guesses := c.budget(target{registrar: registrar.ID})
	if c.failures.Spent(from) && c.turns.Limiter(from).Wait(ctx) != nil || !c.knows(here) && !guesses.admits(ctx) {
		return nil, ErrThrottled
	}
	if err = c.verify(ctx, c.strangers, guesses, registrar, password); err != nil {
		if errors.Is(err, ErrDenied) {
			c.failures.Allow(from)
		}
		return nil, err
	}
	remember(&c.mu, c.familiar, here)
	return registrar, nil
}

// CheckCertified is [Checker.Check] for a client whose certificate, if it is not nil, TLS has proved.
func (c *Checker) CheckCertified(ctx context.Context, id, password string, certificate *x509.Certificate) (*reserve.Registrar, error) {
	registrar, now, err := c.find(id)
	if err != nil {
		return nil, err
	}
	if certificate == nil || !Owns(registrar, certificate, now) {
		return nil, ErrCertificate
	}
	ctx, cancel := context.WithTimeout(ctx, longestWait)
	defer cancel()
	guesses := c.budget(target{registrar.ID, true})
	if !guesses.admits(ctx) {
		return nil, ErrThrottled
	}
	if err := c.verify(ctx, c.certified, guesses, registrar, password); err != nil {
		return nil, err
	}
	return registrar, nil
}

// find returns, for an unknown ID, a registrar with no credentials.
func (c *Checker) find(id string) (registrar *reserve.Registrar, now time.Time, err error) {
	err = c.registry.Read(func(view *reserve.View) error {
		registrar, now = cmp.Or(view.FindRegistrar(id), &reserve.Registrar{}), view.Now().Time()
		return nil
	})
	return registrar, now, err
}

func (c *Checker) verify(ctx context.Context, hashing lane, guesses *budget, registrar *reserve.Registrar, password string) error {
	switch right, err := c.matches(ctx, hashing, registrar, password); {
	case err != nil:
		return err
	case !right:
		guesses.failures.Allow()
		return ErrDenied
	case registrar.Suspended:
		return ErrSuspended
	}
	return nil
}

func (c *Checker) budget(t target) *budget {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.attacked[t] == nil {
		c.attacked[t] = &budget{rate.NewLimiter(turnsPerSecond*2, 20*freeFailures), rate.NewLimiter(turnsPerSecond*5, 1)}
	}
	return c.attacked[t]
}

// admits waits for a turn if the failures are spent.
func (b *budget) admits(ctx context.Context) bool {
	return b.failures.Tokens() >= 1 || b.turns.Wait(ctx) == nil
}

func (c *Checker) knows(v visit) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.familiar[v]
}

func remember[K comparable](mu *sync.Mutex, set map[K]bool, key K) {
	mu.Lock()
	defer mu.Unlock()
	if len(set) >= maxRemembered {
		clear(set)
	}
	set[key] = true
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
