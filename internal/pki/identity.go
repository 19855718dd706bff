package pki

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/shared-tld/stld/internal/textfile"
)

// Identity is a certificate that keeps itself up to date while the server runs.
type Identity struct {
	load  func() (tls.Certificate, error)
	every time.Duration
	log   *slog.Logger

	mu      sync.Mutex
	current *tls.Certificate
	loaded  time.Time
}

// Renewing returns an identity that the authority issues anew each month.
func (a *Authority) Renewing(log *slog.Logger, role Role, name string, hosts ...string) (*Identity, error) {
	return newIdentity(log, 30*24*time.Hour, func() (tls.Certificate, error) {
		pair, err := a.Issue(role, name, hosts...)
		if err != nil {
			return tls.Certificate{}, err
		}
		return pair.TLS()
	})
}

// FromFiles returns an identity that reads its files again, at most once a second. A broken edit keeps the last good pair.
func FromFiles(log *slog.Logger, certificate, key string) (*Identity, error) {
	return newIdentity(log, time.Second, func() (tls.Certificate, error) { return ReadPair(certificate, key) })
}

// ReadPair reads a certificate and its key from PEM files.
func ReadPair(certificate, key string) (tls.Certificate, error) {
	public, err := textfile.Read(certificate)
	if err != nil {
		return tls.Certificate{}, err
	}
	private, err := textfile.Read(key)
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := Pair{[]byte(public), []byte(private)}.TLS()
	if err != nil {
		err = fmt.Errorf("%s and %s: %w", certificate, key, err)
	}
	return pair, err
}

func newIdentity(log *slog.Logger, every time.Duration, load func() (tls.Certificate, error)) (*Identity, error) {
	first, err := load()
	return &Identity{load: load, every: every, log: log, current: &first, loaded: time.Now()}, err
}

// Certificate returns the present certificate.
func (i *Identity) Certificate() *tls.Certificate {
	i.mu.Lock()
	defer i.mu.Unlock()
	if time.Since(i.loaded) > i.every {
		i.loaded = time.Now()
		if next, err := i.load(); err != nil {
			i.log.Error("cannot renew the server's certificate; the last one stays in use", "error", err)
		} else {
			i.current = &next
		}
	}
	return i.current
}

// ServerConfig returns the TLS settings of a listener. Registrars' certificates may come
// from any authority, so clients are not verified here: each is known by its fingerprint.
func (i *Identity) ServerConfig(clients tls.ClientAuthType) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12, ClientAuth: clients,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return i.Certificate(), nil },
	}
}
