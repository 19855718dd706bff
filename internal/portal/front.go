package portal

import (
	"net/http"
	"strings"

	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
)

type frontPage struct {
	Zones   []reserve.Name
	Asked   string
	Trouble string
	// Name is what was looked up. If Domain is nil and Free is not set, nobody can have it.
	Name   reserve.Name
	Domain *lookup.Domain
	Free   bool
}

// front is the public page. It reads only what whois and RDAP show.
func (p *portal) front(r *http.Request) (reply, error) {
	shown := &frontPage{Asked: strings.TrimSpace(r.FormValue("name"))}
	answer := show("front", "Look up a name", shown)
	err := lookup.Read(p.registry, func(view *lookup.View) {
		switch shown.Zones = view.Zones(); {
		case shown.Asked == "":
		case !p.lookups.Allow(clientOf(r)):
			answer.status, shown.Trouble = http.StatusTooManyRequests, "Too many lookups. Wait a moment, and try again."
		default:
			answer.status = shown.find(view)
		}
	})
	return answer, err
}

func (f *frontPage) find(view *lookup.View) (status int) {
	name, err := reserve.ParseName(f.Asked)
	if err != nil {
		f.Trouble = "That is not a domain name."
		return http.StatusBadRequest
	}
	if _, inside := view.ZoneOf(name); !inside && name.Labels() == 1 {
		name, _ = f.Zones[0].Child(name.Label())
	}
	if _, inside := view.ZoneOf(name); !inside {
		f.Trouble = name.String() + " is not in a zone of this registry."
		return http.StatusNotFound
	}
	if f.Name, f.Domain = name, view.DomainOver(name); f.Domain == nil {
		f.Free = view.Unavailable(name) == ""
	}
	return http.StatusOK
}
