package reserve

import "slices"

// RequestContactTransfer asks for another registrar's contact. Unless its holder rejects the
// request in time, the contact moves. It refuses with [NoSuchContact], [AlreadyYours],
// [WrongPassword], [TransferPending] or [Locked].
type RequestContactTransfer struct {
	Handle   ContactID
	Password string
}

func (op RequestContactTransfer) apply(c *change) *Refusal {
	contact, refusal := c.currentContact(op.Handle)
	if refusal := firstOf(c.registrarOnly(), refusal); refusal != nil {
		return refusal
	}
	what := contact.describe()
	switch {
	case contact.Holder == c.by:
		return refuse(AlreadyYours, "%s is already yours", what)
	case !contact.Password.Matches(op.Password):
		return refuse(WrongPassword, "that is not the password of %s", what)
	}
	if refusal := firstOf(contact.Transfer.checkNone(what), c.forbids(what, contact.Status, noTransfer)); refusal != nil {
		return refusal
	}
	contact.Transfer = &Transfer{
		State: Pending, Gainer: c.by, Loser: contact.Holder, Requested: c.now, Decided: c.now.Add(c.policy.TransferWait), Authorized: true,
	}
	c.putContactTransfer(contact)
	return nil
}

// DecideContactTransfer is [DecideTransfer] for a contact.
// It refuses with [NoSuchContact], [NotHolder], [NoTransferPending] or [Locked].
type DecideContactTransfer struct {
	Handle   ContactID
	Decision TransferState
}

func (op DecideContactTransfer) apply(c *change) *Refusal {
	contact, refusal := c.currentContact(op.Handle)
	if refusal != nil {
		return refusal
	}
	if refusal := c.mayDecide(contact.describe(), contact.Holder, contact.Status, contact.Transfer, op.Decision); refusal != nil {
		return refusal
	}
	c.endContactTransfer(contact, op.Decision)
	return nil
}

// moveContact gives a contact to another registrar at once. The caller has checked that it may, and that no transfer is pending.
func (c *change) moveContact(contact *Contact, gainer RegistrarID) {
	contact.Transfer = &Transfer{Gainer: gainer, Loser: contact.Holder, Requested: c.now, Authorized: true}
	c.endContactTransfer(contact, ServerApproved)
}

func (c *change) endContactTransfer(contact *Contact, state TransferState) {
	contact.Transfer.State, contact.Transfer.Decided = state, c.now
	if state == ClientApproved || state == ServerApproved {
		c.leaveCopy(contact)
		// The loser knows both secrets.
		contact.Holder, contact.Password, contact.Proof.Crypt, contact.Transferred = contact.Transfer.Gainer, nil, nil, c.now
	}
	c.putContactTransfer(contact)
}

func (c *change) putContactTransfer(contact *Contact) {
	c.putContact(contact)
	c.announce(Message{Contact: contact.Handle, Transfer: *contact.Transfer})
	c.result().Contact = contact
}

// leaveCopy links the names and hosts that use a contact to a copy that stays with their
// registrar, so that the contact's next holder has no power over them.
func (c *change) leaveCopy(contact *Contact) {
	users := c.indexed(contactUseKey(contact.Handle))
	if len(users) == 0 {
		return
	}
	kept := &Contact{Handle: c.newHandle(), ID: c.newID(), Holder: contact.Holder, Stamps: c.created(), Details: contact.Details, Proof: contact.Proof}
	kept.Creator = contact.Holder
	c.putContact(kept)
	relink := func(links []ContactLink) []ContactLink {
		links = slices.Clone(links)
		for i, link := range links {
			if link.Contact.folded() == contact.Handle.folded() {
				links[i].Contact = kept.Handle
			}
		}
		return links
	}
	for _, user := range users {
		if user.table() == domainTable {
			if d := get[Domain](c.View, user); d != nil {
				d.Contacts = relink(d.Contacts)
				c.putDomain(d, "replace contact")
			}
		} else if old := get[Host](c.View, user); old != nil {
			host := *old
			host.Contacts = relink(old.Contacts)
			c.storeHost(old, &host)
		}
	}
}
