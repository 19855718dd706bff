package login

import (
	"crypto/x509"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

var (
	home      = netip.MustParseAddr("192.0.2.1")
	elsewhere = netip.MustParseAddr("192.0.2.2")
)

func expect(t *testing.T, want error) func(*reserve.Registrar, error) {
	return func(registrar *reserve.Registrar, err error) {
		t.Helper()
		if !errors.Is(err, want) || (registrar != nil) != (want == nil) {
			t.Fatalf("got %v, %v, not %v", registrar, err, want)
		}
	}
}

// certify gives alpha a certificate that lasts a day.
func certify(r *registrytest.Registry) *x509.Certificate {
	certificate := &x509.Certificate{Raw: []byte("alpha"), NotAfter: r.Clock.Now().Add(24 * time.Hour)}
	r.EditRegistrar("alpha", func(alpha *reserve.Registrar) {
		alpha.Credentials = append(alpha.Credentials, reserve.Credential{Kind: reserve.Certificate, Name: pki.Fingerprint(certificate.Raw)})
	})
	return certificate
}

func TestWhoLogsIn(t *testing.T) {
	t.Parallel()
	r, ctx := registrytest.New(t), t.Context()
	c, certificate := NewChecker(r), certify(r)
	expect(t, nil)(c.Check(ctx, "Alpha", registrytest.Password, home))
	expect(t, ErrDenied)(c.Check(ctx, "alpha", "", home))
	expect(t, ErrDenied)(c.Check(ctx, "nobody", registrytest.Password, home))
	expect(t, nil)(c.CheckCertified(ctx, "alpha", registrytest.Password, certificate))
	expect(t, ErrDenied)(c.CheckCertified(ctx, "alpha", "wrong", certificate))
	expect(t, ErrCertificate)(c.CheckCertified(ctx, "beta", registrytest.Password, certificate))
	expect(t, ErrCertificate)(c.CheckCertified(ctx, "alpha", registrytest.Password, nil))
	r.Clock.Add(25 * time.Hour)
	expect(t, ErrCertificate)(c.CheckCertified(ctx, "alpha", registrytest.Password, certificate))

	r.EditRegistrar("alpha", func(alpha *reserve.Registrar) { alpha.Suspended = true })
	expect(t, ErrSuspended)(c.Check(ctx, "alpha", registrytest.Password, home))
	r.EditRegistrar("alpha", func(alpha *reserve.Registrar) { alpha.Credentials[0].Revoked = 1 })
	expect(t, ErrDenied)(c.Check(ctx, "alpha", registrytest.Password, home))
}

func TestARightPasswordIsHashedOnce(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	synctest.Test(t, func(t *testing.T) {
		c := NewChecker(r)
		expect(t, nil)(c.Check(t.Context(), "alpha", registrytest.Password, home))
		c.strangers <- struct{}{} // no hash can be made now
		expect(t, nil)(c.Check(t.Context(), "alpha", registrytest.Password, elsewhere))
		expect(t, ErrThrottled)(c.Check(t.Context(), "beta", registrytest.Password, elsewhere))
	})
}

func TestGuessingIsSlowedButLocksNobodyOut(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	certificate := certify(r)
	synctest.Test(t, func(t *testing.T) {
		c, ctx := NewChecker(r), t.Context()
		for range freeFailures {
			expect(t, ErrDenied)(c.Check(ctx, "alpha", "guess", elsewhere))
		}
		var flood sync.WaitGroup
		var tried atomic.Int32
		for range 100 {
			flood.Go(func() {
				if _, err := c.Check(ctx, "alpha", "guess", elsewhere); errors.Is(err, ErrDenied) {
					tried.Add(1)
				}
			})
		}
		synctest.Wait()
		began := time.Now()
		expect(t, ErrThrottled)(c.Check(ctx, "alpha", registrytest.Password, elsewhere))
		expect(t, nil)(c.Check(ctx, "alpha", registrytest.Password, home))
		expect(t, nil)(c.CheckCertified(ctx, "alpha", registrytest.Password, certificate))
		if waited := time.Since(began); waited != 0 {
			t.Fatalf("the registrar waited %s behind a stranger", waited)
		}
		if flood.Wait(); tried.Load() > 1+turnsPerSecond*int32(longestWait.Seconds()) {
			t.Fatalf("%d guesses were tried", tried.Load())
		}
		expect(t, nil)(c.Check(ctx, "alpha", registrytest.Password, elsewhere))
	})
}

func TestGuessingFromManyAddressesSparesAFamiliarOne(t *testing.T) {
	t.Parallel()
	r := registrytest.New(t)
	synctest.Test(t, func(t *testing.T) {
		c, ctx := NewChecker(r), t.Context()
		expect(t, nil)(c.Check(ctx, "alpha", registrytest.Password, home))
		guesses := c.budget(target{registrar: "alpha"})
		guesses.failures.AllowN(time.Now(), guesses.failures.Burst())
		for wait := time.Duration(0); wait <= longestWait; {
			wait = guesses.turns.Reserve().Delay()
		}
		expect(t, ErrThrottled)(c.Check(ctx, "alpha", "guess", elsewhere))
		expect(t, nil)(c.Check(ctx, "alpha", registrytest.Password, home))
		expect(t, nil)(c.Check(ctx, "beta", registrytest.Password, elsewhere))
	})
}
