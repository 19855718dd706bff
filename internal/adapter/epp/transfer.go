package epp

import (
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

var domainTransferShape = one("transfer", one("name"), optional("period"), authInfoShape)

var decisions = map[string]reserve.TransferState{
	"approve": reserve.ClientApproved, "reject": reserve.ClientRejected, "cancel": reserve.ClientCancelled,
}

func (c *command) transferDomain() (response, error) {
	name := c.name(c.subject())
	var operation reserve.Operation
	switch c.verb.Attr("op") {
	case "query":
		return c.queryDomainTransfer(name)
	case "request":
		// Net::EPP writes 0 when it is given no period.
		if period := c.body.Child("period"); period.Token() != "0" && c.years(period) > 1 {
			c.reject(policyError, period, "a transfer adds one year: renew the name afterwards for more")
		}
		operation = reserve.RequestTransfer{Name: name, Password: new(c.requiredPassword()), Offer: c.offer()}
	default:
		operation = reserve.DecideTransfer{Name: name, Decision: c.decision()}
	}
	result, err := c.submit(operation)
	if err != nil {
		return response{}, err
	}
	t := result.Domain.Transfer
	return transferred(t, domainTransferData(name, t), c.bill("trnData", reserve.Transferral, result)), nil
}

func (c *command) queryDomainTransfer(name reserve.Name) (response, error) {
	password := c.password(c.body)
	return c.query(func(view *reserve.View) (response, error) {
		d := view.Domain(name)
		if d == nil {
			return response{}, c.missing()
		}
		if err := c.mayQuery(d.Holder, d.Transfer, password, d.Password); err != nil {
			return response{}, err
		}
		return success(domainTransferData(name, d.Transfer), c.transferFee(view.Policy(), d.Transfer)), nil
	})
}

func (c *command) transferContact() (response, error) {
	handle := c.handle(c.subject())
	var operation reserve.Operation
	switch c.verb.Attr("op") {
	case "query":
		return c.queryContactTransfer(handle)
	case "request":
		operation = reserve.RequestContactTransfer{Handle: handle, Password: c.requiredPassword()}
	default:
		operation = reserve.DecideContactTransfer{Handle: handle, Decision: c.decision()}
	}
	result, err := c.submit(operation)
	if err != nil {
		return response{}, err
	}
	contact := result.Contact
	return transferred(contact.Transfer, contactTransferData(contact.Handle, contact.Transfer)), nil
}

func (c *command) queryContactTransfer(handle reserve.ContactID) (response, error) {
	password := c.password(c.body)
	return c.query(func(view *reserve.View) (response, error) {
		contact := view.Contact(handle)
		if contact == nil {
			return response{}, c.missing()
		}
		if err := c.mayQuery(contact.Holder, contact.Transfer, password, contact.Password); err != nil {
			return response{}, err
		}
		return success(contactTransferData(contact.Handle, contact.Transfer)), nil
	})
}

func (c *command) requiredPassword() string {
	if password := c.password(c.body); password != nil {
		return *password
	}
	c.reject(parameterMissing, c.body, "a request for a transfer needs <authInfo>")
	return ""
}

func (c *command) decision() reserve.TransferState {
	decision, known := decisions[c.verb.Attr("op")]
	if !known {
		c.reject(syntaxError, c.verb, "a transfer's op is request, query, approve, reject or cancel")
	}
	return decision
}

// mayQuery shows a transfer to its parties, and to whoever has the password. A party's password
// is not looked at, since clients go on sending it after the transfer has cleared it.
func (c *command) mayQuery(holder reserve.RegistrarID, t *reserve.Transfer, given *string, stored reserve.Password) error {
	if me := c.registrar.ID; me != holder && (t == nil || me != t.Gainer && me != t.Loser) {
		if authorized, err := c.authorized(given, stored); err != nil {
			return err
		} else if !authorized {
			return refuse(authorizationError, c.subject(), "only the parties to a transfer can ask about it without the password")
		}
	}
	if t == nil {
		return refuse(notPendingTransfer, c.subject(), "no transfer of %s has been requested", c.subject().Token())
	}
	return nil
}

func transferred(t *reserve.Transfer, data *element, extensions ...*element) response {
	r := success(data, extensions...)
	if t.IsPending() {
		r.code = actionPending
	}
	return r
}

func domainTransferData(name reserve.Name, t *reserve.Transfer) *element {
	return transferData(domainNS, domainName(name), t).Add(date(domainNS, "exDate", t.Expires))
}

func contactTransferData(handle reserve.ContactID, t *reserve.Transfer) *element {
	return transferData(contactNS, contactNS.Text("id", string(handle)), t)
}

func transferData(ns xmltree.Namespace, subject *element, t *reserve.Transfer) *element {
	actor := t.Loser
	if t.State == reserve.ClientCancelled {
		actor = t.Gainer
	}
	return ns.New("trnData", subject, ns.Text("trStatus", string(t.State)),
		ns.Text("reID", string(t.Gainer)), date(ns, "reDate", t.Requested), ns.Text("acID", string(actor)), date(ns, "acDate", t.Decided))
}
