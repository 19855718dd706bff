package escrow

import (
	"bytes"
	"cmp"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// SRSP takes contacts that EPP's schema does not. A deposit has the nearest
// that is valid, and the contact as it really is in its note.
const (
	unknownText    = "unknown"
	unknownCountry = "ZZ"
	madeUpID       = "#"
	maxLine        = 255
)

var e164 = regexp.MustCompile(`^\+[0-9]{1,3}\.[0-9]{1,14}$`)

// contactID returns the handle if the schema allows it, and otherwise stands in for it.
func contactID(view *reserve.View, handle reserve.ContactID) string {
	text := string(handle)
	if length := utf8.RuneCountInString(text); length >= 3 && length <= 16 && text == clip(text, length) && !strings.HasPrefix(text, madeUpID) {
		return text
	}
	var id reserve.ID
	if contact := view.Contact(handle); contact != nil {
		id = contact.ID
	}
	return madeUpID + "C" + strconv.FormatUint(uint64(id), 10)
}

// clip returns text as a token of at most so many characters, all of which XML can carry.
func clip(text string, length int) string {
	runes := []rune(xmltree.Collapse(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == 0xfffe || r == 0xffff {
			return ' '
		}
		return r
	}, text)))
	return xmltree.Collapse(string(runes[:min(len(runes), length)]))
}

func writeContact(view *reserve.View, c *reserve.Contact, n note) *xmltree.Element {
	ns, id, details := rdeContact, contactID(view, c.Handle), c.Details
	e := ns.New("contact", ns.Text("id", id), ns.Text("roid", roid(contacts, c.ID)))
	statuses := statusesOf(c.Status, c.Transfer, view.ContactInUse(c.Handle))
	addStatuses(e, ns, "status", statuses)
	if details.Postal == nil && details.Local == nil {
		details.Postal = &reserve.Postal{}
	}
	international := writePostal("int", details.Postal)
	if international != nil && !isASCII(international.Append(nil)) {
		international, details.Local = nil, cmp.Or(details.Local, details.Postal)
	}
	e.Add(international, writePostal("loc", details.Local), writePhone("voice", details.Voice), writePhone("fax", details.Fax),
		ns.Text("email", cmp.Or(clip(details.Email, maxLine), unknownText)))
	addStamps(e, ns, c.Holder, c.Stamps, 0)
	noteHidden(n, c.Status, statuses)
	if id != string(c.Handle) {
		set(n, "handle", c.Handle)
	}
	if !bytes.Equal(codec.Encode(readDetails(fields{e, nil, new(error)})), codec.Encode(c.Details)) {
		exact, _ := json.Marshal(c.Details) // it holds only text
		set(n, "details", string(exact))
	}
	return e.Add(date(ns, "trDate", c.Transferred), writeTransfer(ns, c.Transfer, n))
}

func isASCII(text []byte) bool {
	return !bytes.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

func writePostal(form string, p *reserve.Postal) *xmltree.Element {
	if p == nil {
		return nil
	}
	ns, country := eppContact, clip(p.Country, maxLine)
	if utf8.RuneCountInString(country) != 2 {
		country = unknownCountry
	}
	address := ns.New("addr")
	for _, line := range p.Street[:min(len(p.Street), 3)] {
		address.Add(ns.Optional("street", clip(line, maxLine)))
	}
	address.Add(ns.Text("city", cmp.Or(clip(p.City, maxLine), unknownText)), ns.Optional("sp", clip(p.Region, maxLine)),
		ns.Optional("pc", clip(p.Code, 16)), ns.Text("cc", country))
	return rdeContact.New("postalInfo", ns.Text("name", cmp.Or(clip(p.Name, maxLine), unknownText)),
		ns.Optional("org", clip(p.Organization, maxLine)), address).With("type", form)
}

func writePhone(name string, phone reserve.Phone) *xmltree.Element {
	if !e164.MatchString(phone.Number) || len(phone.Number) > 17 {
		return nil
	}
	e := rdeContact.Text(name, phone.Number)
	if phone.Extension != "" {
		e.With("x", clip(phone.Extension, maxLine))
	}
	return e
}

func readContact(f fields) (string, *object) {
	id := f.need("id")
	return id, &object{contact: &reserve.Contact{
		Handle: reserve.ContactID(cmp.Or(f.note.get("handle"), id)), ID: f.id(contacts), Holder: f.holder(), Stamps: f.stamps(),
		Status: f.status(), Details: readDetails(f), Transfer: f.transfer(),
	}}
}

func readDetails(f fields) (details reserve.ContactDetails) {
	if exact := f.note.get("details"); exact != "" {
		if err := json.Unmarshal([]byte(exact), &details); err != nil {
			f.fail("the note of its details is damaged: %w", err)
		}
		return details
	}
	details.Voice = reserve.Phone{Number: f.text("voice"), Extension: f.child("voice").Attr("x")}
	details.Fax = reserve.Phone{Number: f.text("fax"), Extension: f.child("fax").Attr("x")}
	details.Email = f.text("email")
	for _, info := range f.all("postalInfo") {
		address := info.child("addr")
		p := &reserve.Postal{
			Name: info.text("name"), Organization: info.text("org"),
			City: address.text("city"), Region: address.text("sp"), Code: address.text("pc"), Country: address.text("cc"),
		}
		for _, line := range address.all("street") {
			if line.Token() != "" {
				p.Street = append(p.Street, line.Token())
			}
		}
		if info.Attr("type") == "loc" {
			details.Local = p
		} else {
			details.Postal = p
		}
	}
	return details
}
