package iris

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
)

// The ways in which a server's certificate fails.
var (
	ErrUntrusted      = errors.New("the server's certificate is not trusted")
	ErrOtherAuthority = errors.New("the server's certificate is for another authority")
)

// clientTLS returns settings that authenticate an authority by RFC 3983, 6.2.
func clientTLS(authority string, roots *x509.CertPool) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12, ServerName: authority,
		// The standard check knows no names in the subject, so VerifyConnection does all of it.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			leaf, options := state.PeerCertificates[0], x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
			for _, certificate := range state.PeerCertificates[1:] {
				options.Intermediates.AddCert(certificate)
			}
			if _, err := leaf.Verify(options); err != nil {
				return fmt.Errorf("%w: %w", ErrUntrusted, err)
			}
			if !represents(leaf, authority) {
				return fmt.Errorf("%w: it names %q and %q, not %q", ErrOtherAuthority, leaf.DNSNames, leaf.Subject, authority)
			}
			return nil
		},
	}
}

var (
	commonName      = asn1.ObjectIdentifier{2, 5, 4, 3}
	domainComponent = asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 25}
)

// represents matches a dNSName, a subject of only dc components, or a subject whose leftmost component is a cn.
// An authority that is an IP address, on which the RFC is silent, must be among the certificate's addresses.
func represents(certificate *x509.Certificate, authority string) bool {
	if ip := net.ParseIP(authority); ip != nil {
		return slices.ContainsFunc(certificate.IPAddresses, ip.Equal)
	}
	if slices.ContainsFunc(certificate.DNSNames, func(name string) bool { return strings.EqualFold(name, authority) }) {
		return true
	}
	var labels []string
	// A subject is written from its last component to its first.
	for i, component := range slices.Backward(certificate.Subject.Names) {
		value, _ := component.Value.(string)
		switch {
		case component.Type.Equal(commonName) && i == len(certificate.Subject.Names)-1:
			_, parent, nested := strings.Cut(authority, ".")
			return strings.EqualFold(value, authority) || nested && parent != "" && strings.EqualFold(value, "*."+parent)
		case !component.Type.Equal(domainComponent):
			return false
		}
		labels = append(labels, value)
	}
	return slices.EqualFunc(labels, strings.Split(authority, "."), strings.EqualFold)
}
