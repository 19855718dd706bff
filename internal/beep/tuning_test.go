package beep

import (
	"crypto/tls"
	"strings"
	"testing"
)

// handshake returns a peer inside TLS.
func (p *peer) handshake(settings *tls.Config) *peer {
	p.t.Helper()
	conn := tls.Client(p.conn, settings)
	check(p.t, conn.Handshake())
	inner := newPeer(p.t, conn)
	inner.ended = p.ended
	return inner
}

func TestTLS(t *testing.T) {
	t.Parallel()
	server := newServer()
	settings := withCertificate(t, server)
	for name, ready := range map[string]func(*peer){
		"with the start": func(p *peer) { p.manage(startOf(3, tlsProfile, "<ready />"), "RPY", "<![CDATA[<proceed/>]]>") },
		"in base64": func(p *peer) {
			p.manage("<start number='3'><profile uri='http://iana.org/beep/TLS' encoding='base64'>PHJlYWR5\r\nIC8+</profile></start>", "RPY", "<proceed/>")
		},
		"on the channel": func(p *peer) {
			p.manage(startOf(3, tlsProfile, `<ready version="oops" />`), "RPY", `<![CDATA[<error code="501">`)
			p.manage(startOf(5, anonymousProfile, ""), "ERR", "another tuning channel")
			p.send("MSG", 3, 0, ".", xmlType+"<ready version='2'/>")
			p.expect("ERR 3 0 .", "504")
			p.send("MSG", 3, 1, ".", xmlType+"<blob/>")
			p.expect("ERR 3 1 .", "501")
			p.send("MSG", 3, 2, ".", xmlType+"<ready version='1'/>")
			p.expect("RPY 3 2 .", "<proceed/>")
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := greeted(t, server)
			p.manage("<start number='1' serverName='example'><profile uri='"+echo+"'/></start>", "RPY", echo)
			ready(p)
			p = p.handshake(settings)
			if greeting := p.greet(); strings.Contains(greeting, string(tlsProfile)) || !strings.Contains(greeting, string(anonymousProfile)) {
				t.Fatalf("the second greeting is %s", greeting)
			}
			p.manage(startOf(1, tlsProfile, "<ready/>"), "ERR", "550")
			p.start(1) // the old one is gone
			p.send("MSG", 1, 0, ".", "\r\nname")
			p.expect("RPY 1 0 .", "name=example")
			p.manage(startOf(3, anonymousProfile, "<blob/>"), "RPY", `status="complete"`)
			p.manage("<close code='200'/>", "RPY", "<ok/>")
			p.ends("")
		})
	}
}

func TestTLSKeepsToTheEarliestVersion(t *testing.T) {
	t.Parallel()
	server := newServer()
	settings := withCertificate(t, server)
	settings.MaxVersion = tls.VersionTLS12
	p := greeted(t, server)
	p.manage(startOf(1, tlsProfile, "<ready version='1.3'/>"), "RPY", "<proceed/>")
	if tls.Client(p.conn, settings).Handshake() == nil {
		t.Fatal("TLS 1.2 was agreed")
	}
	p.ends("unsupported versions")
}

func TestClearTextCannotSlipIntoTLS(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.write(p.frame("MSG", 0, 1, ".", xmlType+startOf(1, tlsProfile, "<ready/>")) + greetings)
	p.expect("RPY 0 1 .", "<proceed/>")
	p.ends("more followed")
}

func TestAnonymous(t *testing.T) {
	t.Parallel()
	p := greeted(t, newServer())
	p.manage(startOf(1, anonymousProfile, "<blob>?</blob>"), "RPY", `<error code="501">`)
	for _, step := range [][3]string{
		{"<blob status='abort'/>", "ERR", "535"}, {"<blob status='complete'/>", "ERR", "501"}, {"<ready/>", "ERR", "501"},
		{"<blob>c2lyaGM=</blob>", "RPY", `<blob status="complete"/>`}, {"<blob/>", "ERR", "already"},
	} {
		p.send("MSG", 1, 0, ".", xmlType+step[0])
		p.expect(step[1]+" 1 0 .", step[2])
	}
	p.manage("<close number='1' code='200'/>", "RPY", "<ok/>")
	p.manage(startOf(3, anonymousProfile, "<blob/>"), "ERR", "550")
	p.manage(startOf(3, tlsProfile, "<ready/>"), "ERR", "550")
	p.start(3)
}
