package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/reserve"
)

const listRegistrars = `"stld registrar list" lists them, and "stld registrar add" admits one`

func findRegistrar(view *reserve.View, id string) (*reserve.Registrar, error) {
	if registrar := view.FindRegistrar(id); registrar != nil {
		return registrar, nil
	}
	return nil, hint.With(fmt.Errorf("there is no registrar %q", id), listRegistrars)
}

func namesKey(given, key string) bool {
	given, key = strings.ToUpper(strings.TrimSuffix(strings.ReplaceAll(given, " ", ""), ".")), strings.ToUpper(key)
	return given == key || len(given) >= 8 && strings.HasSuffix(key, strings.TrimPrefix(given, "0X"))
}

// Registrar is a registrar with its account.
type Registrar struct {
	reserve.Registrar `cbor:"registrar"`
	reserve.Account   `cbor:"account"`
}

func describe(view *reserve.View, registrar *reserve.Registrar) Registrar {
	for i := range registrar.Credentials {
		registrar.Credentials[i].Public, registrar.Credentials[i].Secret = nil, nil
	}
	return Registrar{*registrar, view.Account(registrar.ID)}
}

// Registrars lists the registrars.
var Registrars = Command[None, []Registrar]{"registrars", reading(func(_ *Session, view *reserve.View, _ None) ([]Registrar, error) {
	all := []Registrar{}
	for registrar := range view.Registrars() {
		all = append(all, describe(view, registrar))
	}
	return all, nil
})}

// ShowRegistrar describes one registrar.
var ShowRegistrar = Command[string, Registrar]{"registrar", reading(func(_ *Session, view *reserve.View, id string) (Registrar, error) {
	registrar, err := findRegistrar(view, id)
	if err != nil {
		return Registrar{}, err
	}
	return describe(view, registrar), nil
})}

// RegistrarEdit admits or changes a registrar. What is nil stays as it is.
type RegistrarEdit struct {
	ID                        string
	New                       bool
	Name, RWhois, RDAP, Email *string
	Aliases                   *[]string
	CreditLimit               *reserve.Money
	Premium, Suspended        *bool
	// Own are public keys that the registrar brought. Issue makes it credentials of the other kinds.
	Own   []reserve.Credential
	Issue bool
	// RevokeOld revokes all but the newest credentials of each kind.
	RevokeOld bool
	// Revoke names credentials to revoke, and Legacy PGP keys that may use DSA and SHA-1.
	Revoke, Legacy []string
}

func set[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

// EditRegistrar returns the files of any new credentials.
var EditRegistrar = Command[RegistrarEdit, []File]{"edit registrar", func(ctx context.Context, s *Session, e RegistrarEdit) ([]File, error) {
	op := reserve.PutRegistrar{Registrar: reserve.Registrar{ID: reserve.RegistrarID(strings.ToLower(e.ID))}}
	if !e.New {
		err := s.Master.Read(func(view *reserve.View) (err error) {
			op.Was, err = findRegistrar(view, e.ID)
			return err
		})
		if err != nil {
			return nil, err
		}
		op.Registrar = *op.Was
		op.Registrar.Credentials = slices.Clone(op.Was.Credentials)
	}
	r := &op.Registrar
	set(&r.Name, e.Name)
	set(&r.RWhois, e.RWhois)
	set(&r.RDAP, e.RDAP)
	set(&r.Email, e.Email)
	set(&r.Aliases, e.Aliases)
	set(&r.CreditLimit, e.CreditLimit)
	set(&r.Premium, e.Premium)
	set(&r.Suspended, e.Suspended)
	// A bad ID is refused before any key is named after it.
	if outcome, err := s.Master.Try(reserve.Update{By: reserve.Operator, Operations: []reserve.Operation{op}}); err != nil {
		return nil, err
	} else if outcome.Refusal != nil {
		return nil, outcome.Refusal
	}
	files, err := s.addCredentials(r, e)
	if err := errors.Join(err, e.mark(r, reserve.At(s.Master.Now()))); err != nil {
		return nil, err
	}
	_, err = s.Master.Do(ctx, "registrar", op)
	return files, err
}}

// mark revokes credentials, and allows old algorithms.
func (e RegistrarEdit) mark(r *reserve.Registrar, now reserve.Instant) error {
	newest := map[reserve.CredentialKind]int{}
	for _, c := range r.Credentials {
		if c.Revoked == 0 {
			newest[c.Kind] = max(newest[c.Kind], c.Generation)
		}
	}
	revoke := func(match func(reserve.Credential) bool) (found bool) {
		for i, c := range r.Credentials {
			if c.Revoked == 0 && match(c) {
				r.Credentials[i].Revoked, found = now, true
			}
		}
		return found
	}
	revoke(func(c reserve.Credential) bool {
		return e.RevokeOld && c.Kind != reserve.PGPAgentKey && c.Generation < newest[c.Kind]
	})
	unknown := func(name string) error {
		return hint.With(fmt.Errorf("registrar %s has no valid credential %q", r.ID, name), fmt.Sprintf(`"stld registrar show %s" lists them`, r.ID))
	}
	for _, name := range e.Revoke {
		named := func(c reserve.Credential) bool { return name == string(c.Kind) || namesKey(name, c.Name) }
		// Whoever stole a master key may have enabled agents with it.
		if revoke(func(c reserve.Credential) bool { return named(c) && c.Kind == reserve.PGPMasterKey }) {
			revoke(func(c reserve.Credential) bool { return c.Kind == reserve.PGPAgentKey })
		} else if !revoke(named) {
			return unknown(name)
		}
	}
	for _, name := range e.Legacy {
		i := slices.IndexFunc(r.Credentials, func(c reserve.Credential) bool { return c.Revoked == 0 && namesKey(name, c.Name) })
		if i < 0 {
			return unknown(name)
		}
		r.Credentials[i].Legacy = true
	}
	return nil
}

// Month asks for the invoices of one registrar or, with no ID, of all.
type Month struct {
	Registrar string
	Within    reserve.Instant
}

// Invoices returns a month's invoices.
var Invoices = Command[Month, []reserve.Invoice]{"invoices", reading(func(_ *Session, view *reserve.View, m Month) ([]reserve.Invoice, error) {
	registrars := slices.Collect(view.Registrars())
	if m.Registrar != "" {
		one, err := findRegistrar(view, m.Registrar)
		if err != nil {
			return nil, err
		}
		registrars = []*reserve.Registrar{one}
	}
	invoices := []reserve.Invoice{}
	for _, registrar := range registrars {
		invoices = append(invoices, view.Invoice(registrar.ID, m.Within))
	}
	return invoices, nil
})}

// Messages returns a registrar's queue.
var Messages = Command[string, []*reserve.Message]{"messages", reading(func(_ *Session, view *reserve.View, id string) ([]*reserve.Message, error) {
	registrar, err := findRegistrar(view, id)
	if err != nil {
		return nil, err
	}
	return slices.AppendSeq([]*reserve.Message{}, view.Messages(registrar.ID, 0)), nil
})}
