package reserve

import (
	"bytes"
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/dnsname"
)

// The kinds of thing that use a host.
const (
	byDomain   = domainTable
	byCluster  = clusterTable
	byOperator = operatorTable
)

func useKey(host Name, user table) key { return append(useIndex.key().name(host).end(), byte(user)) }

// usePrefixes returns where the index lists a host's users.
func usePrefixes(host *Host) []key {
	if host.Inside {
		return []key{useIndex.key().name(host.Name).end()}
	}
	return []key{useKey(host.Name, byCluster).registrar(host.Holder), useKey(host.Name, byDomain).registrar(host.Holder)}
}

// HostInUse reports whether a name, a cluster or the operator uses the host.
func (v *View) HostInUse(host *Host) bool { return slices.ContainsFunc(usePrefixes(host), v.any) }

// DomainsUsing yields the domains, of every registrar, that have a name server of that name.
func (v *View) DomainsUsing(host Name) iter.Seq[*Domain] {
	return pointed[Domain](v, useKey(host, byDomain))
}

func (v *View) usersOf(host *Host) []key {
	var users []key
	for _, prefix := range usePrefixes(host) {
		users = append(users, v.indexed(prefix)...)
	}
	return users
}

// usesWithin yields each use of a name server at or under a name, with the user's key.
func (v *View) usesWithin(name Name) iter.Seq2[Name, key] {
	return func(yield func(Name, key) bool) {
		prefix := useIndex.key().name(name)
		for k, user := range v.state.Scan(prefix, prefix) {
			if !yield(dnsname.FromKey(string(k[1:bytes.Index(k, []byte{0, 0})+1])), user) {
				return
			}
		}
	}
}

// useHosts checks the name servers that a list has gained, and makes the hosts that are missing.
func (c *change) useHosts(holder RegistrarID, hosts, before []Name, mustExist bool) *Refusal {
	for _, name := range hosts {
		if slices.Contains(before, name) {
			continue
		}
		if refusal := c.useHost(holder, name, mustExist); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (c *change) useHost(holder RegistrarID, name Name, mustExist bool) *Refusal {
	_, inside := c.ZoneOf(name)
	exists, mine := c.state.Get(hostKey(name, inside, holder)) != nil, true
	if inside {
		parent := c.current(c.DomainOver(name))
		switch {
		case parent == nil && c.isOperatorsHost(name):
			return nil
		case !exists && mustExist:
			return noSuchHost(name)
		case parent == nil || !parent.IsLive():
			return refuse(NoParent, "name server %s lies under no registered name, so its next holder would control it", name)
		}
		mine = parent.Holder == holder
	}
	switch {
	case exists:
		return nil
	case mustExist:
		return noSuchHost(name)
	case !mine:
		return checkHostname(name) // only the holder of the name above makes the host
	}
	host, refusal := c.newHost(name, holder)
	if refusal == nil {
		c.storeHost(nil, host)
	}
	return refusal
}

// rewriteUsers changes the name servers of domains and clusters.
func (c *change) rewriteUsers(users []key, action Action, rewrite func([]Name) []Name) {
	for _, user := range users {
		if user.table() == byCluster {
			if cluster := get[Cluster](c.View, user); cluster != nil {
				cluster.Hosts = rewrite(cluster.Hosts)
				c.putCluster(cluster)
			}
		} else if user.table() == byDomain {
			if d := get[Domain](c.View, user); d != nil {
				d.NS = rewrite(d.NS)
				c.putDomain(d, action)
			}
		}
	}
}
