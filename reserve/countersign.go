package reserve

import (
	"bytes"
	"slices"
)

// Subject names one object, by the one field that is set, or none.
type Subject struct {
	Domain  *Name
	Host    ID
	Contact ContactID
}

// Countersign changes nothing. It refuses unless the signer has proved itself and is one of the subject's
// contacts, or the subject itself. With no subject, the signer must be one of the caller's contacts.
// It refuses with [NoSuchContact], [NoSuchDomain], [NoSuchHost], [NotHolder] or [WrongPassword].
type Countersign struct {
	Subject
	Signer ContactID
	// PGPKey is the key under which the door has verified the signer's signature. Without it, Secret is the proof.
	PGPKey []byte
	Secret string
}

func (op Countersign) apply(c *change) *Refusal {
	signer, refusal := c.currentContact(op.Signer)
	if refusal != nil {
		return refusal
	}
	signs := func(link ContactLink) bool { return link.Contact.folded() == signer.Handle.folded() }
	speaks := signer.Holder == c.by
	switch {
	case op.Domain != nil:
		d := c.current(c.Domain(*op.Domain))
		if d == nil {
			return noSuchDomain(*op.Domain)
		}
		speaks = slices.ContainsFunc(d.Contacts, signs)
	case op.Host != 0:
		host := c.HostByID(op.Host)
		if host == nil {
			return refuse(NoSuchHost, "the host is gone")
		}
		speaks = slices.ContainsFunc(host.Contacts, signs)
	case op.Contact != "":
		speaks = signs(ContactLink{Contact: op.Contact})
	}
	switch signed := len(op.PGPKey) > 0; {
	case !speaks:
		return refuse(WrongPassword, "%s does not speak for that object", signer.describe())
	case signed && !bytes.Equal(op.PGPKey, signer.Proof.PGPKey), !signed && !Password(signer.Proof.Crypt).Matches(op.Secret):
		return refuse(WrongPassword, "that is not the key of %s", signer.describe())
	}
	return nil
}

// Claim moves an object to the caller at once, on the word of one of its contacts. A name is paid for as in any transfer.
// It refuses as [Countersign] and [RequestTransfer] do, and with [NotAllowed] for a host inside the zones.
type Claim struct{ Countersign }

func (op Claim) apply(c *change) *Refusal {
	if refusal := firstOf(c.registrarOnly(), op.Countersign.apply(c)); refusal != nil {
		return refusal
	}
	switch {
	case op.Domain != nil:
		return c.requestTransfer(c.Domain(*op.Domain), true, true, nil)
	case op.Host != 0:
		return c.claimHost(c.HostByID(op.Host))
	case op.Contact != "":
		return c.claimContact(c.Contact(op.Contact))
	}
	return refuse(BadValue, "name the object to transfer")
}

func (c *change) claimContact(contact *Contact) *Refusal {
	what := contact.describe()
	if contact.Holder == c.by {
		return refuse(AlreadyYours, "%s is already yours", what)
	}
	if refusal := firstOf(contact.Transfer.checkNone(what), c.forbids(what, contact.Status, noTransfer)); refusal != nil {
		return refusal
	}
	c.moveContact(contact, c.by)
	return nil
}

func (c *change) claimHost(old *Host) *Refusal {
	what := "host " + old.Name.String()
	switch refusal := c.forbids(what, old.Status, noUpdate|noDelete); {
	case old.Holder == c.by:
		return refuse(AlreadyYours, "%s is already yours", what)
	case old.Inside:
		return refuse(NotAllowed, "%s lies inside the zone, and moves only with the name above it", what)
	case refusal != nil:
		return refusal
	}
	// The gainer's own host of that name, such as the copy that came with a name, gives way. Its names keep their name server.
	if own := c.Host(old.Name, c.by); own != nil {
		if refusal := c.forbids("your own "+what, own.Status, noUpdate|noDelete); refusal != nil {
			return refusal
		}
		c.storeHost(own, nil)
	}
	host := old.clone()
	host.Holder, host.Transferred, host.Contacts = c.by, c.now, c.copyContacts(old.Contacts, c.by, &copies{})
	c.storeHost(old, host)
	if c.HostInUse(old) {
		kept := old.clone()
		kept.ID, kept.Handle = c.newID(), ""
		c.storeHost(nil, kept)
	}
	c.announce(Message{Host: &host.Name, Transfer: Transfer{
		State: ServerApproved, Gainer: c.by, Loser: old.Holder, Requested: c.now, Decided: c.now, Authorized: true,
	}})
	c.result().Host = host
	return nil
}
