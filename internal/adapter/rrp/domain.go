package rrp

import (
	"cmp"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

const expirationDate = "registration expiration date"

func (c *call) addDomain() *reply {
	years, badYears := c.years()
	hosts, badHosts := parseAll(c.values[nameServer], parseName)
	if refusal := cmp.Or(checkEncoding(c.name), badYears, badHosts); refusal != nil {
		return refusal
	}
	result, refusal := c.submit(nil, reserve.Confirm{Name: c.name, Years: years, Edits: reserve.Edits{AddNS: hosts, KnownHosts: true}})
	if refusal != nil {
		return refusal
	}
	return success().withDate(expirationDate, result.Domain.Expires).with("status", statusesOf(result.Domain, false)...)
}

func (c *call) checkDomain() *reply {
	return c.read(func(view *reserve.View) *reply {
		switch refusal := view.Available(c.name, c.registrar); {
		case refusal == nil:
			return &reply{code: domainAvailable}
		case refusal.Reason == reserve.BadName || refusal.Reason == reserve.NotOffered:
			return refuse(badValue, "%s", refusal.Text)
		}
		return &reply{code: domainTaken}
	})
}

// In RRP a hold also stops changes, deletes and transfers (RFC 2832, 6.1), which the registry's own holds do not.
func unheld(name reserve.Name) reserve.Require {
	return reserve.Require{Name: name, Own: true, Unheld: reserve.AnyHold}
}

func (c *call) deleteDomain() *reply { return c.do(nil, unheld(c.name), reserve.Delete{Name: c.name}) }

func (c *call) modifyDomain() *reply {
	removeNS, addNS, badHosts := parseEdits(c.values[nameServer], parseName)
	unset, set, badStatuses := parseEdits(c.values[status], parseStatus)
	if refusal := cmp.Or(badHosts, badStatuses); refusal != nil {
		return refusal
	}
	if !c.has(nameServer) && !c.has(status) {
		return refuse(missingAttribute, "give a NameServer or a Status to change")
	}
	edits := reserve.Edits{RemoveNS: removeNS, AddNS: addNS, KnownHosts: true}
	var checks []reserve.Operation
	for _, s := range unset {
		edits.Unset, checks = edits.Unset|s, append(checks, reserve.Require{Name: c.name, With: s})
	}
	for _, s := range set {
		edits.Set, checks = edits.Set|s, append(checks, reserve.Require{Name: c.name, Without: s})
	}
	// The registrar's own hold yields to a change of statuses, or it could never be lifted.
	first := unheld(c.name)
	if !c.has(nameServer) || edits.Unset.Has(reserve.ClientHold) {
		first.Unheld = reserve.ServerHold
	}
	return c.do(nil, append(append([]reserve.Operation{first}, checks...), reserve.Modify{Name: c.name, Edits: edits})...)
}

func (c *call) renew() *reply {
	years, badYears := c.years()
	current, badYear := c.number(currentYear, 1000, 9999)
	if refusal := cmp.Or(badYears, badYear); refusal != nil {
		return refusal
	}
	if c.has(period) != c.has(currentYear) {
		return refuse(missingAttribute, "-Period and -CurrentExpirationYear go together")
	}
	own := codes{reserve.TermTooLong: termTooLong, reserve.BeingDeleted: notRenewable, reserve.WrongExpiry: alreadyRenewed}
	result, refusal := c.submit(own, reserve.Renew{Name: c.name, Years: years, CurrentYear: current})
	if refusal == nil {
		return success().withDate(expirationDate, result.Domain.Expires)
	}
	if refusal.code != alreadyRenewed {
		return refusal
	}
	// A client takes 555 for success, so it must not stand for just any wrong year.
	return c.read(func(view *reserve.View) *reply {
		if d := view.Domain(c.name); d == nil || d.Expires.Time().Year() < current+int(years) {
			refusal.code = badValue
		}
		return refusal
	})
}

func (c *call) transfer() *reply {
	decision := reserve.DecideTransfer{Name: c.name, Decision: reserve.ClientApproved}
	switch strings.ToLower(c.value(approve)) {
	case "":
		own := codes{reserve.TransferPending: alreadyRequested, reserve.AlreadyYours: badValue}
		return c.do(own, reserve.Require{Name: c.name, Unheld: reserve.AnyHold}, reserve.RequestTransfer{Name: c.name})
	case "yes":
		return c.do(nil, unheld(c.name), decision)
	case "no":
		// From the registrar who asked, the same words cancel (RFC 3632, 2.2).
		decision.Decision = reserve.ClientRejected
		failure := c.read(func(view *reserve.View) *reply {
			if d := view.Domain(c.name); d != nil && d.Holder != c.registrar && d.Transfer != nil && d.Transfer.Gainer == c.registrar {
				decision.Decision = reserve.ClientCancelled
			}
			return nil
		})
		if failure != nil {
			return failure
		}
		return c.do(nil, decision)
	}
	return refuse(badOptionValue, "-Approve is Yes or No")
}

func (c *call) showDomain() *reply {
	return c.read(func(view *reserve.View) *reply {
		d := view.Domain(c.name)
		if d != nil && d.Holder != c.registrar {
			return refuse(notAuthorized, "%s belongs to registrar %s", c.name, d.Holder)
		} else if d == nil || d.Phase == reserve.Reserved {
			return refuse(notFound, "%s is not registered", c.name)
		}
		return success().with("nameserver", texts(d.NS)...).withDate(expirationDate, d.Expires).
			withParty("registrar", d.Holder).withDate("registrar transfer date", d.Transferred).
			with("status", statusesOf(d, d.Phase == reserve.Expired && servesOthers(view, d))...).
			withDate("created date", d.Created).withParty("created by", d.Creator).
			withDate("updated date", d.Updated).withParty("updated by", d.Updater)
	})
}
