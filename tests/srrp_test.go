package tests

import (
	"regexp"
	"strings"
	"testing"
)

var _ = addDoor("srrp", func(r *registry) door { return srrpDoor{r} })

type srrpDoor struct{ *registry }

func (d srrpDoor) ask(as, command string, lines ...string) (string, error) {
	out, err := d.sendBy("srrp", as, command+" SRRP/1.0\n"+strings.Join(lines, "\n"))
	return out, d.refusedAs(err, "400", "411", "412")
}

func (d srrpDoor) do(as, command string, lines ...string) error {
	_, err := d.ask(as, command, lines...)
	return err
}

var clusterLine = regexp.MustCompile(`cluster-id=\d+`)

func (d srrpDoor) clusterOf(as, name string) (string, error) {
	out, err := d.ask(as, "QUERY DOMAIN", "domain-name="+name)
	return clusterLine.FindString(out), err
}

func (d srrpDoor) create(as, name, host string) error {
	return d.do(as, "CREATE DOMAIN", "domain-name="+name, "ns1-name="+host)
}

func (d srrpDoor) read(as, name string) (string, error) {
	cluster, err := d.clusterOf(as, name)
	if err != nil {
		return "", err
	}
	return d.ask(as, "QUERY CLUSTER", cluster)
}

func (d srrpDoor) change(as, name, _, newHost string) error {
	cluster, err := d.clusterOf(as, name)
	if err != nil {
		return err
	}
	return d.do(as, "SET NAMESERVERS", cluster, "ns1-name="+newHost)
}

func (d srrpDoor) transfer(from, to, name string) error {
	if err := d.do(from, "SET PASSWORD", "domain-name="+name, "domain-auth=open sesame"); err != nil {
		return err
	}
	return d.do(to, "TRANSFER DOMAIN", "domain-name="+name, "domain-auth=open sesame")
}

func (d srrpDoor) remove(as, name string) error {
	return d.do(as, "DELETE DOMAIN", "domain-name="+name)
}

func (d srrpDoor) trespass(as, name string) map[string]error {
	theirs, err := d.clusterOf("alpha", name)
	check(d.t, err)
	own, err := d.ask(as, "CREATE CLUSTER", "ns1-name=ns2.host.test")
	check(d.t, err)
	domain := "domain-name=" + name
	return map[string]error{
		"expire":         d.do(as, "SET EXPIRE", domain, "expiry-date="+d.expiry(name)),
		"status":         d.do(as, "SET STATUS", domain, "status=inactive"),
		"set cluster":    d.do(as, "SET CLUSTER", domain, clusterLine.FindString(own)),
		"take":           d.do(as, "TRANSFER DOMAIN", domain, "domain-auth="),
		"query cluster":  d.do(as, "QUERY CLUSTER", theirs),
		"change cluster": d.do(as, "SET NAMESERVERS", theirs, "ns1-name=ns2.host.test"),
		"delete cluster": d.do(as, "DELETE CLUSTER", theirs),
		"join cluster":   d.do(as, "CREATE DOMAIN", "domain-name=other-"+name, theirs),
		"readdress":      d.do(as, "CREATE CLUSTER", "ns1-name=ns1."+name, "ns1-address=192.0.2.66"),
	}
}

func TestSRRPByOpenSSL(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	out := r.sClient("srrp", "CREATE DOMAIN SRRP/1.0\nregistrar-id=alpha\nregistrar-auth="+r.passwordOf("alpha")+
		"\ndomain-name=b\xfccher.example\nns1-address=192.0.2.1\nns1-name=ns1.b\xfccher.example\n\x00", "-crlf")
	if !regexp.MustCompile(`^200 Command completed successfully\r\ncluster-id=\d+\r\nexpiry-date=[\d-]{10}\r\nstatus=active\r\n\x00$`).MatchString(out) {
		t.Fatalf("got %q", out)
	}
	contains(t, r.stld("show", "bücher.example"), "ns1.xn--bcher-kva.example. 3600 IN A 192.0.2.1")
	lacks(t, r.server.log(), r.passwordOf("alpha"))
}

func TestSendSRRP(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	send := []string{"send", "srrp", "request", "--server", r.addr["srrp"]}
	r.write("request", exampleIn(t, "srrp.md", "srrp"))
	contains(t, r.fails(send...), "give --registrar ID")
	contains(t, r.stld(append(send, "--registrar", "alpha")...), "200", "status=active")
	contains(t, r.fails(append(send, "--registrar", "beta")...), "text=kiwi.example is already registered", "refused: 400")

	// A cluster's hosts are name servers in RRP.
	out, err := r.sendBy("rrp", "alpha", "status\nEntityName:NameServer\nNameServer:ns1.kiwi.example")
	check(t, err)
	contains(t, out, "ipaddress:192.0.2.1")

	r.write("request", "STATUS SERVER SRRP/1.0\nregistrar-id=beta\n\x00")
	contains(t, r.stld(send...), "text=stld SRRP server")
	for request, want := range map[string]string{
		"STATUS SERVER": "the first line is not",
		"STATUS SERVER SRRP/1.0\nSTATUS DEFAULTS SRRP/1.0":  "one request at a time",
		"QUERY DOMAIN SRRP/1.0\ndomain-name=пример.example": "line 2 holds a character that ISO-8859-1 lacks",
	} {
		r.write("request", request)
		contains(t, r.fails(send...), want)
	}
}
