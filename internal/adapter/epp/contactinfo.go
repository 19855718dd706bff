package epp

import (
	"cmp"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// A contact from another door may lack what the schema demands. These stand in.
const (
	unknownText    = "unknown"
	unknownCountry = "ZZ"
)

func (c *command) contactInfo() (response, error) {
	handle, password := c.handle(c.subject()), c.password(c.body)
	return c.query(func(view *reserve.View) (response, error) {
		contact := view.Contact(handle)
		if contact == nil {
			return response{}, c.missing()
		}
		if authorized, err := c.authorized(password, contact.Password); err != nil {
			return response{}, err
		} else if !authorized && contact.Holder != c.registrar.ID {
			return response{}, refuse(authorizationError, c.subject(), "contact %s belongs to another registrar: give its password", handle)
		}
		data := contactNS.New("infData", contactNS.Text("id", string(contact.Handle)), roid(contactNS, 'C', contact.ID))
		data.Add(linkableStatuses(contactNS, contact.Status, contact.Transfer, view.ContactInUse(handle))...)
		data.Add(detailList(contact.Details)...).Add(stamps(contactNS, contact.Holder, contact.Stamps)...)
		return success(data.Add(date(contactNS, "trDate", contact.Transferred), c.passwordMark(contactNS, contact.Holder, contact.Password))), nil
	})
}

func detailList(details reserve.ContactDetails) []*element {
	if details.Postal == nil && details.Local == nil {
		details.Postal = &reserve.Postal{}
	}
	return []*element{
		postalInfo("int", details.Postal), postalInfo("loc", details.Local),
		phoneInfo("voice", details.Voice), phoneInfo("fax", details.Fax), requiredLine("email", details.Email),
	}
}

func postalInfo(form string, p *reserve.Postal) *element {
	if p == nil {
		return nil
	}
	addr, country := contactNS.New("addr"), p.Country
	for _, street := range p.Street[:min(len(p.Street), maxStreets)] {
		addr.Add(optionalLine("street", street))
	}
	if !countrySyntax.MatchString(country) {
		country = unknownCountry
	}
	addr.Add(requiredLine("city", p.City), optionalLine("sp", p.Region), contactNS.Optional("pc", clip(p.Code, maxPostalCode)), contactNS.Text("cc", country))
	return contactNS.New("postalInfo", requiredLine("name", p.Name), optionalLine("org", p.Organization), addr).With("type", form)
}

func optionalLine(name, text string) *element { return contactNS.Optional(name, clip(text, maxLine)) }

func requiredLine(name, text string) *element {
	return optionalLine(name, cmp.Or(xmltree.Collapse(text), unknownText))
}

func phoneInfo(name string, phone reserve.Phone) *element {
	if !isPhone(phone.Number) {
		return nil
	}
	e := contactNS.Text(name, phone.Number)
	if phone.Extension != "" {
		e.With("x", phone.Extension)
	}
	return e
}
