package srsp

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp/packet"

	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/reserve"
)

func signAt(content []byte, k key, at time.Time) ([]byte, error) {
	return pgpmime.Sign(content, k.Signer, at)
}

var reservation = named("kiwi") + "\nStatus: reserved"

func TestUnauthenticRequestsChangeNothingAndSpendNoID(t *testing.T) {
	w := newWorld(t)
	text, alpha := payloadOf("alpha", "one", "create domain", reservation), w.keys["alpha"]
	good := w.sign(text, alpha)
	closing := good[bytes.LastIndex(good, []byte("--srsp-")):]
	unchanged := w.unchanged()
	for name, c := range map[string]struct {
		message []byte
		code    code
	}{
		"a changed byte":      {bytes.Replace(good, []byte("kiwi"), []byte("kiwj"), 1), badSignature},
		"another's key":       {w.sign(text, w.keys["beta"]), badSignature},
		"an unknown key":      {w.sign(text, newKey(0)), badSignature},
		"no such registrar":   {w.sign(strings.Replace(text, "alpha", "omega", 1), alpha), badSignature},
		"no registrar":        {w.sign("Name: x\n", alpha), badSyntax},
		"no signature":        {pgpmime.Plain(text), badFraming},
		"an extra part":       {bytes.Replace(good, closing, slices.Concat(closing[:len(closing)-4], []byte("\r\n\r\nmore\r\n"), closing), 1), badFraming},
		"a part in the first": {must(signAt(pgpmime.Mixed(pgpmime.Plain(text), pgpmime.Plain("more")), alpha, w.Now())), badFraming},
		"three signatures":    {w.sign(text, alpha, alpha, alpha), badFraming},
		"deep nesting":        {w.sign(text, slices.Repeat([]key{alpha}, 100)...), badFraming},
		"too large":           {w.sign(text+strings.Repeat("\n", MaxRequest/2), alpha), tooLarge},
		"too old":             {must(signAt(pgpmime.Plain(text), alpha, w.Now().Add(-maxAge-time.Minute))), untimely},
		"from the future":     {must(signAt(pgpmime.Plain(text), alpha, w.Now().Add(maxAhead+time.Minute))), untimely},
	} {
		t.Log(name)
		if w.send(c.message).fails(c.code).request != nil {
			t.Errorf("the registry signed a request with %s", name)
		}
	}
	unchanged()
	w.send(good).ok()
}

func TestKeyMustBeGoodNowAndNotOnlyWhenItSigned(t *testing.T) {
	w := newWorld(t)
	expiring := newKey(year + 2*time.Hour)
	w.setKey("alpha", expiring)
	w.ask("alpha", "query").ok()
	backdated := w.sign(w.payload("alpha", "create domain", reservation), expiring)
	w.Pass(3 * time.Hour)
	w.send(backdated).fails(badSignature)

	retired := newKey(0)
	backdated = must(signAt(pgpmime.Plain(w.payload("alpha", "create domain", reservation)), retired, w.Now().Add(-24*time.Hour)))
	check(t, retired.entity.Revoke(packet.KeyRetired, "", nil))
	w.setKey("alpha", retired)
	w.send(backdated).fails(badSignature)

	w.EditRegistrar("beta", func(r *reserve.Registrar) { r.Credentials[0].Revoked = 1 })
	w.ask("beta", "create domain", reservation).fails(badSignature)
	if w.Domain("kiwi.example") != nil {
		t.Fatal("the name was taken")
	}
}

func TestAgentsAndTheEmergencyStop(t *testing.T) {
	w := newWorld(t)
	agent := newKey(0)
	asAgent := func(kind string, fields ...string) reply {
		return w.send(w.sign(w.payload("alpha", kind, fields...), agent))
	}
	w.ask("alpha", "create contact", "Handle: ROBOT", person("", agent.auth(""))).ok()
	w.ask("alpha", "create contact", "Handle: TWIN", person("", w.keys["beta"].auth(""))).ok()
	w.ask("alpha", "create contact", "Handle: PLAIN", person("", "")).ok()
	asAgent("query").fails(badSignature)
	w.ask("alpha", "modify registrar").fails(missingField)
	w.ask("alpha", "modify registrar", "Enable-Agents: PLAIN").fails(badField)
	w.ask("alpha", "modify registrar", "Enable-Agents: TWIN").fails(codes[reserve.Exists])
	w.ask("beta", "modify registrar", "Enable-Agents: ROBOT").fails(codes[reserve.NotHolder])
	w.ask("alpha", "modify registrar", "Enable-Agents: robot").ok("Agent-1: ROBOT " + pgp.Fingerprint(agent.entity))

	asAgent("create domain", reservation).ok()
	asAgent("modify registrar", "Disable-Agents: ROBOT").fails(codes[reserve.NotAllowed])
	asAgent("modify contact", "Handle: ROBOT", newKey(0).auth("")).fails(codes[reserve.NotAllowed])
	asAgent("modify contact", "Handle: ALPHA-MASTER", "Auth-Type: none").fails(codes[reserve.NotAllowed])

	w.ask("alpha", "modify registrar", "Disable-Agents: ROBOT").ok()
	asAgent("remove domain", named("kiwi")).fails(badSignature)
	w.ask("alpha", "modify registrar", "Disable-Agents: ROBOT").fails(codes[reserve.NotSet])
	w.ask("alpha", "modify registrar", "Enable-Agents: ROBOT").ok()
	w.ask("alpha", "modify contact", "Handle: ROBOT", agent.auth("")).ok("Disabled-Agents: ROBOT")
	asAgent("query").fails(badSignature)
	w.ask("alpha", "modify registrar", "Enable-Agents: ROBOT").ok()

	w.ask("beta", "modify contact", "Handle: ALPHA-MASTER", "Auth-Type: none").fails(codes[reserve.NoSuchContact])
	w.ask("alpha", "modify contact", "Handle: ALPHA-MASTER", newKey(0).auth("")).fails(badField)
	w.ask("alpha", "modify contact", "Handle: alpha-master", "Auth-Type: none").ok()
	w.ask("alpha", "query").fails(badSignature)
	asAgent("query").fails(badSignature)
	w.View(func(view *reserve.View) {
		check(t, Reverify(lastChange(view, w.Domain("kiwi.example").Name).Request, view.Registrar("alpha"), w.Seal))
	})
}

func TestAgentKeysAreBounded(t *testing.T) {
	w := newWorld(t)
	w.ask("alpha", "create contact", "Handle: ROBOT", person("", "")).ok()
	op := reserve.SetAgents{Master: w.keys["alpha"].credential().Name}
	for i := range 257 {
		op.Enable = append(op.Enable, reserve.AgentKey{Contact: "ROBOT", Fingerprint: strings.Repeat("A", i+1)})
	}
	if refusal := w.Apply("alpha", op).Refusal; refusal == nil || !strings.Contains(refusal.Text, "at most 256") {
		t.Fatalf("got %v", refusal)
	}
}
