package reserve

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/codec"
)

// ContactID is a contact's handle, unique in any letter case.
type ContactID string

// Role is what a contact is to a name or a host.
type Role string

// The roles. A host's contact is Tech.
const (
	Registrant Role = "registrant"
	Admin      Role = "admin"
	Tech       Role = "tech"
	Billing    Role = "billing"
)

// ContactLink ties a contact to a name or a host.
type ContactLink struct {
	Role    Role      `cbor:"1,keyasint" json:"role"`
	Contact ContactID `cbor:"2,keyasint" json:"contact"`
}

// Contact is a person or an organization. The master keeps contacts for
// authorization and escrow, and publishes none.
type Contact struct {
	Handle ContactID   `cbor:"1,keyasint"`
	ID     ID          `cbor:"2,keyasint"`
	Holder RegistrarID `cbor:"3,keyasint"`
	Stamps
	Status   Status         `cbor:"4,keyasint,omitempty"`
	Details  ContactDetails `cbor:"5,keyasint"`
	Password Password       `cbor:"6,keyasint,omitempty"`
	Proof    ContactProof   `cbor:"7,keyasint"`
	Transfer *Transfer      `cbor:"8,keyasint,omitempty"`
}

// ContactDetails says how to reach a contact.
type ContactDetails struct {
	// Postal is the address in ASCII, and Local the same in any script. One may be missing.
	Postal *Postal `cbor:"1,keyasint,omitempty"`
	Local  *Postal `cbor:"2,keyasint,omitempty"`
	Voice  Phone   `cbor:"3,keyasint"`
	Fax    Phone   `cbor:"4,keyasint"`
	Email  string  `cbor:"5,keyasint,omitempty"`
	// Extra holds what one protocol knows of a contact and the others do not, under its own keywords.
	Extra map[string]string `cbor:"6,keyasint,omitempty"`
}

// Postal is a name and an address.
type Postal struct {
	Name         string   `cbor:"1,keyasint,omitempty"`
	Organization string   `cbor:"2,keyasint,omitempty"`
	Street       []string `cbor:"3,keyasint,omitempty"`
	City         string   `cbor:"4,keyasint,omitempty"`
	Region       string   `cbor:"5,keyasint,omitempty"`
	Code         string   `cbor:"6,keyasint,omitempty"`
	Country      string   `cbor:"7,keyasint,omitempty"`
}

// Phone is a telephone number.
type Phone struct {
	Number    string `cbor:"1,keyasint,omitempty"`
	Extension string `cbor:"2,keyasint,omitempty"`
}

// ContactProof is how a contact countersigns a request. It is never shown.
type ContactProof struct {
	PGPKey []byte `cbor:"1,keyasint,omitempty"`
	// Crypt is a secret that the holder knows, so a copy of the contact does not get it.
	Crypt []byte `cbor:"2,keyasint,omitempty"`
}

func (id ContactID) folded() string { return strings.ToUpper(string(id)) }

func contactKey(id ContactID) key { return contactTable.key().text(id.folded()) }

// Contact returns the contact with that handle.
func (v *View) Contact(id ContactID) *Contact { return get[Contact](v, contactKey(id)) }

// Contacts yields every contact.
func (v *View) Contacts() iter.Seq[*Contact] {
	return each[Contact](v, contactTable.key(), contactTable.key())
}

func contactUseKey(id ContactID) key { return contactUseIndex.key().text(id.folded()).end() }

// ContactInUse reports whether a name or a host is linked to the contact.
func (v *View) ContactInUse(id ContactID) bool { return v.any(contactUseKey(id)) }

func appendContactUses(keys []key, links []ContactLink, user ID) []key {
	for _, link := range links {
		keys = append(keys, contactUseKey(link.Contact).id(user))
	}
	return keys
}

func (k *Contact) describe() string { return "contact " + string(k.Handle) }

func (k *Contact) indexKeys() []key {
	if k == nil || !k.Transfer.IsPending() {
		return nil
	}
	return []key{dueIndex.key().time(k.Transfer.Decided).id(k.ID)}
}

func (c *change) putContact(contact *Contact) {
	k := contactKey(contact.Handle)
	c.draft.reindex(k, c.Contact(contact.Handle).indexKeys(), contact.indexKeys())
	c.draft.put(k, codec.Encode(contact))
}

// currentContact returns a contact, and sets it aside for the clock if its transfer is due.
func (c *change) currentContact(id ContactID) (*Contact, *Refusal) {
	contact := c.Contact(id)
	if contact == nil {
		return nil, refuse(NoSuchContact, "there is no contact %s", id)
	}
	if contact.Transfer.IsPending() {
		c.checkDue(contactKey(id), contact.Transfer.Decided)
	}
	return contact, nil
}

// contactOf returns a contact that holder holds.
func (c *change) contactOf(id ContactID, holder RegistrarID) (*Contact, *Refusal) {
	switch contact, refusal := c.currentContact(id); {
	case refusal != nil:
		return nil, refusal
	case contact.Holder != holder:
		return nil, refuse(NotHolder, "contact %s belongs to another registrar", id)
	default:
		return contact, nil
	}
}

// newHandle makes a handle that no contact has.
func (c *change) newHandle() ContactID {
	for {
		if handle := c.drawHandle(); c.Contact(handle) == nil {
			return handle
		}
	}
}

func compareLinks(a, b ContactLink) int {
	return cmp.Or(cmp.Compare(a.Role, b.Role), cmp.Compare(a.Contact.folded(), b.Contact.folded()))
}

func (c *change) editContacts(links *[]ContactLink, holder RegistrarID, roles []Role, remove, add []ContactLink) *Refusal {
	if len(roles)+len(remove)+len(add) == 0 {
		return nil
	}
	add = slices.Clone(add)
	for i, link := range add {
		contact, refusal := c.contactOf(link.Contact, holder)
		if refusal != nil {
			return refusal
		}
		add[i].Contact = contact.Handle
	}
	kept := slices.DeleteFunc(slices.Clone(*links), func(l ContactLink) bool { return slices.Contains(roles, l.Role) })
	set, refusal := editSet(kept, false, remove, add, compareLinks, func(l ContactLink) string {
		return fmt.Sprintf("%s contact %s", l.Role, l.Contact)
	})
	if *links = set; len(set) > maxContacts {
		return refuse(BadValue, "an object has at most %d contacts", maxContacts)
	}
	return refusal
}

// copyContacts returns the links with each contact that is not the gainer's replaced by a copy without secrets.
func (c *change) copyContacts(links []ContactLink, gainer RegistrarID, made *copies) []ContactLink {
	links = slices.Clone(links)
	for i, link := range links {
		old := c.Contact(link.Contact)
		if old == nil || old.Holder == gainer {
			continue
		}
		if made.contacts[old.Handle] == "" {
			if made.contacts == nil {
				made.contacts = map[ContactID]ContactID{}
			}
			made.contacts[old.Handle] = c.newHandle()
			c.putContact(&Contact{Handle: made.contacts[old.Handle], ID: c.newID(), Holder: gainer, Stamps: Stamps{Creator: gainer, Created: c.now},
				Details: old.Details, Proof: ContactProof{PGPKey: old.Proof.PGPKey}})
		}
		links[i].Contact = made.contacts[old.Handle]
	}
	return links
}
