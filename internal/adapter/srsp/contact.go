package srsp

import (
	"cmp"
	"encoding/base64"
	"maps"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/reserve"
)

// authType is how a contact countersigns.
type authType string

const (
	byPGP     authType = "pgp5"
	byCrypt   authType = "crypt"
	byNothing authType = "none"
)

func authTypeOf(proof reserve.ContactProof) authType {
	switch {
	case len(proof.PGPKey) > 0:
		return byPGP
	case len(proof.Crypt) > 0:
		return byCrypt
	}
	return byNothing
}

// card is a contact's details, laid out as SRSP has them.
type card struct {
	details reserve.ContactDetails
	postal  reserve.Postal
	street  [2]string
	title   string
}

const titleKey = "title"

func newCard(details reserve.ContactDetails) *card {
	c := &card{details: details, postal: *cmp.Or(details.Postal, details.Local, &reserve.Postal{}), title: details.Extra[titleKey]}
	copy(c.street[:], c.postal.Street)
	return c
}

type cardField struct {
	keyword   string
	value     *string
	mandatory bool
}

func (c *card) fields() []cardField {
	return []cardField{
		{"Name", &c.postal.Name, true}, {"Title", &c.title, false}, {"Organization", &c.postal.Organization, false},
		{"Address-1", &c.street[0], false}, {"Address-2", &c.street[1], false}, {"City", &c.postal.City, false},
		{"State", &c.postal.Region, false}, {"Postal-Code", &c.postal.Code, false}, {"Country", &c.postal.Country, false},
		{"Email", &c.details.Email, true}, {"Phone", &c.details.Voice.Number, false}, {"Fax", &c.details.Fax.Number, false},
	}
}

// toDetails keeps what another protocol stored and SRSP has no field for.
func (c *card) toDetails() reserve.ContactDetails {
	details, postal := c.details, c.postal
	postal.Street = slices.Concat(c.street[:], postal.Street[min(len(c.street), len(postal.Street)):])
	for len(postal.Street) > 0 && postal.Street[len(postal.Street)-1] == "" {
		postal.Street = postal.Street[:len(postal.Street)-1]
	}
	if details.Postal == nil && details.Local != nil {
		details.Local = &postal
	} else {
		details.Postal = &postal
	}
	details.Extra = map[string]string{}
	maps.Copy(details.Extra, c.details.Extra)
	if details.Extra[titleKey] = c.title; c.title == "" {
		delete(details.Extra, titleKey)
	}
	return details
}

// details takes the fields of a contact that start with prefix, on top of its old details.
func (f *form) details(prefix string, old reserve.ContactDetails) reserve.ContactDetails {
	c := newCard(old)
	for _, field := range c.fields() {
		if keyword := prefix + field.keyword; field.mandatory && (f.has(keyword) || *field.value == "") {
			*field.value = f.need(keyword)
		} else if value, given := f.take(keyword); given {
			*field.value = value
		}
	}
	return c.toDetails()
}

// proof takes the Auth-Key that goes with an Auth-Type.
func (f *form) proof(prefix string, kind authType) (proof reserve.ContactProof) {
	switch keyword := prefix + "Auth-Key"; kind {
	case byPGP:
		proof.PGPKey = f.publicKey(keyword)
	case byCrypt:
		proof.Crypt = reserve.NewPassword(f.need(keyword))
	case byNothing:
		if f.has(keyword) {
			f.fail(strayField, "%s does not go with Auth-Type none", keyword)
		}
	default:
		f.fail(badField, "%sAuth-Type is pgp5, crypt or none", prefix)
	}
	return proof
}

func (f *form) authType(prefix string) authType {
	return authType(strings.ToLower(f.need(prefix + "Auth-Type")))
}

// publicKey takes a key that is armored, perhaps indented, or that is bare base64.
func (f *form) publicKey(keyword string) []byte {
	text := f.need(keyword)
	key, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		key = nil
		for line := range strings.Lines(text) {
			key = append(key, strings.TrimSpace(line)+"\n"...)
		}
	}
	entity, err := pgp.Parse(key)
	if err == nil && entity.PrivateKey == nil {
		if key, err = pgp.Public(entity); err == nil {
			return key
		}
	}
	f.fail(badField, `%s is not one PGP public key: put what "gpg --armor --export" prints in quotes`, keyword)
	return nil
}

// newContact takes the fields of a contact that is to be made.
func (f *form) newContact(prefix, handle string) reserve.CreateContact {
	return reserve.CreateContact{
		Handle: reserve.ContactID(handle), Details: f.details(prefix, reserve.ContactDetails{}), Proof: f.proof(prefix, f.authType(prefix)),
	}
}

// contact takes the handle of a contact that exists.
func (t *translation) contact(keyword string) *reserve.Contact {
	return t.findContact(t.handle(keyword))
}

func (t *translation) findContact(handle string) *reserve.Contact {
	contact := t.view.Contact(reserve.ContactID(handle))
	if contact == nil {
		t.fail(codes[reserve.NoSuchContact], "there is no contact %s", handle)
		return &reserve.Contact{}
	}
	return contact
}

func shown(handle reserve.ContactID) string { return strings.ToUpper(string(handle)) }

func (t *translation) createContact() {
	handle := t.request.seed().Handle('C', "contact")
	if t.has("Handle") {
		handle = t.handle("Handle")
	}
	if t.masterOwner(handle) != nil {
		t.fail(codes[reserve.Exists], "%s is the handle of a registrar's master key", handle)
	}
	t.do(t.newContact("", handle))
	t.say("Contact-Handle", handle)
}

func (t *translation) modifyContact() {
	handle := t.handle("Handle")
	if owner := t.masterOwner(handle); owner != nil && owner.ID == t.by {
		t.stopKeys()
		return
	}
	old := t.findContact(handle)
	t.countersign.Contact = old.Handle
	op := reserve.ModifyContact{Handle: old.Handle, Seen: &old.Details, Details: new(t.details("", old.Details))}
	if t.has("Auth-Type") {
		op.Proof = new(t.proof("", t.authType("")))
	} else if t.has("Auth-Key") {
		op.Proof = new(t.proof("", authTypeOf(old.Proof)))
	}
	if op.Proof != nil {
		t.retireAgent(old.Handle)
	}
	t.do(op)
}

func (t *translation) transferContact() {
	t.countersign.Contact = t.contact("Handle").Handle
	t.claim()
}
