package registry

import (
	"iter"
	"net/netip"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/query"
)

type objects = iter.Seq[*directory.Object]

// What it costs to go through a term's candidates, as a rank.
const (
	handful = iota
	byIndex
	everything
)

// each yields the objects that sources turn into, leaving out nil on either side.
func each[T any](sources iter.Seq[*T], convert func(*T) *directory.Object) objects {
	return func(yield func(*directory.Object) bool) {
		for source := range sources {
			if source == nil {
				continue
			}
			if object := convert(source); object != nil && !yield(object) {
				return
			}
		}
	}
}

// andThen yields some items, and then those of a search.
func andThen[T any](first []*T, search iter.Seq[*T]) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for _, item := range first {
			if !yield(item) {
				return
			}
		}
		search(yield)
	}
}

func none[T any](func(*T) bool) {}

func (v view) Candidates(class *directory.Class, term query.Term, restricted bool) (objects, int) {
	named := ""
	if a := class.Attribute(term.Attribute); a != nil {
		if named = a.Name; !a.Indexed && class != registrarClass {
			return nil, 0
		}
	}
	switch {
	case class == registrarClass:
		return each(v.Registrars(), v.registrar), handful
	// An open query would otherwise show each name twice, and go through every host for an asterisk.
	case !restricted && named == "" && (class == referralClass || class == hostClass && !term.IsExact()):
		return none[directory.Object], handful
	case !term.IsExact() && !slices.Contains([]string{"", directory.DomainName, directory.HostName, directory.ReferredArea}, named):
		return nil, 0
	case class == hostClass:
		hosts, cost := v.hosts(term)
		return each(hosts, v.host), cost
	case class == referralClass:
		domains, cost := v.domains(term, false)
		return each(domains, v.referral), cost
	}
	domains, cost := v.domains(term, named == "" || named == nameServer)
	return each(domains, v.domain), cost
}

func localID(term query.Term) string {
	local, _, _ := strings.Cut(term.Key(), ".")
	return local
}

func (v view) domains(term query.Term, byServer bool) (iter.Seq[*lookup.Domain], int) {
	switch {
	case term.AnyStart:
		return v.DomainsNamed("", ""), everything
	case term.AnyEnd:
		return v.DomainsNamed(term.Key(), ""), byIndex
	}
	name, err := reserve.ParseName(term.Key())
	if err != nil {
		return none[lookup.Domain], handful
	}
	found := []*lookup.Domain{v.Domain(name), v.DomainByHandle(strings.TrimPrefix(localID(term), referralIDs))}
	if byServer {
		return andThen(found, v.DomainsUsing(name)), byIndex
	}
	return slices.Values(found), handful
}

func (v view) hosts(term query.Term) (iter.Seq[*lookup.Host], int) {
	if !term.IsExact() {
		_, parent, _ := strings.Cut(term.Key(), ".")
		if top, err := reserve.ParseName(parent); err == nil && !term.AnyEnd {
			return v.HostsUnder(top), byIndex
		}
		return v.HostsUnder(reserve.Name{}), everything
	}
	if addr, err := netip.ParseAddr(term.Key()); err == nil {
		return v.HostsAt(addr), byIndex
	}
	text := term.Key()
	if encoded, ok := strings.CutPrefix(localID(term), hostIDs); ok {
		text = strings.ReplaceAll(encoded, "_", ".")
	}
	found := []*lookup.Host{v.HostByHandle(localID(term))}
	if name, err := reserve.ParseName(text); err == nil {
		found = append(found, v.Host(name))
	}
	return slices.Values(found), handful
}
