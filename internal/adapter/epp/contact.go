package epp

import (
	"net/mail"
	"regexp"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// The bounds of the contact schema, in characters, but for the last, which has none there.
const (
	maxStreets, maxLine, maxPostalCode, maxPhone = 3, 255, 16, 17
	maxPhoneExtension                            = 16
)

var (
	addressShape  = one("addr", many("street").times(0, maxStreets), one("city"), optional("sp"), optional("pc"), one("cc"))
	discloseShape = optional("disclose", many("name"), many("org"), many("addr"), optional("voice"), optional("fax"), optional("email"))

	contactCreateShape = one("create", one("id"), one("postalInfo", one("name"), optional("org"), addressShape).times(1, 2),
		optional("voice"), optional("fax"), one("email"), authInfoShape, discloseShape)
	contactUpdateShape = one("update", one("id"), optional("add", many("status")), optional("rem", many("status")),
		optional("chg", one("postalInfo", optional("name"), optional("org"), addressShape.times(0, 1)).times(0, 2),
			optional("voice"), optional("fax"), optional("email"), authInfoShape, discloseShape))

	phoneSyntax   = regexp.MustCompile(`^\+[0-9]{1,3}\.[0-9]{1,14}$`)
	countrySyntax = regexp.MustCompile(`^[A-Za-z]{2}$`)
)

func (c *command) createContact() (response, error) {
	op := reserve.CreateContact{Handle: c.handle(c.subject()), Details: c.editDetails(reserve.ContactDetails{}, c.body)}
	if password := c.newPassword(c.body); password != nil {
		op.Password = *password
	}
	result, err := c.submit(op)
	if err != nil {
		return response{}, err
	}
	return success(contactNS.New("creData", contactNS.Text("id", string(op.Handle)), date(contactNS, "crDate", result.Contact.Created))), nil
}

func (c *command) updateContact() (response, error) {
	c.requireChanges()
	chg := c.body.Child("chg")
	op := reserve.ModifyContact{
		Handle: c.handle(c.subject()), Password: c.newPassword(chg), Unset: c.statuses(c.body.Child("rem")), Set: c.statuses(c.body.Child("add")),
	}
	if chg == nil || len(chg.Children) == 0 {
		return c.do(op)
	}
	// EPP gives only the parts that change, and the registry takes the details whole.
	op.Seen = &reserve.ContactDetails{}
	err := c.read(func(view *reserve.View) error {
		if contact := view.Contact(op.Handle); contact != nil && contact.Holder == c.registrar.ID {
			op.Details, op.Seen = new(c.editDetails(contact.Details, chg)), &contact.Details
		}
		return nil // any other contact is the registry's to refuse
	})
	if err != nil {
		return response{}, err
	}
	return c.do(op)
}

func (c *command) deleteContact() (response, error) {
	return c.do(reserve.DeleteContact{Handle: c.handle(c.subject())})
}

// editDetails returns the details with the parts that an element gives replaced.
func (c *command) editDetails(details reserve.ContactDetails, parent *element) reserve.ContactDetails {
	forms := map[string]**reserve.Postal{"int": &details.Postal, "loc": &details.Local}
	for _, e := range parent.All("postalInfo") {
		if form := forms[e.Attr("type")]; form != nil {
			*form = c.editPostal(*form, e)
			delete(forms, e.Attr("type"))
		} else {
			c.reject(valueSyntaxError, e, `a contact has one address of type "int", one of type "loc", or both`)
		}
	}
	if e := parent.Child("voice"); e != nil {
		details.Voice = c.phone(e)
	}
	if e := parent.Child("fax"); e != nil {
		details.Fax = c.phone(e)
	}
	if e := parent.Child("email"); e != nil {
		details.Email = c.email(e)
	}
	if e := parent.Child("disclose"); e != nil && c.boolean(e, e.Attr("flag")) {
		c.reject(dataPolicyViolation, e, "the registry publishes no contact data: the registrar's own whois does")
	}
	return details
}

func (c *command) editPostal(old *reserve.Postal, e *element) *reserve.Postal {
	var p reserve.Postal
	if old != nil {
		p = *old
	} else if e.Child("name") == nil || e.Child("addr") == nil {
		c.reject(parameterMissing, e, "a new form of the address needs <name> and <addr>")
	}
	line := func(part *element, least, most int) string {
		text := c.token(part, least, most)
		if e.Attr("type") == "int" && !isASCII(text) {
			c.reject(valueSyntaxError, part, `an address of type "int" is in ASCII: type "loc" takes any script`)
		}
		return text
	}
	if name := e.Child("name"); name != nil {
		p.Name = line(name, 1, maxLine)
	}
	if org := e.Child("org"); org != nil {
		p.Organization = line(org, 0, maxLine)
	}
	if addr := e.Child("addr"); addr != nil {
		p.Street = nil
		for _, street := range addr.All("street") {
			if text := line(street, 0, maxLine); text != "" {
				p.Street = append(p.Street, text)
			}
		}
		p.City, p.Region, p.Code = line(addr.Child("city"), 1, maxLine), line(addr.Child("sp"), 0, maxLine), line(addr.Child("pc"), 0, maxPostalCode)
		p.Country = c.country(addr.Child("cc"))
	}
	return &p
}

func (c *command) country(e *element) string {
	if !countrySyntax.MatchString(e.Token()) {
		c.reject(valueSyntaxError, e, "a country is its two letters from ISO 3166")
	}
	return strings.ToUpper(e.Token())
}

func isPhone(number string) bool { return len(number) <= maxPhone && phoneSyntax.MatchString(number) }

func (c *command) phone(e *element) reserve.Phone {
	if e.Token() == "" {
		return reserve.Phone{}
	}
	if !isPhone(e.Token()) || !hasLength(e.Attr("x"), 0, maxPhoneExtension) {
		c.reject(valueSyntaxError, e, "a number is written like +1.7035550100, and its extension has at most %d characters", maxPhoneExtension)
	}
	return reserve.Phone{Number: e.Token(), Extension: e.Attr("x")}
}

func (c *command) email(e *element) string {
	text := c.token(e, 1, maxLine)
	if address, err := mail.ParseAddress(text); err != nil || address.Name != "" || strings.HasSuffix(text, ">") {
		c.reject(valueSyntaxError, e, "%q is not an email address", text)
	}
	return text
}
