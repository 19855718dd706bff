package srsp

import (
	"cmp"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp/packet"
	openpgp "github.com/ProtonMail/go-crypto/openpgp/v2"

	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var check = registrytest.Check

// key is a party's key, made a year ago.
type key struct {
	*pgp.Signer
	entity *openpgp.Entity
}

const year = 365 * 24 * time.Hour

func newKey(lifetime time.Duration) key {
	entity := must(openpgp.NewEntity("test", "", "", &packet.Config{
		Algorithm: packet.PubKeyAlgoEdDSA, Time: func() time.Time { return time.Now().Add(-year) }, KeyLifetimeSecs: uint32(lifetime.Seconds()),
	}))
	return key{pgp.NewSigner(entity), entity}
}

func (k key) credential() reserve.Credential {
	return reserve.Credential{Kind: reserve.PGPMasterKey, Name: pgp.Fingerprint(k.entity), Public: must(k.Public())}
}

// auth returns the fields that give a contact the key.
func (k key) auth(prefix string) string {
	return fmt.Sprintf("%[1]sAuth-Type: PGP5\n%[1]sAuth-Key: \"%s\"\n", prefix, must(k.Public()))
}

// world is a registry whose registrars have master keys.
type world struct {
	*registrytest.Registry
	t    *testing.T
	keys map[string]key
	ids  int
	// kept has each certificate that was sent.
	kept []File
}

func newWorld(t *testing.T, options ...func(*master.Plan, *reserve.Policy)) *world {
	t.Parallel()
	w := &world{Registry: registrytest.New(t, options...), t: t, keys: map[string]key{}}
	w.Clock.Add(time.Minute) // past the making of the registry's key
	for _, id := range []string{"alpha", "beta"} {
		w.setKey(id, newKey(0))
	}
	return w
}

func (w *world) setKey(id string, k key) {
	w.keys[id] = k
	w.EditRegistrar(reserve.RegistrarID(id), func(r *reserve.Registrar) {
		r.Aliases, r.Credentials = []string{id + ".registrar.test"}, []reserve.Credential{k.credential()}
	})
}

func (w *world) service() *Service {
	return &Service{Registry: w.Master, Signer: pgp.NewSigner(must(w.PGPKey())), Seal: w.Seal, Now: w.Now, Log: slog.New(slog.DiscardHandler)}
}

func payloadOf(as, id, kind string, fields ...string) string {
	return fmt.Sprintf("Payload-Version: 1.0\nRegistrar-Id: %s\nTransaction-ID: %s\nRequest-Type: %s\n%s\n", as, id, kind, strings.Join(fields, "\n"))
}

func (w *world) payload(as, kind string, fields ...string) string {
	w.ids++
	return payloadOf(as, fmt.Sprint("t", w.ids), kind, fields...)
}

// sign signs with each key in turn, so the last is outermost.
func (w *world) sign(text string, keys ...key) []byte {
	message := pgpmime.Plain(text)
	for _, k := range keys {
		message = must(pgpmime.Sign(message, k.Signer, w.Now()))
	}
	return message
}

type reply struct {
	*Response
	t *testing.T
}

// send holds a conversation of one request.
func (w *world) send(message []byte) reply {
	w.t.Helper()
	client, server := net.Pipe()
	defer client.Close()
	s, ended := w.service(), make(chan struct{})
	go func() {
		s.converse(w.t.Context(), server, time.Hour)
		server.Close()
		close(ended)
	}()
	go client.Write(message)
	in := pgpmime.NewReader(client, maxResponse)
	next := func() *Response { return must(openResponse(must(in.Next()), must(s.Signer.Public()), w.Now())) }
	r := next()
	if ack := r; ack.fields.Value(typeField) == "ack" {
		if r = next(); r.request == nil || ack.Sequence() != r.Sequence() {
			w.t.Fatalf("the ack\n%s\ndoes not go with\n%s", ack.Result, r.Result)
		}
	}
	client.Close()
	<-ended
	if r.IsCertificate() {
		w.kept = append(w.kept, File{fmt.Sprint(r.Sequence()), r.Message})
	}
	return reply{r, w.t}
}

func (w *world) ask(as, kind string, fields ...string) reply {
	w.t.Helper()
	return w.send(w.sign(w.payload(as, kind, fields...), w.keys[as]))
}

// ok fails unless the request succeeded, with those lines in its result.
func (r reply) ok(lines ...string) reply {
	r.t.Helper()
	check(r.t, r.Err())
	for _, line := range lines {
		if !strings.Contains("\n"+r.Result, "\n"+line+"\n") {
			r.t.Fatalf("%q is missing from\n%s", line, r.Result)
		}
	}
	return r
}

func (r reply) fails(c code) reply {
	r.t.Helper()
	if r.fields.Value(stateField) != failed || r.fields.Value("Error-Code") != fmt.Sprint(c) {
		r.t.Fatalf("it should fail with %d:\n%s", c, r.Result)
	}
	return r
}

func (r reply) lacks(text string) reply {
	r.t.Helper()
	if strings.Contains(r.Result, text) {
		r.t.Fatalf("%q should not be in\n%s", text, r.Result)
	}
	return r
}

func (r reply) get(keyword string) string {
	r.t.Helper()
	value, given := r.fields.Get(keyword)
	if !given {
		r.t.Fatalf("%s is missing from\n%s", keyword, r.Result)
	}
	return value
}

const secret = "00xYzSecret12"

// person returns a new contact's fields. With no auth, it has the crypt secret.
func person(prefix, auth string) string {
	return fmt.Sprintf("%[1]sName: Holder\n%[1]sEmail: holder@mail.test\n", prefix) +
		cmp.Or(auth, fmt.Sprintf("%[1]sAuth-Type: crypt\n%[1]sAuth-Key: %s\n", prefix, secret))
}

func named(label string) string { return "TLD: example\nSLD: " + label }

func servers(first, second string) string {
	return fmt.Sprintf("NS1-Domain-Name: %s\nNS1-IP-Address: 192.0.2.1\nNS1-Contact-Handle: =admin\n"+
		"NS2-Domain-Name: %s\nNS2-IP-Address: 192.0.2.2\nNS2-Contact-Handle: =NS1", first, second)
}

// details has a host under the name, a host outside the zone, and one contact for everything.
func details(label, auth string) string {
	return servers("ns1."+label+".example", "ns."+label+".test") + "\nOrganization: Fruit\n" + person("Admin-Contact-", auth) +
		"Tech-Contact-Handle: =ns2\nBilling-Contact-Handle: =tech"
}

func (w *world) create(as, label string) reply {
	w.t.Helper()
	return w.ask(as, "create domain", named(label), "Status: production", details(label, "")).ok()
}

// state describes every name, host, contact and account, by all but their numbers.
func (w *world) state() string {
	var out strings.Builder
	w.View(func(view *reserve.View) {
		for d := range view.Domains(reserve.Name{}, reserve.Name{}) {
			fmt.Fprintln(&out, d.Name, d.Holder, d.Stamps, int64(d.Expires), d.Standing(), d.NS, d.Contacts, d.Organization, d.Graces)
		}
		for h := range view.HostsUnder(reserve.Name{}) {
			fmt.Fprintln(&out, h.Name, h.Holder, h.Stamps, h.Handle, h.Addresses, h.Contacts)
		}
		for c := range view.Contacts() {
			fmt.Fprintln(&out, c.Handle, c.Holder, c.Stamps, c.Details.Postal, c.Details.Email, authTypeOf(c.Proof))
		}
		for r := range view.Registrars() {
			fmt.Fprintln(&out, r.ID, r.Credentials, view.Account(r.ID))
		}
	})
	return out.String()
}

// unchanged returns a function that fails if the registry has changed since.
func (w *world) unchanged() func() {
	before := w.state()
	return func() {
		w.t.Helper()
		if after := w.state(); after != before {
			w.t.Fatalf("the registry was\n%s\nand is\n%s", before, after)
		}
		check(w.t, w.Check())
	}
}
