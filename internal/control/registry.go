package control

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/keyring"
	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/reserve"
)

// Handlers lists this package's commands.
func Handlers() []Handler {
	return []Handler{
		Do, Zones, Show, History, Requests, Records, Check, Status, Export,
		Registrars, ShowRegistrar, EditRegistrar, Invoices, Messages,
		AddSecondary, RemoveSecondary, Secondaries, Keys, Roll, Import, Invite, Members, RemoveMember,
	}
}

// reading makes a command's function from one that only reads.
func reading[Request, Result any](read func(*Session, *reserve.View, Request) (Result, error)) func(context.Context, *Session, Request) (Result, error) {
	return func(_ context.Context, s *Session, request Request) (result Result, err error) {
		err = s.Master.Read(func(view *reserve.View) error {
			result, err = read(s, view, request)
			return err
		})
		return result, err
	}
}

// Do applies an update's operations as the operator.
var Do = Command[reserve.Update, reserve.Outcome]{"do", func(ctx context.Context, s *Session, u reserve.Update) (reserve.Outcome, error) {
	outcome, err := s.Master.Do(ctx, u.Evidence.Command, u.Operations...)
	if outcome.Refusal != nil && outcome.Refusal.Reason == reserve.NoSuchRegistrar {
		err = hint.With(err, listRegistrars)
	}
	return outcome, err
}}

// Zones lists the zones.
var Zones = Command[None, []reserve.Name]{"zones", reading(func(_ *Session, view *reserve.View, _ None) ([]reserve.Name, error) {
	return view.Zones(), nil
})}

// PickZone returns the zone that the operator names or, if the registry has only one, that.
func PickZone(zones []reserve.Name, named *reserve.Name) (reserve.Name, error) {
	switch {
	case named != nil && slices.Contains(zones, *named):
		return *named, nil
	case named != nil:
		return *named, hint.With(fmt.Errorf("this registry has no zone %s", *named), fmt.Sprintf("it serves %v", zones))
	case len(zones) > 1:
		return reserve.Name{}, hint.With(errors.New("this registry has several zones"), fmt.Sprintf("name one of %v with --tld", zones))
	}
	return zones[0], nil
}

func (s *Session) pickZone(named *reserve.Name) (reserve.Name, error) {
	var zones []reserve.Name
	for _, z := range s.Master.Snapshot().Zones {
		zones = append(zones, z.Origin())
	}
	return PickZone(zones, named)
}

// Shown is all that the operator sees of a name.
type Shown struct {
	Name   reserve.Name     `json:"name"`
	Status reserve.Standing `json:"status"`
	// Unavailable says why a free name cannot be had.
	Unavailable string           `json:"unavailable,omitempty"`
	Domain      *reserve.Domain  `cbor:"domain" json:"-"`
	Records     []reserve.Record `json:"records,omitempty"`
}

// Show describes a name.
var Show = Command[reserve.Name, Shown]{"show", reading(func(_ *Session, view *reserve.View, name reserve.Name) (Shown, error) {
	if d := view.Domain(name); d != nil {
		d.Password = nil
		return Shown{Name: name, Status: d.Standing(), Domain: d, Records: view.StoredRecords(d)[1:]}, nil
	}
	shown := Shown{Name: name, Status: "free", Records: view.Published(name)}
	if refusal := view.Available(name, reserve.Operator); refusal != nil {
		shown.Status, shown.Unavailable = "unavailable", refusal.Text
	}
	return shown, nil
})}

// Change is one change, and whether its request still verifies.
type Change struct {
	reserve.Change
	Names []reserve.Name `json:"names,omitempty"`
	// Verifies is nil for a request that bears no signature.
	Verifies *bool  `json:"verifies,omitempty"`
	Fault    string `json:"fault,omitempty"`
}

// Verifier checks the signature of a request that came through one door.
type Verifier func(s *Session, request reserve.Request, registrar *reserve.Registrar) error

// Verifiers has an entry for each door whose requests are signed. The program adds its adapters' before it runs a command.
var Verifiers = map[reserve.Door]Verifier{
	nameserver.Door: func(s *Session, request reserve.Request, registrar *reserve.Registrar) error {
		return keyring.Reverify(request, registrar, s.Master.Seal)
	},
}

func (s *Session) verified(view *reserve.View, change reserve.Change) Change {
	c := Change{Change: change}
	if verify, registrar := Verifiers[c.Door], view.Registrar(c.By); verify != nil && registrar != nil {
		err := verify(s, c.Request, registrar)
		if c.Verifies = new(err == nil); err != nil {
			c.Fault = err.Error()
		}
	}
	return c
}

// History lists a name's changes, oldest first.
var History = Command[reserve.Name, []Change]{"history", reading(func(s *Session, view *reserve.View, name reserve.Name) ([]Change, error) {
	changes := []Change{}
	for change := range view.History(name) {
		changes = append(changes, s.verified(view, change))
	}
	slices.Reverse(changes)
	return changes, nil
})}

// Requests lists what was done with one key, given by its name or by the end of its fingerprint.
var Requests = Command[string, []Change]{"requests", reading(func(s *Session, view *reserve.View, key string) ([]Change, error) {
	changes, places := []Change{}, map[reserve.Sequence]int{}
	for request := range view.Requests(0) {
		if namesKey(key, request.Key) {
			places[request.Sequence] = len(changes)
			changes = append(changes, s.verified(view, reserve.Change{Request: *request}))
		}
	}
	for name, sequence := range view.ChangedSince(0) {
		if i, ok := places[sequence]; ok {
			changes[i].Names = append(changes[i].Names, name)
		}
	}
	return changes, nil
})}

// Records lists the operator's records.
var Records = Command[None, []reserve.Record]{"records", reading(func(s *Session, view *reserve.View, _ None) ([]reserve.Record, error) {
	records := slices.Collect(view.AllOperatorRecords())
	for i, r := range records {
		if z := s.Master.Snapshot().Zone(r.Name); z != nil {
			if soa, _ := z.SOA(); r.Type == soa.Type {
				records[i] = soa // with the present serial
			}
		}
	}
	return records, nil
})}

// Check verifies the registry, and counts its names.
var Check = Command[None, int]{"check", func(_ context.Context, s *Session, _ None) (names int, _ error) {
	if err := s.Master.Check(); err != nil {
		return 0, hint.With(err, `restore the registry from a backup, with "stld restore"`)
	}
	err := s.Master.Read(func(view *reserve.View) error {
		names = view.DomainCount()
		return nil
	})
	return names, err
}}
