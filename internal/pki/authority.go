// Package pki is the registry's own certificate authority, and its TLS settings.
package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"net"
	"slices"
	"time"
)

const year = 365 * 24 * time.Hour

// Role says what a certificate is for. It stands in the subject's unit.
type Role string

// The roles.
const (
	Registrar Role = "registrar"
	Server    Role = "server"
	Node      Role = "node"     // of a cluster
	Follower  Role = "follower" // of the journal
)

var lives = map[Role]time.Duration{Registrar: 10 * year, Server: year, Node: year, Follower: 10 * year}

// Pair is a certificate and its private key, in PEM.
type Pair struct{ Certificate, Key []byte }

// TLS returns the pair for crypto/tls.
func (p Pair) TLS() (tls.Certificate, error) { return tls.X509KeyPair(p.Certificate, p.Key) }

// Fingerprint returns the SHA-256 of a certificate, in hex.
func Fingerprint(der []byte) string {
	sum := sha256.Sum256(der)
	return hex.EncodeToString(sum[:])
}

// Authority issues certificates.
type Authority struct{ own tls.Certificate }

// NewAuthority makes an authority, and returns it in the form that [LoadAuthority] reads.
func NewAuthority(name string) ([]byte, error) {
	pair, err := issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "stld CA for " + name}, NotAfter: time.Now().Add(50 * year),
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}, nil)
	return slices.Concat(pair.Certificate, pair.Key), err
}

// LoadAuthority reads a stored authority.
func LoadAuthority(stored []byte) (*Authority, error) {
	own, err := tls.X509KeyPair(stored, stored)
	return &Authority{own}, err
}

// PEM returns the authority's certificate.
func (a *Authority) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: a.own.Leaf.Raw})
}

// Pool returns a pool with only the authority in it.
func (a *Authority) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(a.own.Leaf)
	return pool
}

// Issue makes a key and its certificate. Hosts are the names and addresses of a server.
func (a *Authority) Issue(role Role, name string, hosts ...string) (Pair, error) {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name, OrganizationalUnit: []string{string(role)}}, NotAfter: time.Now().Add(lives[role]),
		KeyUsage: x509.KeyUsageDigitalSignature, BasicConstraintsValid: true,
	}
	if role != Server {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageClientAuth)
	}
	if len(hosts) > 0 {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return issue(template, &a.own)
}

func issue(template *x509.Certificate, issuer *tls.Certificate) (Pair, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return Pair{}, err
	}
	if template.NotBefore = time.Now().Add(-24 * time.Hour); issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	return Pair{
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}),
	}, errors.Join(err, keyErr)
}

// RequireRole is a VerifyConnection that wants a peer whose verified certificate has a role.
func RequireRole(role Role) func(tls.ConnectionState) error {
	return func(state tls.ConnectionState) error {
		if len(state.VerifiedChains) == 0 || !slices.Contains(state.VerifiedChains[0][0].Subject.OrganizationalUnit, string(role)) {
			return errors.New("the certificate is not that of a " + string(role))
		}
		return nil
	}
}
