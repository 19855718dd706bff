package reserve

import "slices"

// Move is the operator's transfer: at once, past any lock, with no charge and no added year.
// It refuses with [NotAllowed], [NoSuchRegistrar], [NoSuchDomain] or [AlreadyYours].
type Move struct {
	Name Name
	To   RegistrarID
}

func (op Move) apply(c *change) *Refusal {
	d, refusal := c.held(op.Name)
	if refusal := firstOf(c.operatorOnly(), c.known(op.To), refusal); refusal != nil {
		return refusal
	}
	if d.Holder == op.To {
		return refuse(AlreadyYours, "%s already belongs to registrar %s", d.Name, op.To)
	}
	c.move(d, op.To, &copies{})
	c.result().Domain = d
	return nil
}

// MoveAll is [Move] for every name of one registrar.
type MoveAll struct{ From, To RegistrarID }

func (op MoveAll) apply(c *change) *Refusal {
	if refusal := firstOf(c.operatorOnly(), c.known(op.From), c.known(op.To)); refusal != nil {
		return refusal
	}
	if op.From == op.To {
		return refuse(BadValue, "name two different registrars")
	}
	made := &copies{}
	for _, name := range c.namesOf(op.From) {
		c.move(c.Domain(name), op.To, made)
	}
	return nil
}

func (v *View) namesOf(holder RegistrarID) []Name {
	var names []Name
	for d := range v.Domains(Name{}, Name{}) {
		if d.Holder == holder {
			names = append(names, d.Name)
		}
	}
	return names
}

func (c *change) move(d *Domain, to RegistrarID, made *copies) {
	c.dropTransfer(d)
	d.Transfer = &Transfer{State: ServerApproved, Gainer: to, Loser: d.Holder, Requested: c.now, Decided: c.now, Expires: d.Expires}
	d.Graces = nil
	c.handOver(d, made)
}

// copies remembers what the gainer has been given copies of, so that names that shared an object still do.
type copies struct {
	contacts map[ContactID]ContactID
	clusters map[ID]ID
}

// handOver gives d to the gainer of its transfer, so that nothing that the loser still holds has power over it.
func (c *change) handOver(d *Domain, made *copies) {
	gainer := d.Transfer.Gainer
	for _, name := range d.NS {
		if old := c.Host(name, d.Holder); old != nil && !old.Inside && c.Host(name, gainer) == nil {
			c.storeHost(nil, &Host{Name: name, ID: c.newID(), Holder: gainer, Stamps: c.created(), Addresses: old.Addresses,
				Contacts: c.copyContacts(old.Contacts, gainer, made)})
		}
	}
	if d.Shared {
		d.List = c.copyCluster(d, gainer, made)
	}
	d.Holder, d.Password, d.Transferred = gainer, nil, c.now
	d.Contacts = c.copyContacts(d.Contacts, gainer, made)
	c.putDomain(d, "transfer")
	for _, old := range slices.Collect(c.HostsUnder(d.Name)) {
		host := *old
		host.Holder, host.Transferred, host.Contacts = gainer, c.now, c.copyContacts(old.Contacts, gainer, made)
		c.storeHost(old, &host)
	}
	c.announce(Message{Domain: d.Name, Transfer: *d.Transfer})
}
