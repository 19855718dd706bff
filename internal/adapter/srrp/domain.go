package srrp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

const (
	active   = "active"
	inactive = "inactive"
)

func statusOf(d *reserve.Domain) string {
	if !d.IsLive() || d.Status.Has(reserve.AnyHold) {
		return inactive
	}
	return active
}

func (c *call) createDomain() *reply {
	password := reserve.NewPassword(c.value(domainAuth))
	edits := reserve.Edits{Cluster: c.cluster, Set: c.hold, Password: &password}
	if c.cluster == 0 {
		edits.AddNS, edits.Glue, edits.NewCluster = c.hosts, c.glue, len(c.hosts) > 0
	}
	result, refusal := c.submit(reserve.Confirm{Name: c.name, Until: c.expires, Edits: edits})
	if refusal != nil {
		return refusal
	}
	d := result.Domain
	return success().with(clusterID, fmt.Sprint(d.Cluster())).with(expiryDate, d.Expires.Date()).with(status, statusOf(d))
}

func (c *call) setExpiry() *reply { return c.do(reserve.Renew{Name: c.name, Until: c.expires}) }

func (c *call) setCluster() *reply {
	return c.do(reserve.Modify{Name: c.name, Edits: reserve.Edits{Cluster: c.cluster}})
}

func (c *call) setStatus() *reply {
	if c.hold != 0 {
		c.detail = " (to " + inactive + ")"
		return c.do(reserve.Modify{Name: c.name, Edits: reserve.Edits{Set: c.hold}})
	}
	c.detail = " (to " + active + ")"
	return c.do(reserve.Require{Name: c.name, Own: true, Unheld: reserve.ServerHold},
		reserve.Modify{Name: c.name, Edits: reserve.Edits{Unset: reserve.ClientHold}})
}

// setPassword takes both of the document's forms: the new password in domain-auth, or the old there and the new in domain-pw-set.
func (c *call) setPassword() *reply {
	require, secret := reserve.Require{Name: c.name, Own: true}, c.value(domainAuth)
	switch {
	case c.has(newDomainAuth) && c.has(domainAuth):
		require.Password, secret = new(secret), c.value(newDomainAuth)
	case c.has(newDomainAuth):
		secret = c.value(newDomainAuth)
	case !c.has(domainAuth):
		return refuse(missingAttribute, "%s needs %s", c.command, domainAuth)
	}
	return c.do(require, reserve.Modify{Name: c.name, Edits: reserve.Edits{Password: new(reserve.NewPassword(secret))}})
}

func (c *call) deleteDomain() *reply { return c.do(reserve.Delete{Name: c.name}) }

func (c *call) transfer() *reply {
	return c.do(reserve.RequestTransfer{Name: c.name, Password: new(c.value(domainAuth)), Immediate: true})
}

// shown lists a domain's attributes, in the order of a response.
var shown = []attribute{domainName, registrarID, expiryDate, createdDate, clusterID, status, text}

func (c *call) queryDomain() *reply {
	var wanted []attribute
	for _, value := range c.values(getSpecific) {
		a := attribute(strings.ToLower(value))
		if !slices.Contains(shown, a) {
			return refuse(badAttribute, "%s is one of %s", getSpecific, shown)
		}
		wanted = append(wanted, a)
	}
	wants := func(a attribute) bool { return wanted == nil || slices.Contains(wanted, a) }
	return c.read(func(view *reserve.View) *reply {
		d := view.Domain(c.name)
		if d != nil && d.Holder != c.registrar {
			return refuse(accessDenied, "%s belongs to registrar %s", c.name, d.Holder)
		} else if d == nil || d.Phase == reserve.Reserved {
			return refuse(noDomain, "%s is not registered", c.name)
		}
		r := success().with(domainName, d.Name.String()).with(registrarID, string(d.Holder)).with(expiryDate, d.Expires.Date()).
			with(createdDate, d.Created.Date()).with(clusterID, fmt.Sprint(d.Cluster())).with(status, statusOf(d))
		if r.pairs = slices.DeleteFunc(r.pairs, func(p pair) bool { return !wants(p.attribute) }); wants(text) {
			r.with(text, history(view, d)...)
		}
		return r
	})
}
