package escrow

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// item is one of the registry's objects, before it is written.
type item struct {
	entry
	write func(note) *xmltree.Element
}

// items yields all that a full deposit holds, in the order of [entry.compare].
func items(view *reserve.View) iter.Seq[item] {
	return func(yield func(item) bool) {
		more := true
		emit := func(k kind, place, id string, write func(note) *xmltree.Element) bool {
			more = more && yield(item{entry{Kind: k, Place: place, ID: id}, write})
			return more
		}
		view.Registrars()(func(r *reserve.Registrar) bool {
			return emit(registrars, "", string(r.ID), func(n note) *xmltree.Element { return writeRegistrar(r, n) })
		})
		emit(idnTables, "", idnTable, func(note) *xmltree.Element { return writeIDNTable() })
		view.Contacts()(func(c *reserve.Contact) bool {
			return emit(contacts, strings.ToUpper(string(c.Handle)), contactID(view, c.Handle), func(n note) *xmltree.Element { return writeContact(view, c, n) })
		})
		view.Domains(reserve.Name{}, reserve.Name{})(func(d *reserve.Domain) bool {
			return emit(domains, d.Name.Key(), d.Name.String(), func(n note) *xmltree.Element { return writeDomain(view, d, n) })
		})
		view.HostsUnder(reserve.Name{})(func(h *reserve.Host) bool {
			return emit(hosts, h.Name.Key()+"\x00"+string(h.Holder), roid(hosts, h.ID), func(n note) *xmltree.Element { return writeHost(view, h, n) })
		})
		for _, name := range blockedNames(view) {
			emit(blocked, name.Key(), name.String(), func(note) *xmltree.Element { return writeBlocked(name) })
		}
	}
}

// blockedNames lists the names that policy withholds, but for those that are taken all the same.
func blockedNames(view *reserve.View) []reserve.Name {
	names := map[reserve.Name]bool{}
	for listed := range view.Policy().Blocked {
		if _, inside := view.ZoneOf(listed); inside && !slices.Contains(view.Zones(), listed) {
			names[listed] = true
		}
		if listed.Labels() == 1 {
			for _, parent := range slices.Concat(view.Zones(), view.Policy().Suffixes) {
				if name, fits := parent.Child(listed.Label()); fits {
					names[name] = true
				}
			}
		}
	}
	maps.DeleteFunc(names, func(name reserve.Name, _ bool) bool { return view.Domain(name) != nil })
	return slices.SortedFunc(maps.Keys(names), reserve.Name.Compare)
}
