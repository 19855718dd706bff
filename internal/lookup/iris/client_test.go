package iris

import (
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/shared-tld/stld/internal/beep"
	"github.com/shared-tld/stld/internal/pki"
	"github.com/shared-tld/stld/internal/xmltree"
)

// listen returns a way to connect to the server, whose clients all seem to come from one address.
func (s *service) listen(from string) func() net.Conn {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(s.t, err)
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- s.Serve(ctx, disguised{listener, from}) }()
	s.t.Cleanup(func() { stop(); check(s.t, <-ended) })
	return func() net.Conn {
		conn, err := net.Dial("tcp", listener.Addr().String())
		check(s.t, err)
		s.t.Cleanup(func() { conn.Close() })
		return conn
	}
}

type disguised struct {
	net.Listener
	from string
}

func (d disguised) Accept() (net.Conn, error) {
	conn, err := d.Listener.Accept()
	return disguisedConn{conn, d.from}, err
}

type disguisedConn struct {
	net.Conn
	from string
}

func (d disguisedConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(d.from)} }

func TestAsk(t *testing.T) {
	t.Parallel()
	s := newService(t)
	dial := s.listen("127.0.0.1")
	authority, err := s.Authority()
	check(t, err)
	ask := func(text string, roots *x509.CertPool) string {
		uri, err := ParseURI(text)
		check(t, err)
		response, err := Ask(t.Context(), dial(), uri, roots, uri.Request())
		if err != nil {
			return err.Error()
		}
		s.replies = append(s.replies, response.Document())
		return fmt.Sprint(outcome(response), " ", Failure(response), " ", string(response.Indented()))
	}
	trusted := authority.Pool()
	for _, c := range []struct {
		uri   string
		roots *x509.CertPool
		want  string
	}{
		{"iris.beep:dreg1//EXAMPLE/idn/b%C3%BCcher.example", trusted, "domain:xn--bcher-kva.example <nil>"},
		{"iris:dchk1//example/domain-name/plum.example", trusted, "nameNotFound <nil>"},
		{"iris:dreg1//example/contact-handle/x", trusted, "permissionDenied permissionDenied: the registry publishes no contacts"},
		{"iris:dreg1//localhost", trusted, "<authority>localhost</authority>"},
		{"iris:dreg1//127.0.0.1", trusted, "<authority>127.0.0.1</authority>"},
		{"iris:dreg1//example", x509.NewCertPool(), ErrUntrusted.Error()},
		{"iris:dreg1//test", trusted, ErrOtherAuthority.Error()}, // a zone that the certificate lacks
		{"iris:dreg1//test", nil, `authority="test"`},
		{"iris:dreg1//invalid", trusted, `550 this server does not answer for "invalid"`},
		{"iris:areg1//example", trusted, "no channel for areg1"},
	} {
		if got := ask(c.uri, c.roots); !strings.Contains(got, c.want) {
			t.Errorf("%s got %s, not %q", c.uri, got, c.want)
		}
	}
}

// A registrar's certificate comes from the same authority, and its ID may be a zone's name.
func TestARegistrarCannotPassForTheServer(t *testing.T) {
	t.Parallel()
	s := newService(t)
	authority, err := s.Authority()
	check(t, err)
	identity, err := authority.Renewing(s.Log, pki.Registrar, "example")
	check(t, err)
	s.TLS = identity.ServerConfig(0)
	uri, _ := ParseURI("iris:dreg1//example")
	if _, err := Ask(t.Context(), s.listen("127.0.0.1")(), uri, authority.Pool(), uri.Request()); !errors.Is(err, ErrUntrusted) {
		t.Fatalf("got %v", err)
	}
}

func TestEitherChannelTakesBothRegistryTypes(t *testing.T) {
	t.Parallel()
	s := newService(t)
	session, err := beep.NewClient(s.listen("127.0.0.1")(), "")
	check(t, err)
	for _, profile := range []beep.Profile{"http://iana.org/beep/iris1/dreg1", "http://iana.org/beep/iris1/dchk1"} {
		channel, err := session.Start(profile)
		check(t, err)
		reply, err := session.Ask(channel, "application/xml", []byte(request(at("dreg1/host-name/ns.kiwi.example"), at("dchk1/domain-name/kiwi.example"))))
		check(t, err)
		s.replies = append(s.replies, reply)
		response, _ := xmltree.Parse(reply)
		equal(t, outcome(response), "host:ns.kiwi.example; domain:kiwi.example")
	}
}

