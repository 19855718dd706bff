package srrp

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shared-tld/stld/reserve"
)

// command lists the attributes that it needs and those that it may have, beside the registrar's two.
type command struct {
	run          func(*call) *reply
	needs, takes []attribute
	// entries is set if it takes name server entries.
	entries bool
}

var commands = map[string]command{
	"CREATE DOMAIN":    {run: (*call).createDomain, needs: []attribute{domainName}, takes: []attribute{expiryDate, clusterID, status, domainAuth}, entries: true},
	"CREATE CLUSTER":   {run: (*call).createCluster, entries: true},
	"SET EXPIRE":       {run: (*call).setExpiry, needs: []attribute{domainName, expiryDate}},
	"SET CLUSTER":      {run: (*call).setCluster, needs: []attribute{domainName, clusterID}},
	"SET STATUS":       {run: (*call).setStatus, needs: []attribute{domainName, status}},
	"SET NAMESERVERS":  {run: (*call).setNameServers, needs: []attribute{clusterID}, entries: true},
	"SET PASSWORD":     {run: (*call).setPassword, needs: []attribute{domainName}, takes: []attribute{domainAuth, newDomainAuth}},
	"DELETE DOMAIN":    {run: (*call).deleteDomain, needs: []attribute{domainName}},
	"DELETE CLUSTER":   {run: (*call).deleteCluster, needs: []attribute{clusterID}},
	"QUERY DOMAIN":     {run: (*call).queryDomain, needs: []attribute{domainName}, takes: []attribute{getSpecific}},
	"QUERY CLUSTER":    {run: (*call).queryCluster, needs: []attribute{clusterID}},
	"TRANSFER DOMAIN":  {run: (*call).transfer, needs: []attribute{domainName, domainAuth}},
	"TRANSFER REQUEST": {run: (*call).transfer, needs: []attribute{domainName, domainAuth}}, // as the grammar spells it
	"STATUS DEFAULTS":  {run: (*call).showDefaults},
	"STATUS SERVER":    {run: (*call).showServer},
}

// call is one authenticated request being carried out. The values are zero where it has none.
type call struct {
	*Server
	*request
	ctx       context.Context //nolint:containedctx // it is the request's life
	registrar reserve.RegistrarID
	// detail follows the command's name in the history.
	detail string

	name    reserve.Name
	cluster reserve.ID
	expires reserve.Instant
	hold    reserve.Status
	hosts   []reserve.Name
	glue    []reserve.Glue
}

func (c *call) run() *reply {
	known, ok := commands[c.command]
	if !ok {
		return refuse(badAttribute, "%.60s is not a command", c.command)
	}
	if refusal := c.checkAttributes(known); refusal != nil {
		return refusal
	}
	if refusal := cmp.Or(c.readValues(), c.readEntries()); refusal != nil {
		return refusal
	}
	return known.run(c)
}

func (c *call) checkAttributes(known command) *reply {
	allowed, seen := slices.Concat([]attribute{registrarID, registrarAuth}, known.needs, known.takes), map[attribute]bool{}
	for _, p := range c.pairs {
		a := p.attribute
		if !slices.Contains(allowed, a) && (!known.entries || !entrySyntax.MatchString(string(a))) {
			return refuse(badAttribute, "%s does not take %.60s", c.command, a)
		} else if seen[a] && a != getSpecific {
			return refuse(badAttribute, "%s may come only once", a)
		}
		seen[a] = true
	}
	for _, a := range known.needs {
		if !seen[a] {
			return refuse(missingAttribute, "%s needs %s", c.command, a)
		}
	}
	return nil
}

func (c *call) readValues() (refusal *reply) {
	for _, p := range c.pairs {
		switch p.attribute {
		case domainName:
			c.name, refusal = parseName(p)
		case clusterID:
			c.cluster, refusal = parseCluster(p.value)
		case expiryDate:
			day, err := time.Parse(time.DateOnly, p.value)
			if c.expires = reserve.At(day); err != nil || c.expires <= 0 {
				refusal = refuse(badExpiry, "%s is a day to come, written as 2027-12-21", expiryDate)
			}
		case status:
			if strings.EqualFold(p.value, inactive) {
				c.hold = reserve.ClientHold
			} else if !strings.EqualFold(p.value, active) {
				refusal = refuse(badValue, "%s is %s or %s", status, active, inactive)
			}
		}
		if refusal != nil {
			return refusal
		}
	}
	return nil
}

func parseName(p pair) (reserve.Name, *reply) {
	name, err := reserve.ParseName(p.value)
	if err != nil || !name.IsHostname() || strings.Contains(p.value, `\`) {
		return name, refuse(badValue, "%s is not a name of letters, digits and inner hyphens", p.attribute)
	}
	return name, nil
}

func parseCluster(value string) (reserve.ID, *reply) {
	if !attributeSyntax.MatchString(value) {
		return 0, refuse(badValue, "%s is a number", clusterID)
	}
	// The grammar allows letters. Zero must not pass, since it would make a new cluster.
	id, err := strconv.ParseUint(value, 10, 64)
	if err != nil || id == 0 {
		return 0, refuse(noCluster, "there is no cluster %.60s", value)
	}
	return reserve.ID(id), nil
}

// read answers from the registry's present state.
func (c *call) read(answer func(*reserve.View) *reply) (r *reply) {
	if err := c.Registry.Read(func(view *reserve.View) error { r = answer(view); return nil }); err != nil {
		return failure(unavailable, err)
	}
	return r
}

// submit returns the last operation's result, or the failure.
func (c *call) submit(operations ...reserve.Operation) (reserve.Result, *reply) {
	evidence := reserve.Evidence{Door: door, Command: c.command + c.detail, Raw: c.withoutSecrets()}
	outcome, err := c.Registry.Submit(c.ctx, reserve.Update{By: c.registrar, Operations: operations, Evidence: evidence})
	if err != nil {
		return reserve.Result{}, failure(serverError, err)
	}
	if r := outcome.Refusal; r != nil {
		return reserve.Result{}, (&reply{code: cmp.Or(refusalCodes[r.Reason], serverError), logged: true}).with(text, r.Text)
	}
	return outcome.Results[len(outcome.Results)-1], nil
}

// do is submit for a command whose success says nothing more.
func (c *call) do(operations ...reserve.Operation) *reply {
	_, refusal := c.submit(operations...)
	return cmp.Or(refusal, success())
}
