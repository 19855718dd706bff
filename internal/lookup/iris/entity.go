package iris

import (
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

var classes = map[registryType][]class{
	dreg1: {domainName, idn, domainHandle, hostName, hostHandle, ipv4Address, ipv6Address, registrarClass, contactHandle, irisClass, localClass},
	dchk1: {domainName, idn, irisClass, localClass},
}

// noContacts is the same whether or not a contact exists.
var noContacts = fail(permissionDenied, "the registry publishes no contacts: look up the domain, and ask the registrar that its <seeAlso> names")

// lookUp answers lookupEntity.
func (q *search) lookUp(query *xmltree.Element) *failure {
	e := entity{parseRegistryType(query.Attr("registryType")), class(strings.ToLower(query.Attr("entityClass"))), query.Attr("entityName")}
	switch known := classes[e.registry]; {
	case e.registry == "" || e.class == "" || e.name == "":
		return fail(invalidSearch, "<lookupEntity> needs registryType, entityClass and entityName")
	case known == nil:
		return fail(queryNotSupported, "the registry types here are %s and %s", dreg1, dchk1)
	case !slices.Contains(known, e.class):
		return fail(invalidSearch, "the entity classes of %s are %v", e.registry, known)
	}
	if f := q.fetch(e); f != nil || len(q.answer) > 0 {
		return f
	}
	return fail(nameNotFound, "no match for %q", e.name)
}

func (q *search) fetch(e entity) *failure {
	switch e.class {
	case domainName, idn:
		name, f := parseName(e.name)
		if f != nil {
			return f
		}
		if e.registry == dchk1 {
			return q.check(name)
		}
		return list(q, just(q.view.Domain(name)), q.domain)
	case domainHandle:
		return list(q, just(q.view.DomainByHandle(e.name)), q.domain)
	case hostName, hostHandle, ipv4Address, ipv6Address:
		hosts, f := q.hosts(e.class, e.name)
		if f != nil {
			return f
		}
		return list(q, hosts, q.host)
	case registrarClass:
		if r := q.view.Registrar(e.name); r != nil {
			return list(q, just(r), q.registrar)
		}
		return list(q, q.registrarsNamed(pattern{exact: e.name}), q.registrar)
	case localClass:
		return list(q, just(q.view.Registrar(e.name)), func(r *lookup.Registrar) *xmltree.Element { return q.referral(e.registry, r) })
	case irisClass:
		q.describeService(e)
		return nil
	}
	return noContacts
}

func parseName(text string) (reserve.Name, *failure) {
	name, err := dnsname.Parse(text)
	if err != nil || !name.IsRoot() && !name.IsHostname() {
		return name, fail(invalidName, "%q is not a domain name of letters, digits and inner hyphens", text)
	}
	return name, nil
}

// hosts yields the hosts that have a name in one of the four classes of hosts.
func (q *search) hosts(c class, text string) (iter.Seq[*lookup.Host], *failure) {
	switch c {
	case hostHandle:
		return just(q.view.HostByHandle(text)), nil
	case hostName:
		name, f := parseName(text)
		if f != nil {
			return nil, f
		}
		return just(q.view.Host(name)), nil
	}
	addr, err := netip.ParseAddr(text)
	if err != nil || addr.Zone() != "" || addr.Is4() != (c == ipv4Address) {
		return nil, fail(invalidName, "%q is not an %s", text, c)
	}
	return q.view.HostsAt(addr), nil
}

// just yields an item, unless it is nil.
func just[T any](item *T) iter.Seq[*T] {
	return func(yield func(*T) bool) { _ = item != nil && yield(item) }
}

// list answers with all that was found, unless that is too much.
func list[T any](q *search, found iter.Seq[T], result func(T) *xmltree.Element) *failure {
	items, more := lookup.Take(found, maxResults)
	if more {
		return fail(searchTooWide, "more than %d results match", maxResults)
	}
	for _, item := range items {
		q.answer = append(q.answer, result(item))
	}
	return nil
}

// describeService answers for the class that every service has (RFC 3981, 4.3.7).
func (q *search) describeService(e entity) {
	switch e.name = strings.ToLower(e.name); e.name {
	case "id":
		authorities := core.New("authorities", core.Text("authority", q.authority))
		for _, zone := range q.view.Zones() {
			if !strings.EqualFold(zone.String(), q.authority) {
				authorities.Add(core.Text("authority", zone.String()))
			}
		}
		q.answer = append(q.answer, q.result(core.New("serviceIdentification", authorities), e))
	case "limits":
		limits := core.New("limits")
		if q.perSecond > 0 {
			limits.Add(core.New("totalQueries", core.Text("perSecond", strconv.Itoa(q.perSecond))))
		}
		limits.Add(core.New("otherRestrictions", english(core, "description", fmt.Sprintf(
			"At most %d searches in a request, %d results for a search, %d results in a response, and %d sessions at once from an address.",
			maxSearches, maxResults, maxTotal, connections.PerAddress))))
		q.answer = append(q.answer, q.result(limits, e))
	}
}