func TestTooManyConnections(t *testing.T) {
	t.Parallel()
	s := newService(t)
	for from, most := range map[string]int{"192.0.2.9": connections.PerAddress, "127.0.0.1": connections.Total} {
		dial := s.listen(from)
		for i := range most + 1 {
			if _, err := io.ReadFull(dial(), make([]byte, 3)); (err == nil) != (i < most) {
				t.Fatalf("connection %d from %s: %v", i+1, from, err)
			}
		}
	}
}

func TestWhomACertificateRepresents(t *testing.T) {
	t.Parallel()
	types := map[string]asn1.ObjectIdentifier{"cn": {2, 5, 4, 3}, "o": {2, 5, 4, 10}, "dc": {0, 9, 2342, 19200300, 100, 1, 25}}
	for subject, want := range map[string]bool{
		"dns=other,dns=CO.example": true, "dns=other,cn=co.example": true, "dns=example": false, "dns=*.example": false,
		"dc=CO,dc=example": true, "dc=example,dc=co": false, "dc=co,dc=example,o=x": false, "dc=co.example": false, "dc=example": false,
		"cn=co.EXAMPLE,o=x": true, "o=x,cn=co.example": false, "cn=*.example": true, "cn=*": false, "cn=*.*": false, "cn=c*.example": false,
		"cn=*.co.example": false, "cn=x,dc=co,dc=example": false,
	} {
		var c x509.Certificate
		for _, part := range slices.Backward(strings.Split(subject, ",")) {
			if kind, value, _ := strings.Cut(part, "="); kind == "dns" {
				c.DNSNames = append(c.DNSNames, value)
			} else {
				c.Subject.Names = append(c.Subject.Names, pkix.AttributeTypeAndValue{Type: types[kind], Value: value})
			}
		}
		if represents(&c, "co.example") != want || represents(&c, "a.b.example") || represents(&c, "127.0.0.1") {
			t.Errorf("%s should give %t", subject, want)
		}
	}
}

var uris = map[string]string{
	"iris.beep:dreg1//example/domain-name/kiwi.example":        "{example  {dreg1 domain-name kiwi.example}}",
	"IRIS:urn:ietf:params:xml:ns:DCHK1/bottom/Example.":        "{example  {dchk1 iris id}}",
	"iris:dreg1//bücher:7020/registration-authority/A+%26%2FB": "{xn--bcher-kva xn--bcher-kva:7020 {dreg1 registration-authority A &/B}}",
	"iris:dreg1//127.0.0.1":                                    "{127.0.0.1 127.0.0.1:702 {dreg1 iris id}}",
	"iris:dreg1//[::1]:44/ipv6-address/2001:db8::1":            "{::1 [::1]:44 {dreg1 ipv6-address 2001:db8::1}}",
	"iris:dreg1//[::1]":                                        "{::1 [::1]:702 {dreg1 iris id}}",
	"kiwi.example":                                             "must start with", "iris.lwz:dreg1//example": "must start with", "iris://example/idn/x": "must follow", "iris:dreg1/example": "must follow",
	"iris:dreg1//example/idn": "must follow", "iris:dreg1//example/idn/": "each a line", "iris:dreg1//example/idn/%ff": "each a line",
	"iris:dreg1//example/idn/%z": "escape", "iris:dreg1///idn/x": "neither", "iris:dreg1//a@example": "neither", "iris:dreg1//example:65536": "not a port",
}

func TestURIs(t *testing.T) {
	t.Parallel()
	for text, want := range uris {
		if uri, err := ParseURI(text); err == nil && fmt.Sprint(uri) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, %v; not %s", text, uri, err, want)
		}
	}
}

func FuzzURI(f *testing.F) {
	for text := range uris {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		uri, err := ParseURI(text)
		if err != nil {
			return
		}
		if request, err := xmltree.Parse(uri.Request()); err != nil || checkRequest(request) != nil || uri.Authority == "" {
			t.Fatalf("%q gave %v and %s: %v", text, uri, uri.Request(), err)
		}
	})
}
