package tests

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/shared-tld/stld/internal/pgp"
)

var _ = addDoor("srsp", func(r *registry) door { return openSRSP(r) })

// srspDoor is SRSP, by "stld send srsp".
type srspDoor struct{ *registry }

var srspKeys sync.Mutex

// openSRSP gives alpha and beta master keys, unless they have them.
func openSRSP(r *registry) srspDoor {
	srspKeys.Lock()
	defer srspKeys.Unlock()
	for _, id := range []string{"alpha", "beta"} {
		if _, err := os.Stat(r.path(id + ".asc")); err != nil {
			key, err := pgp.Generate(id)
			check(r.t, err)
			r.stld("registrar", "set", id, "--pgp-key", r.write(id+".asc", string(key)))
		}
	}
	return srspDoor{r}
}

func srspPayload(as, kind string, fields ...string) string {
	return fmt.Sprintf("Payload-Version: 1.0\nRegistrar-Id: %s\nTransaction-ID: %s\nRequest-Type: %s\n%s\n", as, rand.Text(), kind, strings.Join(fields, "\n"))
}

func srspName(name string) string {
	return "TLD: example\nSLD: " + strings.TrimSuffix(name, ".example")
}

const srspAdmin = "Admin-Contact-Name: Holder\nAdmin-Contact-Email: holder@mail.test\nAdmin-Contact-Auth-Type: crypt\nAdmin-Contact-Auth-Key: 00secret"

// srspHosts adds a second host, since SRSP takes no fewer than two.
func srspHosts(host string) string {
	return srspAdmin + "\nNS1-Domain-Name: " + host + "\nNS1-IP-Address: 192.0.2.1\nNS1-Contact-Handle: =admin\n" +
		"NS2-Domain-Name: second.invalid\nNS2-IP-Address: 192.0.2.2\nNS2-Contact-Handle: =admin"
}

func srspCreation(name, host string) string {
	return srspName(name) + "\nStatus: production\nOrganization: Fruit\nTech-Contact-Handle: =admin\nBilling-Contact-Handle: =admin\n" + srspHosts(host)
}

func srspField(result, keyword string) string {
	_, rest, _ := strings.Cut(result, "\n"+keyword+": ")
	value, _, _ := strings.Cut(rest, "\n")
	return strings.TrimSpace(value)
}

func (d srspDoor) send(as, kind string, fields ...string) (string, error) {
	d.t.Helper()
	out, err := try(d.t, d.dir, srspPayload(as, kind, fields...), binary, "send", "srsp", "-", "--registrar", as, "--server", d.addr["srsp"], "--keep", "kept/"+as)
	if err == nil {
		return out, nil
	}
	contains(d.t, out, "Request-State: failed", "Resolver-Time")
	lacks(d.t, out, "Error-Code: 42")
	return out, errors.New(srspField(out, "Error-Text"))
}

func (d srspDoor) do(as, kind string, fields ...string) error {
	_, err := d.send(as, kind, fields...)
	return err
}

// share makes the second host beforehand, since tests that run at once would race to do so.
func (d srspDoor) share(as string) {
	d.do(as, "create host", "Domain-Name: second.invalid\nIP-Address: 192.0.2.2", strings.ReplaceAll(srspAdmin, "Admin-", ""))
}

func (d srspDoor) create(as, name, host string) error {
	d.share(as)
	return d.do(as, "create domain", srspCreation(name, host))
}

func (d srspDoor) read(as, name string) (string, error) {
	return d.send(as, "inquire domain", srspName(name))
}

func (d srspDoor) change(as, name, _, newHost string) error {
	d.share(as)
	return d.do(as, "modify domain", srspName(name), srspHosts(newHost))
}

func (d srspDoor) transfer(from, to, name string) error {
	out, err := d.send(from, "modify domain", srspName(name), srspAdmin)
	if err != nil {
		return err
	}
	return d.do(to, "transfer domain", "Signer-Handle: "+srspField(out, "Admin-Contact-Handle"), "Authenticating-Key: 00secret", srspName(name))
}

func (d srspDoor) remove(as, name string) error { return d.do(as, "remove domain", srspName(name)) }

func (d srspDoor) trespass(as, name string) map[string]error {
	contact := strings.ReplaceAll(srspAdmin, "Admin-", "")
	own, err := d.send(as, "create contact", strings.ReplaceAll(contact, "Contact-", ""))
	check(d.t, err)
	proof, host := "Signer-Handle: "+srspField(own, "Contact-Handle")+"\nAuthenticating-Key: 00secret", "Handle: ns1."+name
	return map[string]error{
		"reserve":         d.do(as, "create domain", srspName(name), "Status: reserved"),
		"hold":            d.do(as, "modify domain", srspName(name), "Status: hold"),
		"renew":           d.do(as, "renew domain", srspName(name)),
		"transfer domain": d.do(as, "transfer domain", proof, srspName(name)),
		"create host":     d.do(as, "create host", "Domain-Name: ns2."+name, "IP-Address: 192.0.2.66", contact),
		"modify host":     d.do(as, "modify host", host, "IP-Address: 192.0.2.66"),
		"remove host":     d.do(as, "remove host", host),
		"transfer host":   d.do(as, "transfer host", proof, host),
	}
}
