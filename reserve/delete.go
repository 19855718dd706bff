package reserve

import "slices"

// Delete releases a reservation or deletes a registration. In its add grace the
// name is free at once; otherwise it enters redemption. Charges still in their
// grace are refunded. It refuses with [NoSuchDomain], [NotHolder], [BeingDeleted],
// [TransferPending], [Locked] or [HostsInUse].
type Delete struct {
	Name Name
	// Now frees the name at once, whatever its phase. It is the operator's.
	Now bool
}

// The two ways into redemption.
const (
	deleted    Action = "delete"
	notRenewed Action = "enter redemption"
)

func (op Delete) apply(c *change) *Refusal {
	d, refusal := c.held(op.Name)
	switch {
	case refusal != nil:
		return refusal
	case op.Now && !c.privileged():
		return c.operatorOnly()
	case d.Phase == Reserved:
		c.free(d, "release")
		return nil
	case !c.privileged():
		refusal = firstOf(d.checkLive(), d.Transfer.checkNone(d.Name.String()),
			c.forbids(d.Name.String(), d.Status, noDelete), c.checkHostsIdle(d))
	case !op.Now:
		refusal = d.checkLive()
		d.Status |= ServerUpdateProhibited // so that the registrar cannot just restore it
	}
	if refusal != nil {
		return refusal
	}
	c.dropTransfer(d)
	graces := d.gracesAt(c.now)
	for _, grace := range graces {
		c.refund(d.Holder, d.Name, grace.Item, grace.Amount)
		d.Refunded += grace.Amount
	}
	if op.Now || slices.ContainsFunc(graces, func(g Grace) bool { return g.Item == Registration }) {
		c.free(d, deleted)
		return nil
	}
	d.Phase, d.PhaseEnds, d.Graces = Redemption, c.now.Add(c.policy.Redemption), nil
	c.updated(&d.Stamps)
	c.putDomain(d, deleted)
	c.result().Domain = d
	return nil
}

// checkHostsIdle refuses if a host at or under d serves another name.
func (c *change) checkHostsIdle(d *Domain) *Refusal {
	for host, user := range c.usesWithin(d.Name) {
		if user.table() != clusterTable && nameIn(user) != d.Name {
			return refuse(HostsInUse, "%s cannot be deleted while %s serves %s", d.Name, host, nameIn(user))
		}
	}
	return nil
}

// free removes a name with its hosts, and takes those out of every delegation,
// so that the name's next holder inherits nothing. A holder that did not free its registration itself is told.
func (c *change) free(d *Domain, action Action) {
	if d.Phase != Reserved && c.by != d.Holder {
		c.queueMessage(d.Holder, Message{Domain: d.Name, Freed: c.counters.Sequence + 1})
	}
	old := c.Domain(d.Name)
	c.leaveTrace(old, c.record(d.Name, old, action))
	c.storeDomain(d.Name, old, nil)
	for _, host := range slices.Collect(c.HostsUnder(d.Name)) {
		c.storeHost(host, nil)
	}
	var users []key
	for _, user := range c.usesWithin(d.Name) {
		users = append(users, slices.Clone(user))
	}
	c.rewriteUsers(users, "lose name server", func(hosts []Name) []Name {
		return slices.DeleteFunc(hosts, func(host Name) bool { return host.Within(d.Name) })
	})
}

// DeleteBehind returns the delete that led to a message that a name is free, or nil if the name expired.
func (v *View) DeleteBehind(m *Message) *Request {
	for change := range v.History(m.Domain) {
		switch {
		case change.Sequence > m.Freed:
		case slices.Contains(change.Actions, notRenewed):
			return nil
		case slices.Contains(change.Actions, deleted):
			return &change.Request
		}
	}
	return nil
}
