// Package registry shows the registry's public view as whois text, and as an RWhois directory.
package registry

import (
	"errors"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/rwhois/internal/directory"
)

// transferPage is how many names one read takes, since no read may wait for the network.
const transferPage = 100

// Directory has an authority area for each zone.
type Directory struct {
	Source lookup.Source

	mu       sync.Mutex
	sequence reserve.Sequence
	serial   reserve.Instant
}

type view struct {
	*lookup.View
	of *Directory
}

// Read implements [directory.Directory].
func (d *Directory) Read(read func(directory.View)) error { return d.read(func(v view) { read(v) }) }

func (d *Directory) read(read func(view)) error {
	err := lookup.Read(d.Source, func(v *lookup.View) { read(view{v, d}) })
	if errors.Is(err, lookup.ErrTooWide) {
		return directory.ErrTooWide
	}
	return err
}

func (view) Classes() []*directory.Class {
	return []*directory.Class{domainClass, hostClass, registrarClass, referralClass}
}

func (v view) Areas() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, zone := range v.Zones() {
			if !yield(zone.String()) {
				return
			}
		}
	}
}

func (v view) HasArea(area string) bool { return slices.Contains(slices.Collect(v.Areas()), area) }

// Serial is when the last change was first seen here: RWhois wants a time, and the registry counts.
func (v view) Serial() time.Time {
	v.of.mu.Lock()
	defer v.of.mu.Unlock()
	if v.Sequence() > v.of.sequence {
		v.of.sequence, v.of.serial = v.Sequence(), max(v.Now(), v.of.serial+1)
	}
	return v.of.serial.Time()
}

func (v view) Count() int { return v.DomainCount() + len(slices.Collect(v.Registrars())) }

func (v view) Route(name reserve.Name) ([]directory.Referral, bool) {
	_, inside := v.ZoneOf(name)
	return linksOf(v.DomainOver(name)), inside
}

// Transfer implements [directory.Directory].
func (d *Directory) Transfer(area string) iter.Seq2[*directory.Object, error] {
	return func(yield func(*directory.Object, error) bool) {
		zone, err := reserve.ParseName(area)
		for from, more := zone, true; more && err == nil; {
			var objects []*directory.Object
			if err = d.read(func(v view) { objects, from, more = v.page(zone, from) }); err != nil {
				break
			}
			for _, o := range objects {
				if o != nil && o.Values(directory.AuthArea)[0] == area && !yield(o, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// page returns the objects of some names from one on, and where to go on. The registrars come last.
func (v view) page(zone, from reserve.Name) (objects []*directory.Object, next reserve.Name, more bool) {
	names := 0
	for d := range v.DomainsFrom(zone, from) {
		if names++; names > transferPage || len(objects) > 10*transferPage {
			return objects, d.Name, true
		}
		objects = append(objects, v.domain(d), v.referral(d))
		objects = slices.AppendSeq(objects, each(v.HostsUnder(d.Name), v.host))
	}
	return slices.AppendSeq(objects, each(v.Registrars(), v.registrar)), from, false
}
