package tests

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/adapter/epp"
	"github.com/shared-tld/stld/internal/adapter/epp/epptest"
	"github.com/shared-tld/stld/internal/pki"
)

var _ = addDoor("epp", func(r *registry) door { return eppDoor{r, epptest.NewFrames(r.t)} })

// dialEPP connects with a registrar's certificate, until the test ends.
func (r *registry) dialEPP(as string) *tls.Conn {
	r.t.Helper()
	pair, err := pki.ReadPair(r.path(as+".crt"), r.path(as+".pem"))
	check(r.t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(r.read("ca.crt")))
	conn, err := tls.Dial("tcp", r.addr["epp"], &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{pair}})
	check(r.t, err)
	r.t.Cleanup(func() { conn.Close() })
	return conn
}

// eppSession logs a registrar in over a connection.
func (r *registry) eppSession(as string, conn io.ReadWriter) *epp.Client {
	r.t.Helper()
	client, err := epp.NewClient(conn)
	check(r.t, err)
	check(r.t, client.Login(as, strings.TrimSpace(r.read(as+".password"))))
	return client
}

// eppCommand returns a command on a domain or a host, for [epp.Client.Do]. The verb may carry attributes.
func eppCommand(object, verb, name, content string) string {
	bare, _, _ := strings.Cut(verb, " ")
	return fmt.Sprintf(`<%s><%s xmlns="urn:ietf:params:xml:ns:%s-1.0"><name>%s</name>%s</%[2]s></%[2]s>`, verb, bare, object, name, content)
}

func eppNS(host string) string { return "<ns><hostObj>" + host + "</hostObj></ns>" }

const eppPassword = "<authInfo><pw>a-transfer-password</pw></authInfo>"

// eppDoor is EPP, with a session for each command.
type eppDoor struct {
	*registry
	frames *epptest.Frames
}

func (d eppDoor) do(as, command string) (string, error) {
	d.t.Helper()
	conn := d.dialEPP(as)
	defer conn.Close()
	check(d.t, conn.SetDeadline(time.Now().Add(patience)))
	reply, err := d.eppSession(as, d.frames.Watch(conn)).Do(command)
	if err != nil && !eppRefusal.MatchString(err.Error()) {
		d.t.Fatalf("%s: %v", command, err)
	}
	return string(reply.Indented()), err
}

var eppRefusal = regexp.MustCompile(`^2[23]`)

func (d eppDoor) domain(as, verb, name, content string) error {
	d.t.Helper()
	_, err := d.do(as, eppCommand("domain", verb, name, content))
	return err
}

func (d eppDoor) host(as, verb, name, content string) error {
	d.t.Helper()
	_, err := d.do(as, eppCommand("host", verb, name, content))
	return err
}

func (d eppDoor) ensureHost(as, host string) {
	if err := d.host(as, "create", host, ""); err != nil {
		contains(d.t, err.Error(), "2302")
	}
}

func (d eppDoor) create(as, name, host string) error {
	d.ensureHost(as, host)
	return d.domain(as, "create", name, eppNS(host)+"<authInfo><pw/></authInfo>")
}

func (d eppDoor) read(as, name string) (string, error) {
	return d.do(as, eppCommand("domain", "info", name, ""))
}

func (d eppDoor) change(as, name, oldHost, newHost string) error {
	d.ensureHost(as, newHost)
	return d.domain(as, "update", name, "<add>"+eppNS(newHost)+"</add><rem>"+eppNS(oldHost)+"</rem>")
}

func (d eppDoor) transfer(from, to, name string) error {
	if err := d.domain(from, "update", name, "<chg>"+eppPassword+"</chg>"); err != nil {
		return err
	}
	if err := d.domain(to, `transfer op="request"`, name, eppPassword); err != nil {
		return err
	}
	return d.domain(from, `transfer op="approve"`, name, "")
}

func (d eppDoor) remove(as, name string) error { return d.domain(as, "delete", name, "") }

func (d eppDoor) trespass(as, name string) map[string]error {
	outcomes := map[string]error{
		"renew":       d.domain(as, "renew", name, "<curExpDate>"+d.expiry(name)+"</curExpDate>"),
		"hold":        d.domain(as, "update", name, `<add><status s="clientHold"/></add>`),
		"unlock":      d.domain(as, "update", name, `<rem><status s="clientTransferProhibited"/></rem>`),
		"create host": d.host(as, "create", "ns2."+name, "<addr>192.0.2.66</addr>"),
		"add glue":    d.host(as, "update", "ns1."+name, "<add><addr>192.0.2.66</addr></add>"),
		"rename host": d.host(as, "update", "ns1."+name, "<chg><name>ns3.host.test</name></chg>"),
		"delete host": d.host(as, "delete", "ns1."+name, ""),
	}
	for _, op := range []string{"request", "query", "approve", "reject", "cancel"} {
		outcomes[op] = d.domain(as, `transfer op="`+op+`"`, name, eppPassword)
	}
	for operation, extension := range map[string]string{
		"remove DS": `<update xmlns="urn:ietf:params:xml:ns:secDNS-1.1"><rem><all>true</all></rem></update>`,
		"restore":   `<update xmlns="urn:ietf:params:xml:ns:rgp-1.0"><restore op="request"/></update>`,
	} {
		_, outcomes[operation] = d.do(as, eppCommand("domain", "update", name, "<chg/>")+"<extension>"+extension+"</extension>")
	}
	return outcomes
}
