package reserve

import (
	"bytes"
	"iter"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/shared-tld/stld/internal/codec"
)

// RegistrarID names a registrar: 3 to 16 lower-case letters, digits and inner hyphens.
type RegistrarID string

// The two parties that are not registrars.
const (
	Operator RegistrarID = "(operator)"
	Clock    RegistrarID = "(clock)"
)

var idSyntax = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{1,14}[a-z0-9]$`)

// Registrar is a party that may register names.
type Registrar struct {
	ID      RegistrarID `cbor:"1,keyasint" json:"id"`
	Name    string      `cbor:"2,keyasint,omitempty" json:"name"`
	Aliases []string    `cbor:"3,keyasint,omitempty" json:"aliases,omitempty"`
	// RWhois is the HOST:PORT of its RWhois server, and RDAP the base URL of its RDAP service.
	RWhois      string  `cbor:"4,keyasint,omitempty" json:"rwhois,omitempty"`
	RDAP        string  `cbor:"5,keyasint,omitempty" json:"rdap,omitempty"`
	Email       string  `cbor:"6,keyasint,omitempty" json:"email,omitempty"`
	Created     Instant `cbor:"7,keyasint" json:"created"`
	Suspended   bool    `cbor:"8,keyasint,omitempty" json:"suspended"`
	CreditLimit Money   `cbor:"9,keyasint,omitempty" json:"credit_limit"`
	// Premium is set if the registrar pays premium prices without naming them.
	Premium bool `cbor:"10,keyasint,omitempty" json:"premium"`
	// Credentials keeps revoked ones too, so that old evidence can be verified.
	Credentials []Credential `cbor:"11,keyasint,omitempty" json:"credentials"`
}

func registrarKey(id RegistrarID) key { return registrarTable.key().text(string(id)) }

// Registrar returns the registrar with just that ID.
func (v *View) Registrar(id RegistrarID) *Registrar { return get[Registrar](v, registrarKey(id)) }

// Registrars yields every registrar, by ID.
func (v *View) Registrars() iter.Seq[*Registrar] {
	return each[Registrar](v, registrarTable.key(), registrarTable.key())
}

// FindRegistrar returns the registrar with that ID or alias, in any letter case.
func (v *View) FindRegistrar(text string) *Registrar {
	if len(text) > maxText {
		return nil
	}
	if registrar := v.Registrar(RegistrarID(strings.ToLower(text))); registrar != nil {
		return registrar
	}
	for registrar := range v.Registrars() {
		if slices.ContainsFunc(registrar.Aliases, func(alias string) bool { return strings.EqualFold(alias, text) }) {
			return registrar
		}
	}
	return nil
}

func noSuchRegistrar(id RegistrarID) *Refusal {
	return refuse(NoSuchRegistrar, "there is no registrar %q", id)
}

func (c *change) known(id RegistrarID) *Refusal {
	if c.registrar(id) == nil {
		return noSuchRegistrar(id)
	}
	return nil
}

// PutRegistrar admits a registrar or, if Was is not nil, replaces one that still is as Was.
// It is the operator's, and refuses with [Exists], [Conflict] or [BadValue].
type PutRegistrar struct {
	Registrar Registrar
	Was       *Registrar
}

func (op PutRegistrar) apply(c *change) *Refusal {
	r, old := op.Registrar, c.Registrar(op.Registrar.ID)
	switch refusal := firstOf(c.operatorOnly(), r.check()); {
	case refusal != nil:
		return refusal
	case op.Was == nil && old != nil:
		return refuse(Exists, "registrar %s exists already", r.ID)
	case !sameStored(op.Was, old):
		return refuse(Conflict, "registrar %s changed meanwhile: try again", r.ID)
	}
	if r.Created == 0 {
		r.Created = c.now
	}
	if old != nil && old.RWhois != r.RWhois {
		for d := range c.Domains(Name{}, Name{}) {
			if d.Holder == r.ID && !d.IsDelegated() {
				c.republish(d.Name) // its TXT names the server
			}
		}
	}
	return c.putRegistrar(&r)
}

func sameStored[T any](a, b T) bool { return bytes.Equal(codec.Encode(a), codec.Encode(b)) }

func (c *change) putRegistrar(r *Registrar) *Refusal {
	for _, name := range append([]string{string(r.ID)}, r.Aliases...) {
		if other := c.FindRegistrar(name); other != nil && other.ID != r.ID {
			return refuse(Exists, "%q already names registrar %s", name, other.ID)
		}
	}
	for other := range c.Registrars() {
		if shared := r.sharedCredential(other); shared != nil {
			return refuse(Exists, "registrar %s already has that %s credential", other.ID, shared.Kind)
		}
	}
	c.draft.put(registrarKey(r.ID), codec.Encode(r))
	c.settings = true
	delete(c.round.registrars, r.ID)
	for _, zone := range c.Zones() {
		c.republish(RegistrarName(r.ID, zone))
	}
	return nil
}

func (r *Registrar) check() *Refusal {
	if !idSyntax.MatchString(string(r.ID)) {
		return refuse(BadValue, "%q is not a registrar ID: use 3 to 16 letters, digits and inner hyphens", r.ID)
	}
	if r.CreditLimit < 0 {
		return refuse(BadValue, "a credit limit is not negative")
	}
	if r.RWhois != "" && !isHostPort(r.RWhois) {
		return refuse(BadValue, "%q is not an RWhois server: write HOST:PORT", r.RWhois)
	}
	if r.RDAP != "" && (!strings.HasPrefix(r.RDAP, "https://") && !strings.HasPrefix(r.RDAP, "http://") || strings.Contains(r.RDAP, " ")) {
		return refuse(BadValue, "%q is not an RDAP service: write https://HOST/PATH/", r.RDAP)
	}
	for _, text := range append([]string{r.Name, r.RDAP, r.Email}, r.Aliases...) {
		if refusal := checkText("a registrar's name, alias or address", text); refusal != nil {
			return refusal
		}
	}
	return nil
}

func isHostPort(text string) bool {
	host, port, err := net.SplitHostPort(text)
	if number, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || number == 0 {
		return false
	}
	name, err := ParseName(host)
	return len(text) <= maxText && (net.ParseIP(host) != nil || err == nil && name.IsHostname())
}

const maxText = 240

// checkText refuses what is not one short line of text.
func checkText(what, text string) *Refusal {
	if len(text) > maxText || !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool {
		return unicode.IsControl(r) || unicode.In(r, unicode.Zl, unicode.Zp)
	}) {
		return refuse(BadValue, "%s is one line of at most %d bytes", what, maxText)
	}
	return nil
}
