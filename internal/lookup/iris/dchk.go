package iris

import (
	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// check answers dchk (RFC 5144). Clients read "not found" as "available", so only a name that can be had gets that.
func (q *search) check(name reserve.Name) *failure {
	e := dchk.New("domain", dchk.Text("domainName", name.String()), unicodeName(dchk, name))
	if d := q.view.Domain(name); d != nil {
		e.Add(dchkStatus(d),
			q.reference(dchk.New("registrationReference"), "ANY", entity{dreg1, domainName, name.String()}),
			dateTime(dchk, "createdDateTime", d.Created), dateTime(dchk, "expirationDateTime", d.Expires))
	} else {
		switch reason := q.view.Unavailable(name); reason {
		case "":
			return fail(nameNotFound, "%s is available", name)
		case reserve.BadName:
			return fail(invalidName, "%s is not a name that can be registered", name)
		case reserve.NotOffered:
			return fail(invalidSearch, "names under %s are not registered here", name.Parent())
		default:
			e.Add(dchk.New("status", dchk.New("reserved", english(dchk, "description", string(reason))).With("actor", "registry")))
		}
	}
	e.Add(dateTime(dchk, "lastDatabaseUpdateDateTime", q.view.Now()))
	q.answer = append(q.answer, q.result(e, entity{dchk1, domainName, name.String()}))
	return nil
}

// dchkWords turns the words of EPP into dchk's. The first status says all that ok and inactive do.
var dchkWords = map[string]struct{ element, actor, disposition string }{
	"clientHold":               {"other", "registrar", ""},
	"clientDeleteProhibited":   {"delete", "registrar", "prohibited"},
	"clientRenewProhibited":    {"renew", "registrar", "prohibited"},
	"clientTransferProhibited": {"transfer", "registrar", "prohibited"},
	"clientUpdateProhibited":   {"update", "registrar", "prohibited"},
	"serverHold":               {"other", "registry", ""},
	"serverDeleteProhibited":   {"delete", "registry", "prohibited"},
	"serverRenewProhibited":    {"renew", "registry", "prohibited"},
	"serverTransferProhibited": {"transfer", "registry", "prohibited"},
	"serverUpdateProhibited":   {"update", "registry", "prohibited"},
	"pendingCreate":            {"create", "", "pending"},
	"pendingDelete":            {"delete", "", "pending"},
	"pendingTransfer":          {"transfer", "", "pending"},
	"addPeriod":                {element: "addPeriod"},
	"renewPeriod":              {element: "renewPeriod"},
	"autoRenewPeriod":          {element: "autoRenewPeriod"},
	"transferPeriod":           {element: "transferPeriod"},
	"redemptionPeriod":         {element: "redemptionPeriod"},
}

func dchkStatus(d *lookup.Domain) *xmltree.Element {
	state := "inactive"
	if d.Delegated {
		state = "active"
	}
	status := dchk.New("status", dchk.New(state, english(dchk, "description", string(d.Standing))))
	for _, word := range eppWords(d) {
		meaning, known := dchkWords[word]
		if !known {
			continue
		}
		e := dchk.New(meaning.element, dchk.Text("subStatus", word).With("authority", "epp"))
		if status.Add(e); meaning.actor != "" {
			e.With("actor", meaning.actor)
		}
		if meaning.disposition != "" {
			e.With("disposition", meaning.disposition)
		}
	}
	return status
}
