package tests

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/adapter/epp"
	"github.com/shared-tld/stld/internal/adapter/rrp"
	"github.com/shared-tld/stld/internal/adapter/srrp"
	"github.com/shared-tld/stld/internal/pki"
)

// errRefused is the registry's "no". Any other error leaves it unknown what became of a request.
var errRefused = errors.New("refused")

// session is a registrar's client for load and for faults. It connects again after a failure.
type session struct {
	door, id, password, key, secret string
	addr                            map[string]string
	tls                             *tls.Config
	timeout                         time.Duration
	from                            net.Addr

	conn net.Conn
	rrp  *rrp.Client
	epp  *epp.Client
}

// session speaks dns, rrp, srrp or epp to r, or to another node if its addr is replaced.
func (r *registry) session(door, id string) *session {
	r.t.Helper()
	pair, err := pki.ReadPair(r.path(id+".crt"), r.path(id+".pem"))
	check(r.t, err)
	s := &session{door: door, id: id, password: strings.TrimSpace(r.read(id + ".password")), addr: r.addr, timeout: patience}
	s.tls = &tls.Config{RootCAs: x509.NewCertPool(), Certificates: []tls.Certificate{pair}, ServerName: "localhost"}
	s.tls.RootCAs.AppendCertsFromPEM([]byte(r.read("ca.crt")))
	s.key, s.secret = r.secret(id + ".tsig")
	r.t.Cleanup(s.close)
	return s
}

func (s *session) close() {
	if s.conn != nil {
		s.conn.Close()
		s.conn = nil
	}
}

func (s *session) connect() (err error) {
	if s.conn != nil {
		return s.conn.SetDeadline(time.Now().Add(s.timeout))
	}
	if s.conn, err = (&net.Dialer{Timeout: s.timeout, LocalAddr: s.from}).Dial("tcp", s.addr[s.door]); err != nil {
		return err
	}
	if s.conn.SetDeadline(time.Now().Add(s.timeout)); s.door != "dns" {
		s.conn = tls.Client(s.conn, s.tls)
	}
	switch s.door {
	case "rrp":
		if s.rrp, err = rrp.NewClient(s.conn); err == nil {
			err = s.sendRRP(rrp.Login(s.id, s.password), "none")
		}
	case "epp":
		if s.epp, err = epp.NewClient(s.conn); err == nil {
			err = s.epp.Login(s.id, s.password)
		}
	}
	return err
}

func (s *session) do(request func() error) error {
	err := s.connect()
	if err == nil {
		err = request()
	}
	if err != nil && !errors.Is(err, errRefused) || s.door == "srrp" {
		s.close()
	}
	return err
}

// outcome reads a reply that starts with its code.
func outcome(reply string, ok bool, refusals ...string) error {
	for _, code := range refusals {
		if strings.HasPrefix(reply, code) {
			return errRefused
		}
	}
	if !ok {
		return errors.New(reply)
	}
	return nil
}

func (s *session) sendRRP(request rrp.Message, refusals ...string) error {
	reply, err := s.rrp.Send(request)
	if err != nil {
		return err
	}
	return outcome(reply[0], reply.Succeeded(), refusals...)
}

func (s *session) sendDNS(m *dns.Msg) error {
	client := dns.Client{Net: "tcp", Timeout: s.timeout, TsigSecret: map[string]string{dns.Fqdn(s.key): s.secret}}
	reply, _, err := client.ExchangeWithConn(m.SetTsig(dns.Fqdn(s.key), dns.HmacSHA256, 300, time.Now().Unix()), &dns.Conn{Conn: s.conn})
	if err != nil {
		return err
	}
	return outcome(dns.RcodeToString[reply.Rcode], reply.Rcode == dns.RcodeSuccess, "YXDOMAIN", "REFUSED")
}

// registration asks for a free name, with two name servers and a DS.
func registration(name string) *dns.Msg {
	header := func(t uint16) dns.RR_Header {
		return dns.RR_Header{Name: name + ".", Rrtype: t, Class: dns.ClassINET, Ttl: 3600}
	}
	m := new(dns.Msg).SetUpdate("example.")
	m.NameNotUsed([]dns.RR{&dns.ANY{Hdr: header(dns.TypeANY)}})
	m.Insert([]dns.RR{
		&dns.NS{Hdr: header(dns.TypeNS), Ns: "ns1.host1.test."}, &dns.NS{Hdr: header(dns.TypeNS), Ns: "ns2.host1.test."},
		&dns.DS{Hdr: header(dns.TypeDS), KeyTag: 12345, Algorithm: 13, DigestType: 2, Digest: someDS[11:]},
	})
	return m
}

// unique keeps two requests of the same second from being one request sent twice.
func unique(m *dns.Msg) *dns.Msg {
	m.NameNotUsed([]dns.RR{&dns.ANY{Hdr: dns.RR_Header{Name: fmt.Sprintf("unused-%d.example.", time.Now().UnixNano())}}})
	return m
}

// register takes a free name. Except over DNS, the registrar must have the hosts of [registration].
func (s *session) register(name string) error {
	return s.do(func() error {
		switch s.door {
		case "rrp":
			return s.sendRRP(rrp.Message{"add", "EntityName:Domain", "DomainName:" + name, "NameServer:ns1.host1.test", "NameServer:ns2.host1.test"}, "540", "554")
		case "srrp":
			reply, err := srrp.Send(s.conn, srrp.Message{"CREATE DOMAIN SRRP/1.0", "domain-name=" + name, "ns1-name=ns1.host1.test", "ns2-name=ns2.host1.test"}.As(s.id, s.password))
			if err != nil {
				return err
			}
			return outcome(reply[0], reply.Succeeded(), "400")
		case "epp":
			_, err := s.epp.Do(eppCommand("domain", "create", name, "<ns><hostObj>ns1.host1.test</hostObj><hostObj>ns2.host1.test</hostObj></ns>"+eppPassword))
			return outcome(fmt.Sprint(err), err == nil, "2302")
		}
		return s.sendDNS(unique(registration(name)))
	})
}

// release deletes a name over DNS, unless it is another registrar's.
func (s *session) release(name string) error {
	m := new(dns.Msg).SetUpdate("example.")
	m.RemoveName([]dns.RR{&dns.ANY{Hdr: dns.RR_Header{Name: name + "."}}})
	return s.do(func() error { return s.sendDNS(unique(m)) })
}

// holders returns each name's registrar, from the public data.
func (r *registry) holders() map[string]string {
	r.t.Helper()
	lines, holders := strings.Split(strings.TrimSpace(r.stld("export", "--csv")), "\n"), map[string]string{}
	for _, line := range lines {
		if cells := strings.Split(line, ","); strings.HasSuffix(cells[0], ".example") {
			holders[cells[0]] = cells[2]
		}
	}
	return holders
}
