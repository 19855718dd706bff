package tests

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var _ = addDoor("rrp", func(r *registry) door { return rrpDoor{r} })

// sendBy runs "stld send" on a text. It returns a refusal as an error, and stops the test at any other failure.
func (r *registry) sendBy(protocol, as, text string) (string, error) {
	r.t.Helper()
	out, err := try(r.t, r.dir, text, binary, "send", protocol, "-", "--server", r.addr[protocol], "--registrar", as)
	if err == nil {
		return out, nil
	}
	_, why, refused := strings.Cut(out, "was refused: ")
	if !refused {
		r.t.Fatalf("stld send %s: %v\n%s", protocol, err, out)
	}
	return out, errors.New(why)
}

// refusedAs keeps a refusal only if it has one of the codes, so that a slip in a request cannot pass for one.
func (r *registry) refusedAs(err error, codes ...string) error {
	r.t.Helper()
	if err != nil && !slices.Contains(codes, err.Error()[:3]) {
		r.t.Fatalf("refused with %v, not with one of %s", err, codes)
	}
	return err
}

func (r *registry) sClient(protocol, input string, flags ...string) string {
	r.t.Helper()
	return run(r.t, r.dir, input, "openssl",
		append([]string{"s_client", "-quiet", "-verify_quiet", "-verify_return_error", "-servername", "localhost", "-CAfile", "ca.crt", "-connect", r.addr[protocol]}, flags...)...)
}

func (r *registry) passwordOf(id string) string { return strings.TrimSpace(r.read(id + ".password")) }

type rrpDoor struct{ *registry }

func (d rrpDoor) domain(as, command, name string, lines ...string) error {
	_, err := d.sendBy("rrp", as, fmt.Sprintf("%s\nEntityName:Domain\nDomainName:%s\n%s", command, name, strings.Join(lines, "\n")))
	return d.refusedAs(err, "531", "540", "541", "554")
}

func (d rrpDoor) host(as, command, name string, lines ...string) error {
	_, err := d.sendBy("rrp", as, fmt.Sprintf("%s\nEntityName:NameServer\nNameServer:%s\n%s", command, name, strings.Join(lines, "\n")))
	return d.refusedAs(err, "531", "540")
}

func (d rrpDoor) create(as, name, host string) error {
	d.host(as, "add", host) // it may exist
	return d.domain(as, "add", name, "NameServer:"+host)
}

func (d rrpDoor) read(as, name string) (string, error) {
	return d.sendBy("rrp", as, "status\nEntityName:Domain\nDomainName:"+name)
}

func (d rrpDoor) change(as, name, oldHost, newHost string) error {
	d.host(as, "add", newHost) // it may exist
	return d.domain(as, "mod", name, "NameServer:"+oldHost+"="+newHost)
}

func (d rrpDoor) transfer(from, to, name string) error {
	if err := d.domain(to, "transfer", name); err != nil {
		return err
	}
	return d.domain(from, "transfer", name, "-Approve:Yes")
}

func (d rrpDoor) remove(as, name string) error { return d.domain(as, "del", name) }

func (d rrpDoor) trespass(as, name string) map[string]error {
	return map[string]error{
		"status":      d.domain(as, "status", name),
		"renew":       d.domain(as, "renew", name),
		"hold":        d.domain(as, "mod", name, "Status:REGISTRAR-HOLD"),
		"lock":        d.domain(as, "mod", name, "Status:REGISTRAR-LOCK"),
		"approve":     d.domain(as, "transfer", name, "-Approve:Yes"),
		"reject":      d.domain(as, "transfer", name, "-Approve:No"),
		"add host":    d.host(as, "add", "ns2."+name, "IPAddress:192.0.2.66"),
		"host status": d.host(as, "status", "ns1."+name),
		"readdress":   d.host(as, "mod", "ns1."+name, "IPAddress:192.0.2.66"),
		"rename":      d.host(as, "mod", "ns1."+name, "NewNameServer:ns9.host.test"),
		"delete host": d.host(as, "del", "ns1."+name),
	}
}

func TestRRPByOpenSSL(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	for version, name := range map[string]string{"-tls1_2": "kiwi.example", "-tls1_3": "lime.example"} {
		input := "session\n-Id:alpha\n-Password:" + r.passwordOf("alpha") + "\n.\nadd\nEntityName:Domain\nDomainName:" + name + "\n-Period:10\n.\nquit\n.\n"
		out := r.sClient("rrp", input, version, "-crlf", "-cert", "alpha.crt", "-key", "alpha.pem")
		const date = `\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d`
		want := `^stld RRP Server version 2\.0\.0\n\w{3} \w{3} \d\d \d\d:\d\d:\d\d UTC \d{4}\n\.\n200 Command completed successfully\n\.\n` +
			`200 Command completed successfully\nregistration expiration date:` + date + `\nstatus:ACTIVE\n\.\n220 .*\n\.\n$`
		if !regexp.MustCompile(strings.ReplaceAll(want, `\n`, `\r\n`)).MatchString(out) {
			t.Fatalf("%s got %q", version, out)
		}
	}
	contains(t, r.stld("history", "kiwi.example"), `confirm by alpha through rrp "ADD"`)
	lacks(t, r.server.log(), r.passwordOf("alpha"))
}

// exampleIn returns the text of a page's first block in a language.
func exampleIn(t *testing.T, page, language string) string {
	text, err := os.ReadFile("../docs/" + page)
	check(t, err)
	_, block, _ := strings.Cut(string(text), "```"+language+"\n")
	block, _, _ = strings.Cut(block, "```")
	return block
}

func TestSendRRP(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	send := []string{"send", "rrp", "request", "--server", r.addr["rrp"]}
	r.write("request", "\ufeff"+strings.ReplaceAll(exampleIn(t, "rrp.md", "rrp"), "\n", "\r\n"))
	contains(t, r.fails(send...), "give --registrar ID")
	contains(t, r.stld(append(send, "--registrar", "alpha")...), "registration expiration date:", "nameserver:ns1.kiwi.example")
	contains(t, r.fails(append(send, "--registrar", "beta")...), "reason:kiwi.example is already registered", "request 1 of 4 was refused: 540")

	r.write("request", "session\n-Id:beta\n-Password:"+r.passwordOf("beta")+"\n-NewPassword:changed\n.\ndescribe")
	contains(t, r.stld(send...), "Protocol:RRP 2.0.0")
	r.write("alpha.password", r.passwordOf("alpha")+" \r\n\r\n")
	r.write("request", "describe")
	r.stld(append(send, "--registrar", "alpha")...)
	contains(t, r.fails(append(send, "--registrar", "beta")...), "the login of beta was refused: 530", "beta.password")
}
