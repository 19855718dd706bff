package reserve

import "strings"

// CreateContact makes a contact, under a new handle if none is given.
// It refuses with [Exists] or [BadValue].
type CreateContact struct {
	Handle   ContactID
	Details  ContactDetails
	Password Password
	Proof    ContactProof
}

func (op CreateContact) apply(c *change) *Refusal {
	if op.Handle == "" {
		op.Handle = c.newHandle()
	}
	if refusal := firstOf(c.registrarOnly(), checkText("a handle", string(op.Handle))); refusal != nil {
		return refusal
	}
	if strings.TrimSpace(string(op.Handle)) != string(op.Handle) {
		return refuse(BadValue, "a handle neither starts nor ends with a space")
	}
	if c.Contact(op.Handle) != nil {
		return refuse(Exists, "contact %s exists already", op.Handle)
	}
	contact := &Contact{Handle: op.Handle, ID: c.newID(), Holder: c.by, Stamps: c.created(), Details: op.Details, Password: op.Password, Proof: op.Proof}
	c.putContact(contact)
	c.result().Contact = contact
	return nil
}

// ModifyContact replaces those parts of a contact that are not nil.
// It refuses with [NoSuchContact], [NotHolder], [TransferPending], [Locked], [Conflict] or [BadValue].
type ModifyContact struct {
	Handle ContactID
	// Details, if Seen is not nil, replace only the details Seen, so that two edits cannot lose one another.
	Details, Seen *ContactDetails
	Password      *Password
	Proof         *ContactProof
	Set, Unset    Status
}

func (op ModifyContact) apply(c *change) *Refusal {
	contact, refusal := c.contactOf(op.Handle, c.by)
	if refusal != nil {
		return refusal
	}
	if (op.Set | op.Unset).Has(AnyHold | noRenew) {
		return refuse(BadValue, "a contact can only be locked against deletes, transfers and updates")
	}
	if op.Seen != nil && !sameStored(*op.Seen, contact.Details) {
		return refuse(Conflict, "contact %s changed meanwhile: try again", op.Handle)
	}
	what, edits := contact.describe(), op.Details != nil || op.Password != nil || op.Proof != nil
	if refusal := firstOf(contact.Transfer.checkNone(what), c.restatus(what, &contact.Status, op.Set, op.Unset, edits)); refusal != nil {
		return refusal
	}
	replace(&contact.Details, op.Details)
	replace(&contact.Password, op.Password)
	replace(&contact.Proof, op.Proof)
	c.updated(&contact.Stamps)
	c.putContact(contact)
	c.result().Contact = contact
	return nil
}

// replace sets a field unless the new value is nil.
func replace[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

// DeleteContact removes a contact that nothing uses.
// It refuses with [NoSuchContact], [NotHolder], [TransferPending], [Locked] or [InUse].
type DeleteContact struct{ Handle ContactID }

func (op DeleteContact) apply(c *change) *Refusal {
	contact, refusal := c.contactOf(op.Handle, c.by)
	if refusal != nil {
		return refusal
	}
	what := contact.describe()
	if refusal := firstOf(contact.Transfer.checkNone(what), c.forbids(what, contact.Status, noDelete)); refusal != nil {
		return refusal
	}
	if c.ContactInUse(op.Handle) {
		return refuse(InUse, "%s is in use", what)
	}
	c.draft.delete(contactKey(op.Handle))
	return nil
}
