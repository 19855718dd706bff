package iris

import (
	"iter"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// find answers dreg's queries (RFC 3982, 3.1). To find nothing is not an error.
func (q *search) find(query *xmltree.Element) *failure {
	if query.Space == dreg.URI {
		switch query.Name {
		case "findDomainsByName":
			return q.findDomainsByName(query)
		case "findDomainsByIDN":
			return q.findDomainsByIDN(query)
		case "findDomainsByHost":
			return q.findDomainsByHost(query)
		case "findRegistrarsByName":
			return q.findRegistrarsByName(query)
		case "findContacts", "findDomainsByContact":
			return noContacts
		}
	}
	return fail(queryNotSupported, "<%s> in the namespace %q is not a query of this server", query.Name, query.Space)
}

// pattern is a whole text, or else a start and an end. The zero pattern matches everything.
type pattern struct{ exact, start, end string }

// parsePattern reads an element such as namePart.
func parsePattern(e *xmltree.Element) (p pattern, ok bool) {
	if e == nil {
		return p, false
	}
	p = pattern{e.Child("exactMatch").Token(), e.Child("beginsWith").Token(), e.Child("endsWith").Token()}
	if p.start != "" && p.end != "" {
		return p, len(e.Children) == 2
	}
	return p, p != pattern{} && len(e.Children) == 1
}

func (p pattern) matches(text string) bool {
	text = strings.ToLower(xmltree.Collapse(text))
	return (p.exact == "" || text == strings.ToLower(p.exact)) &&
		strings.HasPrefix(text, strings.ToLower(p.start)) && strings.HasSuffix(text, strings.ToLower(p.end))
}

// baseDomain returns the name that a query is restricted to, which is the root if it has none.
func baseDomain(query *xmltree.Element) (reserve.Name, *failure) {
	if base := query.Child("baseDomain"); base != nil {
		return parseName(base.Token())
	}
	return dnsname.Root, nil
}

func (q *search) findDomainsByName(query *xmltree.Element) *failure {
	p, ok := parsePattern(query.Child("namePart"))
	if !ok || p.exact != "" || len(query.Children) != 1 {
		return fail(invalidSearch, "<findDomainsByName> takes a <namePart> with <beginsWith>, <endsWith> or both")
	}
	return list(q, q.view.DomainsNamed(p.start, p.end), q.domain)
}

// findDomainsByIDN finds at most one domain, since the registry keeps no variants.
func (q *search) findDomainsByIDN(query *xmltree.Element) *failure {
	p, ok := parsePattern(query.Child("namePart"))
	if !ok || p.exact == "" || !holdsOnly(query, "namePart", "language") {
		return fail(invalidSearch, "<findDomainsByIDN> takes a <namePart> with <exactMatch>")
	}
	return q.fetch(entity{dreg1, idn, p.exact})
}

var hostParameters = map[string]class{"hostName": hostName, "hostHandle": hostHandle, "ipV4Address": ipv4Address, "ipV6Address": ipv6Address}

func (q *search) findDomainsByHost(query *xmltree.Element) *failure {
	base, f := baseDomain(query)
	if f != nil {
		return f
	}
	for parameter, c := range hostParameters {
		p, ok := parsePattern(query.Child(parameter))
		if !ok || p.exact == "" || !holdsOnly(query, "baseDomain", parameter) || len(query.All(parameter)) > 1 {
			continue
		}
		hosts, f := q.hosts(c, p.exact)
		if f != nil {
			return f
		}
		return list(q, q.domainsUsing(hosts, base), q.domain)
	}
	return fail(invalidSearch, "<findDomainsByHost> takes one of <hostName>, <hostHandle>, <ipV4Address> and <ipV6Address>, with <exactMatch>")
}

// domainsUsing yields, once each, the domains under base that any of the hosts serves.
func (q *search) domainsUsing(hosts iter.Seq[*lookup.Host], base reserve.Name) iter.Seq[*lookup.Domain] {
	return func(yield func(*lookup.Domain) bool) {
		seen := map[reserve.Name]bool{}
		for host := range hosts {
			for d := range q.view.DomainsUsing(host.Name) {
				if d.Name.Below(base) && !seen[d.Name] && !yield(d) {
					return
				}
				seen[d.Name] = true
			}
		}
	}
}

func (q *search) findRegistrarsByName(query *xmltree.Element) *failure {
	part := query.Child("namePart")
	p, ok := parsePattern(part)
	if part != nil && !ok || !holdsOnly(query, "baseDomain", "namePart") {
		return fail(invalidSearch, "<findRegistrarsByName> may take a <baseDomain>, and a <namePart> with <exactMatch>, or <beginsWith> and <endsWith>")
	}
	base, f := baseDomain(query)
	// Every registrar may register in every zone.
	if _, inside := q.view.ZoneOf(base); f != nil || !inside && query.Child("baseDomain") != nil {
		return f
	}
	// With no namePart the answer must be all of them (RFC 3982, 3.1.1), so only the response's bound applies.
	for r := range q.registrarsNamed(p) {
		q.answer = append(q.answer, q.registrar(r))
	}
	if len(q.answer) > maxTotal {
		return fail(searchTooWide, "more than %d registrars match", maxTotal)
	}
	return nil
}

func (q *search) registrarsNamed(p pattern) iter.Seq[*lookup.Registrar] {
	return slices.Values(slices.DeleteFunc(slices.Collect(q.view.Registrars()), func(r *lookup.Registrar) bool { return !p.matches(r.Name) }))
}
