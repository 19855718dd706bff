package escrow

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

// batch is how many objects go into one update.
const batch = 10_000

type rebuilder struct {
	*Dataset
	master   *master.Master
	warnings findings
	// local maps the deposits' registrars to the new registry's.
	local  map[reserve.RegistrarID]reserve.RegistrarID
	lastID reserve.ID

	progress    Progress
	done, total int
}

func (r *rebuilder) fill(ctx context.Context) error {
	err := r.admitRegistrars(ctx)
	if err != nil {
		return err
	}
	all := r.inheritance()
	r.objects, r.total = nil, len(all.Contacts)+len(all.Domains)+len(all.Hosts)
	err = inBatches(ctx, r, all.Contacts, func(part *reserve.Inheritance) *[]*reserve.Contact { return &part.Contacts })
	if err == nil {
		err = inBatches(ctx, r, all.Domains, func(part *reserve.Inheritance) *[]*reserve.Domain { return &part.Domains })
	}
	if err == nil {
		err = inBatches(ctx, r, all.Hosts, func(part *reserve.Inheritance) *[]*reserve.Host { return &part.Hosts })
	}
	return err
}

func inBatches[T any](ctx context.Context, r *rebuilder, objects []*T, place func(*reserve.Inheritance) *[]*T) error {
	for some := range slices.Chunk(objects, batch) {
		part := reserve.Inheritance{LastID: r.lastID}
		*place(&part) = some
		outcome, err := r.master.Do(ctx, "escrow rebuild", reserve.Reinstate(part))
		if err != nil {
			return err
		}
		for _, warning := range outcome.Results[0].Warnings {
			r.warnings.add("%s", warning)
		}
		clear(some) // the store has them now
		r.done += len(some)
		r.progress(r.done, r.total)
	}
	return nil
}

// admitRegistrars admits those of the deposits and, suspended, those that are named there but missing.
func (r *rebuilder) admitRegistrars(ctx context.Context) error {
	all := map[string]reserve.Registrar{}
	for _, objects := range r.objects {
		for _, o := range objects {
			for _, party := range o.parties() {
				all[string(*party)] = reserve.Registrar{Suspended: true}
			}
		}
	}
	delete(all, "")
	for id, o := range r.objects[registrars] {
		all[id] = *o.registrar
	}
	taken := map[reserve.RegistrarID]bool{}
	var operations []reserve.Operation
	for _, foreign := range slices.Sorted(maps.Keys(all)) {
		registrar := all[foreign]
		registrar.ID = localID(foreign, func(id reserve.RegistrarID) bool {
			_, anothers := all[string(id)]
			return taken[id] || anothers && string(id) != foreign
		})
		if !strings.EqualFold(foreign, string(registrar.ID)) {
			r.warnings.add("the registrar %q is now %s", foreign, registrar.ID)
		}
		for len(registrar.Name) > maxRegistrarName {
			registrar.Name = clip(registrar.Name, len([]rune(registrar.Name))-1)
		}
		taken[registrar.ID], r.local[reserve.RegistrarID(foreign)] = true, registrar.ID
		operations = append(operations, reserve.PutRegistrar{Registrar: registrar})
	}
	_, err := r.master.Do(ctx, "escrow rebuild", operations...)
	return err
}

// maxRegistrarName is in bytes, and a little less than the schema allows.
const maxRegistrarName = 240

// inheritance turns the deposits' identifiers into the new registry's.
func (r *rebuilder) inheritance() (all reserve.Inheritance) {
	handles := map[string]bool{}
	for _, id := range r.sorted(contacts) {
		c := r.localize(r.objects[contacts][id]).contact
		// Another registry may tell handles apart by letter case.
		for count := 2; handles[strings.ToUpper(string(c.Handle))]; count++ {
			c.Handle = reserve.ContactID(fmt.Sprintf("%s-%d", clip(id, 12), count))
		}
		if c.Handle != reserve.ContactID(id) && !strings.HasPrefix(id, madeUpID) {
			r.warnings.add("the contact %q is now %s", id, c.Handle)
		}
		handles[strings.ToUpper(string(c.Handle))] = true
		all.Contacts, r.lastID = append(all.Contacts, c), max(r.lastID, c.ID)
	}
	// Of two hosts with one name the later is kept, so the addresses that a name gives for its own host come last.
	var others, own []*reserve.Host
	for _, id := range r.sorted(domains) {
		o := r.localize(r.objects[domains][id])
		d := o.domain
		d.DS = slices.DeleteFunc(d.DS, func(ds record.Data) bool { return checkDS(d.Name, ds) != nil })
		for _, host := range o.glue {
			if host.Holder, host.Stamps = d.Holder, d.Stamps; host.Name.Within(d.Name) {
				own = append(own, host)
			} else {
				others = append(others, host)
			}
		}
		all.Domains, r.lastID = append(all.Domains, d), max(r.lastID, d.ID)
	}
	all.Hosts = slices.Concat(others, own)
	for _, id := range r.sorted(hosts) {
		host := r.localize(r.objects[hosts][id]).host
		all.Hosts, r.lastID = append(all.Hosts, host), max(r.lastID, host.ID)
	}
	return all
}

func (r *rebuilder) localize(o *object) *object {
	for _, party := range o.parties() {
		*party = r.local[*party]
	}
	var links []reserve.ContactLink
	for _, link := range *o.links() {
		if contact := r.objects[contacts][string(link.Contact)]; contact != nil {
			links = append(links, reserve.ContactLink{Role: link.Role, Contact: contact.contact.Handle})
		}
	}
	*o.links() = links
	return o
}
