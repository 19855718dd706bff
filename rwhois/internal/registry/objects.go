package registry

import (
	"cmp"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/lookup"
	"github.com/shared-tld/stld/reserve"
	"github.com/shared-tld/stld/rwhois/internal/directory"
)

// schemaVersion must move whenever the classes below change.
var schemaVersion = time.Date(2026, time.December, 1, 0, 0, 0, 0, time.UTC)

const (
	nameServer = "Name-Server"
	ipAddress  = "IP-Address"
)

type attribute = directory.Attribute

var (
	domainClass = directory.NewClass(directory.DomainClass, "A name that is reserved or registered", schemaVersion,
		&attribute{Name: directory.DomainName, Description: "The name, in ASCII", Indexed: true, Required: true, Hierarchical: true},
		&attribute{Name: "Unicode-Name", Description: "The name in Unicode, if that differs"},
		&attribute{Name: "Registrar", Description: "The ID of the registrar that holds it", Required: true},
		&attribute{Name: "Status", Description: "Its status in one word, as DNS shows it", Required: true},
		&attribute{Name: "EPP-Status", Description: "A status by RFC 5731 or RFC 3915", Required: true, Repeatable: true},
		&attribute{Name: "Created", Description: "When it was reserved or registered", Required: true},
		&attribute{Name: "Expires", Description: "The end of the reservation or the paid term", Required: true},
		&attribute{Name: nameServer, Description: "A name server", Indexed: true, Repeatable: true, Hierarchical: true},
		&attribute{Name: "DS", Description: "A DS record's data", Repeatable: true})
	hostClass = directory.NewClass(directory.HostClass, "A name server", schemaVersion,
		&attribute{Name: directory.HostName, Description: "The name, in ASCII", Indexed: true, Required: true, Hierarchical: true},
		&attribute{Name: ipAddress, Description: "An address", Indexed: true, Repeatable: true},
		&attribute{Name: "Registrar", Description: "The ID of the registrar that holds it"},
		&attribute{Name: "EPP-Status", Description: "A status by RFC 5732", Required: true, Repeatable: true})
	registrarClass = directory.NewClass("registrar", "A party that registers names", schemaVersion,
		&attribute{Name: "Registrar-ID", Description: "Its ID in this registry", Indexed: true, Required: true},
		&attribute{Name: "Name", Description: "Its name", Indexed: true, Required: true},
		&attribute{Name: "RWhois-Server", Description: "Its RWhois server, as HOST:PORT"},
		&attribute{Name: "RDAP-Service", Description: "Its RDAP service", Type: directory.SeeAlso})
	referralClass = directory.NewClass(directory.ReferralClass, "The server that holds a name's contacts", schemaVersion,
		&attribute{Name: directory.ReferredArea, Description: "The name", Indexed: true, Required: true, Repeatable: true, Hierarchical: true},
		&attribute{Name: directory.ReferralURL, Description: "Its registrar's RWhois server", Required: true, Repeatable: true})
)

// The IDs of objects that have no handle start with these. No name that can be registered has an underscore.
const (
	hostIDs      = "host_"
	registrarIDs = "registrar_"
	referralIDs  = "referral_"
)

// object starts an object in the zone that holds a name. What no zone holds stands in the first.
func (v view) object(class *directory.Class, localID string, name reserve.Name, updated reserve.Instant) *directory.Object {
	zone, inside := v.ZoneOf(name)
	if !inside {
		zone = v.Zones()[0]
	}
	o := &directory.Object{Class: class}
	o.Add(directory.ID, directory.NewID(localID, zone.String()))
	o.Add(directory.AuthArea, zone.String())
	o.Add(directory.ClassName, class.Name)
	o.Add(directory.Updated, directory.Stamp(updated.Time()))
	return o
}

func lastChange(d lookup.Dates) reserve.Instant { return max(d.Created, d.Updated, d.Transferred) }

func (v view) domain(d *lookup.Domain) *directory.Object {
	o := v.object(domainClass, string(d.Handle), d.Name, lastChange(d.Dates))
	o.Add(directory.DomainName, d.Name.String())
	o.Add("Unicode-Name", lookup.UnicodeName(d.Name))
	o.Add("Registrar", string(d.Registrar.ID))
	o.Add("Status", string(d.Standing))
	o.Add("EPP-Status", d.AllStatuses()...)
	o.Add("Created", directory.Stamp(d.Created.Time()))
	o.Add("Expires", directory.Stamp(d.Expires.Time()))
	for _, host := range d.NameServers {
		o.Add(nameServer, host.String())
	}
	for _, ds := range d.DS {
		o.Add("DS", ds.String())
	}
	return o
}

func (v view) host(h *lookup.Host) *directory.Object {
	id := cmp.Or(string(h.Handle), hostIDs+strings.ReplaceAll(h.Name.String(), ".", "_"))
	o := v.object(hostClass, id, h.Name, cmp.Or(lastChange(h.Dates), reserve.At(v.Serial())))
	o.Add(directory.HostName, h.Name.String())
	for _, addr := range h.Addresses {
		o.Add(ipAddress, addr.String())
	}
	if h.Registrar != nil {
		o.Add("Registrar", string(h.Registrar.ID))
	}
	o.Add("EPP-Status", h.Statuses...)
	return o
}

func (v view) registrar(r *lookup.Registrar) *directory.Object {
	o := v.object(registrarClass, registrarIDs+string(r.ID), v.Zones()[0], r.Created)
	o.Add("Registrar-ID", string(r.ID))
	o.Add("Name", r.Name)
	o.Add("RWhois-Server", r.RWhois)
	o.Add("RDAP-Service", r.RDAP)
	return o
}

// referral returns nil if the registrar has no server.
func (v view) referral(d *lookup.Domain) *directory.Object {
	links := linksOf(d)
	if links == nil {
		return nil
	}
	o := v.object(referralClass, referralIDs+string(d.Handle), d.Name, lastChange(d.Dates))
	o.Add(directory.ReferredArea, d.Name.String())
	o.Add(directory.ReferralURL, links[0].String())
	return o
}

func linksOf(d *lookup.Domain) []directory.Referral {
	if d == nil || d.Registrar.RWhois == "" {
		return nil
	}
	return []directory.Referral{{Server: d.Registrar.RWhois, Area: d.Name.String()}}
}
