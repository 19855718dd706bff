package lookup

import (
	"iter"
	"net/netip"
	"slices"
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// Take returns at most limit of what a search finds, and whether there is more.
func Take[T any](search iter.Seq[T], limit int) (found []T, more bool) {
	for item := range search {
		if len(found) == limit {
			return found, true
		}
		found = append(found, item)
	}
	return found, false
}

// examine yields what publish does not turn into nil, until the view has looked at too much.
func examine[Private, Public any](v *View, objects iter.Seq[*Private], publish func(*Private) *Public) iter.Seq[*Public] {
	return func(yield func(*Public) bool) {
		for object := range objects {
			if v.examined++; v.examined > MaxExamined {
				return
			}
			if public := publish(object); public != nil && !yield(public) {
				return
			}
		}
	}
}

// DomainsUsing yields the domains that have a name server of that name.
func (v *View) DomainsUsing(host reserve.Name) iter.Seq[*Domain] {
	return examine(v, v.private.DomainsUsing(host), v.domain)
}

// HostsAt yields the registrars' hosts inside the zones that have an address.
func (v *View) HostsAt(addr netip.Addr) iter.Seq[*Host] {
	return examine(v, v.private.HostsAt(addr.Unmap()), v.host)
}

// HostsUnder yields the registrars' hosts inside the zones that lie at or under a name.
func (v *View) HostsUnder(name reserve.Name) iter.Seq[*Host] {
	return examine(v, v.private.HostsUnder(name), v.host)
}

// DomainsFrom yields the domains at or under top in canonical order, starting at from if that is later.
func (v *View) DomainsFrom(top, from reserve.Name) iter.Seq[*Domain] {
	return examine(v, v.private.Domains(top, from), v.domain)
}

// DomainsNamed yields the domains whose names, in ASCII and any letter case, have that start and
// that end. Either may be empty, but only a start spares looking at every name.
func (v *View) DomainsNamed(start, end string) iter.Seq[*Domain] {
	start, end = strings.ToLower(start), strings.ToLower(strings.TrimSuffix(end, "."))
	return examine(v, v.candidates(start), func(d *reserve.Domain) *Domain {
		if !strings.HasPrefix(d.Name.FQDN(), start) || !strings.HasSuffix(d.Name.String(), end) {
			return nil
		}
		return v.domain(d)
	})
}

// candidates yields, once each, the domains whose names may have that start. Names are ordered
// from their last label, so those with one parent lie together.
func (v *View) candidates(start string) iter.Seq[*reserve.Domain] {
	label, _, _ := strings.Cut(start, ".")
	parents := slices.Concat(v.private.Zones(), v.private.Policy().Suffixes)
	if label == "" || slices.ContainsFunc(parents, func(parent reserve.Name) bool { return parent.Label() == "*" }) {
		return v.private.Domains(reserve.Name{}, reserve.Name{})
	}
	slices.SortFunc(parents, reserve.Name.Compare)
	return func(yield func(*reserve.Domain) bool) {
		seen := map[reserve.ID]bool{}
		for _, parent := range slices.Compact(parents) {
			first, ok := parent.Child(label)
			if !ok {
				continue
			}
			for d := range v.private.Domains(parent, first) {
				if !strings.HasPrefix(d.Name.Key(), parent.Key()+label) {
					break
				}
				if !seen[d.ID] && !yield(d) {
					return
				}
				seen[d.ID] = true
			}
		}
	}
}
