package escrow

import (
	"maps"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// Dataset is what a chain of deposits leaves. Its objects name registrars and contacts as the deposits do.
type Dataset struct {
	// Deposits are those that were read, oldest first, and Unused the files that the latest does not build on.
	Deposits []Summary
	Unused   []string

	header  *header
	objects map[kind]map[string]*object
	// hostsNamed lists the ROIDs that each host name has had. It is made when first needed.
	hostsNamed map[reserve.Name][]string
	// bits numbers the names of elements, for [object.elements].
	bits     map[string]int
	required map[kind][]string
	// passedOver counts the objects that are not known, by namespace.
	passedOver map[string]int
	faults     findings
}

// object has the one of its first four fields that goes with its kind, if any does.
type object struct {
	domain    *reserve.Domain
	host      *reserve.Host
	contact   *reserve.Contact
	registrar *reserve.Registrar

	idnTable, gurid string
	// glue and hostROIDs are the other ways in which a domain may give its name servers.
	glue      []*reserve.Host
	hostROIDs []string
	// elements has a bit for each child that it had, since a policy may come after what it governs.
	elements uint64
	deposit  int
}

func newDataset() *Dataset {
	s := &Dataset{objects: map[kind]map[string]*object{}, bits: map[string]int{}, required: map[kind][]string{}, passedOver: map[string]int{}}
	for k := range readers {
		s.objects[k] = map[string]*object{}
	}
	return s
}

// bit returns zero for a name past the 64th. RFC 9022 has fewer.
func (s *Dataset) bit(element string) uint64 {
	if _, known := s.bits[element]; !known && len(s.bits) < 64 {
		s.bits[element] = len(s.bits)
	} else if !known {
		return 0
	}
	return 1 << s.bits[element]
}

func (s *Dataset) put(k kind, id string, o *object, e *xmltree.Element) {
	if old := s.objects[k][id]; old != nil && old.deposit == o.deposit {
		s.faults.add("the %s %q is twice in one deposit", k.word(), id)
	}
	for _, child := range e.Children {
		o.elements |= s.bit(child.Name)
	}
	if s.objects[k][id] = o; k == hosts && s.hostsNamed != nil {
		s.hostsNamed[o.host.Name] = append(s.hostsNamed[o.host.Name], id)
	}
}

func (s *Dataset) deleteHostsNamed(name reserve.Name) {
	if s.hostsNamed == nil {
		s.hostsNamed = map[reserve.Name][]string{}
		for id, o := range s.objects[hosts] {
			s.hostsNamed[o.host.Name] = append(s.hostsNamed[o.host.Name], id)
		}
	}
	for _, id := range s.hostsNamed[name] {
		if o := s.objects[hosts][id]; o != nil && o.host.Name == name {
			delete(s.objects[hosts], id)
		}
	}
}

// addPolicy takes a policy that asks for a child of each object of one kind. It goes by local names.
func (s *Dataset) addPolicy(scope, element string) {
	local := func(path string) string { return path[strings.LastIndexAny(path, ":/")+1:] }
	for k := range readers {
		if strings.EqualFold(local(scope), string(k)) {
			s.required[k] = append(s.required[k], local(element))
			return
		}
	}
	s.passedOver[rdePolicy.URI]++
}

// sorted returns the identifiers of a kind in order, so that the same deposits always give the same result.
func (s *Dataset) sorted(k kind) []string { return slices.Sorted(maps.Keys(s.objects[k])) }

// link resolves what the CSV model may give by number: name servers, and holders.
func (s *Dataset) link() {
	byGURID := map[reserve.RegistrarID]reserve.RegistrarID{}
	for id, o := range s.objects[registrars] {
		byGURID[reserve.RegistrarID(holderByGURID+o.gurid)] = reserve.RegistrarID(id)
	}
	for _, k := range []kind{contacts, hosts, domains} {
		for id, o := range s.objects[k] {
			if holder := o.parties()[0]; byGURID[*holder] != "" {
				*holder = byGURID[*holder]
			}
			for _, roid := range o.hostROIDs {
				if host := s.objects[hosts][roid]; host != nil {
					o.domain.NS = append(o.domain.NS, host.host.Name)
				} else {
					s.faults.add("the domain %q has the name server %q, which is missing", id, roid)
				}
			}
			if k == domains {
				o.domain.NS = sortedSet(o.domain.NS, reserve.Name.Compare)
			}
		}
	}
}

// parties points to each place where a domain, a host or a contact names a registrar, its holder first.
func (o *object) parties() []*reserve.RegistrarID {
	var holder *reserve.RegistrarID
	var stamps *reserve.Stamps
	var transfer *reserve.Transfer
	switch {
	case o.domain != nil:
		holder, stamps, transfer = &o.domain.Holder, &o.domain.Stamps, o.domain.Transfer
	case o.host != nil:
		holder, stamps = &o.host.Holder, &o.host.Stamps
	case o.contact != nil:
		holder, stamps, transfer = &o.contact.Holder, &o.contact.Stamps, o.contact.Transfer
	default:
		return nil
	}
	all := []*reserve.RegistrarID{holder, &stamps.Creator, &stamps.Updater}
	if transfer != nil {
		all = append(all, &transfer.Gainer, &transfer.Loser)
	}
	return all
}

// links points to the contacts of a domain or a host.
func (o *object) links() *[]reserve.ContactLink {
	switch {
	case o.domain != nil:
		return &o.domain.Contacts
	case o.host != nil:
		return &o.host.Contacts
	}
	return new([]reserve.ContactLink)
}
