package epp

import (
	"regexp"
	"slices"
	"time"

	"github.com/shared-tld/stld/reserve"
)

var (
	nsShape           = optional("ns", many("hostObj"), many("hostAttr", one("hostName"), many("hostAddr")))
	domainCreateShape = one("create", one("name"), optional("period"), nsShape, optional("registrant"), many("contact"), authInfoShape)
	domainRenewShape  = one("renew", one("name"), one("curExpDate"), optional("period"))
	domainUpdateShape = one("update", one("name"),
		optional("add", nsShape, many("contact"), many("status")),
		optional("rem", nsShape, many("contact"), many("status")),
		optional("chg", optional("registrant"), authInfoShape))
)

func (c *command) createDomain() (response, error) {
	result, err := c.submit(reserve.Confirm{
		Name: c.name(c.subject()), Years: c.years(c.body.Child("period")), Offer: c.offer(),
		Edits: reserve.Edits{
			AddNS: c.nameServers(c.body), KnownHosts: true, AddDS: c.dsList(c.extensions[secDNSNS.URI]),
			AddContacts: c.links(c.body), Password: c.newPassword(c.body),
		},
	})
	if err != nil {
		return response{}, err
	}
	d := result.Domain
	return success(domainNS.New("creData", domainName(d.Name), date(domainNS, "crDate", d.Created), date(domainNS, "exDate", d.Expires)),
		c.bill("creData", reserve.Registration, result)), nil
}

func domainName(name reserve.Name) *element { return domainNS.Text("name", name.String()) }

func (c *command) nameServers(parent *element) (names []reserve.Name) {
	if e := parent.Child("ns").Child("hostAttr"); e != nil {
		// A server has host objects or host attributes, never both (RFC 5731, 1.1).
		c.reject(unimplementedOption, e, "name servers are host objects: create each, and name it with <domain:hostObj>")
	}
	for _, e := range parent.Child("ns").All("hostObj") {
		names = append(names, c.name(e))
	}
	return names
}

// links reads the registrant and the other contacts inside an element.
func (c *command) links(parent *element) (links []reserve.ContactLink) {
	if e := parent.Child("registrant"); e.Token() != "" {
		links = append(links, reserve.ContactLink{Role: reserve.Registrant, Contact: c.handle(e)})
	}
	for _, e := range parent.All("contact") {
		role := reserve.Role(e.Attr("type"))
		if role == "" {
			c.reject(parameterMissing, e, "a contact needs its type: admin, billing or tech")
		} else if !slices.Contains([]reserve.Role{reserve.Admin, reserve.Billing, reserve.Tech}, role) {
			c.reject(valueSyntaxError, e, "a contact's type is admin, billing or tech")
		}
		links = append(links, reserve.ContactLink{Role: role, Contact: c.handle(e)})
	}
	return links
}

func (c *command) updateDomain() (response, error) {
	if c.extensions[rgpNS.URI] != nil {
		return c.restoreDomain()
	}
	add, rem, chg := c.body.Child("add"), c.body.Child("rem"), c.body.Child("chg")
	op := reserve.Modify{Name: c.name(c.subject()), Edits: reserve.Edits{
		RemoveNS: c.nameServers(rem), AddNS: c.nameServers(add), KnownHosts: true,
		RemoveContacts: c.links(rem), AddContacts: append(c.links(chg), c.links(add)...),
		Unset: c.statuses(rem), Set: c.statuses(add), Password: c.newPassword(chg),
	}}
	if chg.Child("registrant") != nil {
		op.ClearRoles = []reserve.Role{reserve.Registrant}
	}
	if e := c.extensions[secDNSNS.URI]; e != nil {
		c.editDS(e, &op.Edits)
	} else {
		c.requireChanges()
	}
	c.offer() // an update is free, but a fee in another currency is still refused
	result, err := c.submit(op)
	if err != nil {
		return response{}, err
	}
	return success(nil, c.bill("updData", "", result)), nil
}

func (c *command) renewDomain() (response, error) {
	result, err := c.submit(reserve.Renew{
		Name: c.name(c.subject()), Current: c.day(c.body.Child("curExpDate")), Years: c.years(c.body.Child("period")), Offer: c.offer(),
	})
	if err != nil {
		return response{}, err
	}
	d := result.Domain
	return success(domainNS.New("renData", domainName(d.Name), date(domainNS, "exDate", d.Expires)), c.bill("renData", reserve.Renewal, result)), nil
}

var timeZone = regexp.MustCompile(`(Z|[+-]\d\d:\d\d)$`)

// day never returns zero, which would stand for no day at all.
func (c *command) day(e *element) reserve.Instant {
	day, err := time.Parse(time.DateOnly, timeZone.ReplaceAllString(e.Token(), ""))
	if err != nil {
		c.reject(valueSyntaxError, e, "<%s> is a date, such as 2027-12-21", e.Tag())
	}
	return reserve.At(day.Add(time.Hour))
}

func (c *command) deleteDomain() (response, error) {
	result, err := c.submit(reserve.Delete{Name: c.name(c.subject())})
	if err != nil {
		return response{}, err
	}
	r := success(nil, c.bill("delData", "", result))
	if result.Domain != nil {
		r.code = actionPending // it is in redemption
	}
	return r, nil
}
