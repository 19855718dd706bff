package srsp

import (
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/seal"
	"github.com/shared-tld/stld/reserve"
)

// translators has each request type that is a transaction.
var translators = map[requestType]func(*translation){
	"create contact": (*translation).createContact, "modify contact": (*translation).modifyContact,
	"transfer contact": (*translation).transferContact, "inquire contact": (*translation).inquireContact,

	"create host": (*translation).createHost, "modify host": (*translation).modifyHost, "remove host": (*translation).removeHost,
	"transfer host": (*translation).transferHost, "inquire host": (*translation).inquireHost,

	"create domain": (*translation).createDomain, "modify domain": (*translation).modifyDomain, "remove domain": (*translation).removeDomain,
	"transfer domain": (*translation).transferDomain, "inquire domain": (*translation).inquireDomain, "renew domain": (*translation).renewDomain,

	"modify registrar": (*translation).modifyRegistrar,
}

// translation turns one authentic request into operations, and into what its reply is to say.
type translation struct {
	*form
	view    *reserve.View
	request *request
	by      reserve.RegistrarID
	at      time.Time
	seal    *seal.Key
	// confirmed is set in the replay of a request that is known to have registered its name.
	confirmed bool

	// countersign has no Signer unless a contact has signed too. The translator sets its Subject.
	countersign reserve.Countersign
	operations  []reserve.Operation
	memo        memo
}

func (s *Service) newTranslation(view *reserve.View, r *request, at time.Time) *translation {
	return &translation{form: newForm(r), view: view, request: r, by: r.registrar.ID, at: at, seal: s.Seal}
}

func (t *translation) translate() {
	if translator := translators[t.request.kind()]; translator == nil {
		t.fail(badRequestType, "that Request-Type is not known")
	} else {
		t.readCountersignature()
		translator(t)
	}
	if t.finish(); t.failure != nil {
		t.memo = memo{Failure: t.failure}
	} else if t.countersign.Signer != "" {
		// It is checked before the request is applied, and even where none was needed (2.2.1.5).
		t.operations = slices.Insert(t.operations, 0, reserve.Operation(t.countersign))
	}
}

func (t *translation) do(operations ...reserve.Operation) {
	t.operations = append(t.operations, operations...)
}

// say adds a field to the reply, unless its value is empty.
func (t *translation) say(keyword, value string) {
	if value != "" {
		t.memo.Fields.Add(keyword, clip(value))
	}
}

// readCountersignature verifies a contact's signature. The rules check a secret, and whether that contact may sign.
func (t *translation) readCountersignature() {
	secret, hasSecret := t.take("Authenticating-Key")
	nested := t.request.countersigned
	if !t.has("Signer-Handle") {
		if hasSecret || nested != nil {
			t.fail(missingField, "Signer-Handle is missing")
		}
		return
	}
	signer := t.contact("Signer-Handle")
	t.countersign = reserve.Countersign{Signer: signer.Handle, Secret: secret}
	switch kind := authTypeOf(signer.Proof); {
	case kind == byCrypt && hasSecret && nested == nil:
	case kind == byPGP && !hasSecret && nested != nil:
		t.countersign.PGPKey = signer.Proof.PGPKey
		if err := nested.Signature.Verify(signer.Proof.PGPKey, nested.Content.Raw, pgp.Modern, t.at); err != nil {
			t.fail(wrongCountersign, "contact %s: %v", signer.Handle, err)
		} else if failure := checkAge(nested.Signature, maxCounterAge, t.at); failure != nil {
			t.fail(failure.Code, "contact %s: %v", signer.Handle, failure)
		}
	default:
		t.fail(wrongCountersign, "contact %s has Auth-Type %s: pgp5 takes a nested signature, crypt an Authenticating-Key, and none neither", signer.Handle, kind)
	}
}

// claim transfers the subject.
func (t *translation) claim() {
	if t.countersign.Signer == "" {
		t.fail(noCountersign, "a transfer needs the Signer-Handle of one of the object's contacts, and that contact's signature or secret")
	}
	t.do(reserve.Claim{Countersign: t.countersign})
}

// maySeeAll reports whether an inquiry is the holder's, or is countersigned. If the
// countersigner does not speak for the subject, the rules refuse it, and nothing is shown.
func (t *translation) maySeeAll(holder reserve.RegistrarID) bool {
	return holder == t.by || t.countersign.Signer != ""
}
