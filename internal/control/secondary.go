package control

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/shared-tld/stld/internal/hint"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/reserve"
)

// NewSecondary is a secondary to add, with a registrar's key, a new key of its own, or none.
type NewSecondary struct {
	Address   netip.AddrPort
	Registrar string
	Key       *reserve.Name
}

// AddSecondary returns the file of the secondary's own key, if it gets one.
var AddSecondary = Command[NewSecondary, []File]{"add secondary", func(ctx context.Context, s *Session, n NewSecondary) (files []File, _ error) {
	secondary := master.Secondary{Address: n.Address.String()}
	if n.Registrar != "" {
		registrar, err := ShowRegistrar.Run(ctx, s, n.Registrar)
		if err != nil {
			return nil, err
		}
		secondary.Registrar = registrar.ID
	}
	if n.Key != nil {
		// The suffix keeps these names apart from every registrar's, present and future.
		credential, statement := s.newTSIG(reserve.TransferKey, n.Key.String()+"._secondary")
		secondary.Own, files = &credential, []File{{n.Key.String() + ".xfr", []byte(statement), true}}
	}
	return files, s.Master.EditSecondaries(ctx, func(list []master.Secondary) ([]master.Secondary, error) {
		for _, other := range list {
			if other.Address == secondary.Address || other.Own != nil && secondary.Own != nil && other.Own.Name == secondary.Own.Name {
				return nil, hint.With(fmt.Errorf("the secondary %s has that address or key already", other.Address), `"stld secondary remove" removes it`)
			}
		}
		return append(list, secondary), nil
	})
}}

// RemoveSecondary forgets a secondary, and its own key.
var RemoveSecondary = Command[netip.AddrPort, None]{"remove secondary", func(ctx context.Context, s *Session, address netip.AddrPort) (None, error) {
	return None{}, s.Master.EditSecondaries(ctx, func(list []master.Secondary) ([]master.Secondary, error) {
		i := slices.IndexFunc(list, func(s master.Secondary) bool { return s.Address == address.String() })
		if i < 0 {
			return nil, hint.With(fmt.Errorf("there is no secondary %s", address), `"stld secondary list" lists them`)
		}
		return slices.Delete(list, i, i+1), nil
	})
}}

// Secondaries asks each secondary for its serials.
var Secondaries = Command[None, []nameserver.Standing]{"secondaries", func(ctx context.Context, s *Session, _ None) ([]nameserver.Standing, error) {
	return s.Nameserver.Standings(ctx), nil
}}
