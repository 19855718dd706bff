package lookup

import (
	"cmp"
	"iter"

	"github.com/shared-tld/stld/reserve"
)

// Registrar is what anyone may know of a registrar. Its name is any text, so escape it.
type Registrar struct {
	ID   reserve.RegistrarID
	Name string // its ID, if it has no other
	// RWhois is the HOST:PORT of its RWhois server, and RDAP the base URL of its RDAP service. Either may be empty.
	RWhois, RDAP string
	Created      reserve.Instant
}

// Registrar returns the registrar with that ID or alias, in any letter case.
func (v *View) Registrar(id string) *Registrar { return publicRegistrar(v.private.FindRegistrar(id)) }

// Registrars yields every registrar, by ID.
func (v *View) Registrars() iter.Seq[*Registrar] {
	return examine(v, v.private.Registrars(), publicRegistrar)
}

// holder reads each registrar once, however many of its names a search finds.
func (v *View) holder(id reserve.RegistrarID) *Registrar {
	if v.registrars[id] == nil {
		v.registrars[id] = publicRegistrar(cmp.Or(v.private.Registrar(id), &reserve.Registrar{ID: id}))
	}
	return v.registrars[id]
}

func publicRegistrar(r *reserve.Registrar) *Registrar {
	if r == nil {
		return nil
	}
	return &Registrar{ID: r.ID, Name: cmp.Or(r.Name, string(r.ID)), RWhois: r.RWhois, RDAP: r.RDAP, Created: r.Created}
}
