package reserve

// TransferState is where a transfer stands, in EPP's words.
type TransferState string

// The states of a transfer.
const (
	Pending         TransferState = "pending"
	ClientApproved  TransferState = "clientApproved"
	ClientRejected  TransferState = "clientRejected"
	ClientCancelled TransferState = "clientCancelled"
	ServerApproved  TransferState = "serverApproved"
	ServerCancelled TransferState = "serverCancelled"
)

// Transfer is one registrar's request for another's object.
type Transfer struct {
	State     TransferState `cbor:"1,keyasint" json:"state"`
	Gainer    RegistrarID   `cbor:"2,keyasint" json:"gainer"`
	Loser     RegistrarID   `cbor:"3,keyasint" json:"loser"`
	Requested Instant       `cbor:"4,keyasint" json:"requested"`
	// Decided is when the transfer was decided or, while pending, when the default will decide it.
	Decided Instant `cbor:"5,keyasint" json:"decided"`
	// Authorized is set if the request carried the password: the default is then to approve.
	Authorized bool `cbor:"6,keyasint,omitempty" json:"authorized"`
	// Paid is charged with the request, so that approval cannot overdraw, and refunded if it fails.
	Paid Money `cbor:"7,keyasint,omitempty" json:"paid"`
	// Expires is the name's expiry once it has moved.
	Expires Instant `cbor:"8,keyasint,omitempty" json:"expires,omitempty"`
}

// IsPending reports whether t, which may be nil, awaits its decision.
func (t *Transfer) IsPending() bool { return t != nil && t.State == Pending }

func (t *Transfer) checkNone(what string) *Refusal {
	if t.IsPending() {
		return refuse(TransferPending, "a transfer of %s to %s is pending: it must be decided first", what, t.Gainer)
	}
	return nil
}

// RequestTransfer asks for another registrar's name, and pays for a year.
// It refuses with [NoSuchDomain], [AlreadyYours], [OnlyReserved], [BeingDeleted],
// [TransferPending], [Locked], [WrongPassword], [PriceNotAgreed] or [NoCredit].
type RequestTransfer struct {
	Name Name
	// Password, if it is given, must be right.
	Password *string
	// Immediate completes the transfer at once, which needs the password.
	Immediate bool
	Offer     *Money
}

func (op RequestTransfer) apply(c *change) *Refusal {
	d := c.current(c.Domain(op.Name))
	if d == nil {
		return noSuchDomain(op.Name)
	}
	authorized := op.Password != nil && d.Password.Matches(*op.Password)
	if !authorized && (op.Password != nil || op.Immediate) && d.Holder != c.by {
		return refuse(WrongPassword, "that is not the password of %s", d.Name)
	}
	return c.requestTransfer(d, authorized, op.Immediate, op.Offer)
}

func (c *change) requestTransfer(d *Domain, authorized, immediate bool, offer *Money) *Refusal {
	if d.Holder == c.by {
		return d.taken(c.by)
	}
	price := c.Quote(Transferral, d.Name, c.by, 1).Amount
	if refusal := firstOf(c.registrarOnly(), d.checkLive(), d.Transfer.checkNone(d.Name.String()),
		c.forbids(d.Name.String(), d.Status, noTransfer), agree(d.Name, price, offer)); refusal != nil {
		return refusal
	}
	if refusal := c.post(c.by, LedgerLine{Item: Transferral, Name: d.Name, Years: 1, Amount: -price}); refusal != nil {
		return refusal
	}
	d.Transfer = &Transfer{
		State: Pending, Gainer: c.by, Loser: d.Holder, Requested: c.now, Decided: c.now.Add(c.policy.TransferWait),
		Authorized: authorized, Paid: price, Expires: c.expiryAfterTransfer(d),
	}
	c.result().Domain = d
	if immediate {
		c.completeTransfer(d, ServerApproved)
		return nil
	}
	c.announce(Message{Domain: d.Name, Transfer: *d.Transfer})
	c.putDomain(d, "request transfer")
	return nil
}

func (c *change) expiryAfterTransfer(d *Domain) Instant {
	return max(d.Expires, min(d.Expires.AddYears(1), c.latestExpiry()))
}

// DecideTransfer ends a pending transfer: the holder with [ClientApproved] or
// [ClientRejected], the registrar who asked with [ClientCancelled].
// It refuses with [NoSuchDomain], [NotHolder], [NoTransferPending] or [Locked].
type DecideTransfer struct {
	Name     Name
	Decision TransferState
}

func (op DecideTransfer) apply(c *change) *Refusal {
	d := c.current(c.Domain(op.Name))
	if d == nil {
		return noSuchDomain(op.Name)
	}
	if refusal := c.mayDecide(d.Name.String(), d.Holder, d.Status, d.Transfer, op.Decision); refusal != nil {
		return refusal
	}
	if op.Decision == ClientApproved {
		c.completeTransfer(d, op.Decision)
	} else {
		c.failTransfer(d, op.Decision)
		c.putDomain(d, "end transfer")
	}
	c.result().Domain = d
	return nil
}

func (c *change) mayDecide(what string, holder RegistrarID, status Status, t *Transfer, decision TransferState) *Refusal {
	switch cancels := decision == ClientCancelled; {
	case !cancels && decision != ClientApproved && decision != ClientRejected:
		return refuse(BadValue, "a transfer is approved, rejected or cancelled")
	case !cancels && c.by != holder:
		return refuse(NotHolder, "only the holder of %s approves or rejects its transfer", what)
	case !t.IsPending():
		return refuse(NoTransferPending, "no transfer of %s is pending", what)
	case cancels && c.by != t.Gainer:
		return refuse(NotHolder, "only the registrar who asked for %s can cancel", what)
	case decision == ClientApproved:
		return c.forbids(what, status, noTransfer)
	}
	return nil
}

func (c *change) decideByDefault(d *Domain) {
	if d.Transfer.Authorized && !d.Status.Has(noTransfer) {
		c.completeTransfer(d, ServerApproved)
		return
	}
	c.dropTransfer(d)
	c.putDomain(d, "end transfer")
}

// dropTransfer cancels a transfer, if one is pending. The caller stores d.
func (c *change) dropTransfer(d *Domain) {
	if d.Transfer.IsPending() {
		c.failTransfer(d, ServerCancelled)
	}
}

func (c *change) failTransfer(d *Domain, state TransferState) {
	t := d.Transfer
	t.State, t.Decided, t.Expires = state, c.now, 0
	c.refund(t.Gainer, d.Name, Transferral, t.Paid)
	c.announce(Message{Domain: d.Name, Transfer: *t})
}

func (c *change) completeTransfer(d *Domain, state TransferState) {
	d.setExpiry(c.expiryAfterTransfer(d), c.now)
	t := d.Transfer
	t.State, t.Decided, t.Expires = state, c.now, d.Expires
	d.Graces = nil
	d.addGrace(Transferral, t.Paid, c.now, c.policy.TransferGrace)
	c.handOver(d, &copies{})
}
