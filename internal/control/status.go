package control

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/escrow"
	"github.com/shared-tld/stld/internal/nameserver"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

// Report is the state of a registry.
type Report struct {
	Serving      bool                  `json:"serving"`
	Zones        []ZoneReport          `json:"zones"`
	Names        int                   `json:"names"`
	Reservations int                   `json:"reservations"`
	Registrars   int                   `json:"registrars"`
	Sequence     reserve.Sequence      `json:"sequence"`
	Entry        store.Index           `json:"entry"`
	Secondaries  []nameserver.Standing `json:"secondaries"`
	Nodes        []Member              `json:"nodes,omitempty"`
	// Attention says in words what the operator should see to.
	Attention []string `json:"attention"`
}

// ZoneReport is the state of one zone.
type ZoneReport struct {
	Name             reserve.Name  `json:"name"`
	Serial           record.Serial `json:"serial"`
	SignaturesExpire time.Time     `json:"signatures_expire"`
}

// Status reports on the registry.
var Status = Command[None, Report]{"status", func(ctx context.Context, s *Session, _ None) (Report, error) {
	r := Report{Serving: s.Serving, Secondaries: s.Nameserver.Standings(ctx), Attention: []string{}}
	r.attend(s.Cluster == nil && s.Master.WriteError() != nil, "updates fail: %v", s.Master.WriteError())
	r.addZones(s)
	r.attend(escrow.Depositor{Master: s.Master, Settings: s.Config}.IsOverdue(), `no escrow deposit was made in the last day: try "stld escrow deposit"`)
	for _, secondary := range r.Secondaries {
		r.attend(secondary.Error != "", "the secondary %s does not answer for %s: %s", secondary.Address, secondary.Zone, secondary.Error)
		r.attend(secondary.Behind > 1000, "the secondary %s is %d versions of %s behind", secondary.Address, secondary.Behind, secondary.Zone)
	}
	if s.Cluster != nil {
		r.Nodes = s.Cluster.Members(ctx)
		r.attend(s.Cluster.Health() != nil, "%v", s.Cluster.Health())
		for _, node := range r.Nodes {
			r.attend(node.Problem != "", "node %s: %s", node.Address, node.Problem)
		}
	}
	err := s.Master.ReadAll(func(view *reserve.View, state *store.Snapshot) error {
		r.Names, r.Sequence, r.Entry = view.DomainCount(), view.Sequence(), state.Index
		r.addRegistrars(view)
		return nil
	})
	return r, err
}}

func (r *Report) attend(needed bool, format string, args ...any) {
	if needed {
		r.Attention = append(r.Attention, fmt.Sprintf(format, args...))
	}
}

func (r *Report) addZones(s *Session) {
	snapshot, now, timing := s.Master.Snapshot(), s.Master.Now(), s.Master.Timing()
	for _, z := range snapshot.Zones {
		signer := snapshot.Signers[z.Origin()]
		expiry := signer.Survey(z, now).EarliestExpiry.UTC()
		r.Zones = append(r.Zones, ZoneReport{z.Origin(), z.Serial(), expiry})
		r.attend(expiry.Sub(now) < timing.Validity/4, "signatures of %s are overdue for renewal, and expire at %s", z.Origin(), reserve.At(expiry))
		r.attend(signer.Keys().Next(timing).NeedsOperator,
			`give the parent of %s the DS from "stld dnssec ds"; once it is published, run "stld dnssec roll --ds-published"`, z.Origin())
	}
}

func (r *Report) addRegistrars(view *reserve.View) {
	for registrar := range view.Registrars() {
		account := view.Account(registrar.ID)
		r.Registrars, r.Reservations = r.Registrars+1, r.Reservations+account.Reservations
		cannotPay := func(zone reserve.Name) bool {
			name, _ := zone.Child("any-name")
			return account.Balance+registrar.CreditLimit < view.Quote(reserve.Renewal, name, registrar.ID, 1).Amount
		}
		r.attend(!registrar.Suspended && slices.ContainsFunc(view.Zones(), cannotPay), "registrar %s cannot pay for a renewal: its balance is %s", registrar.ID, account.Balance)
	}
	r.attend(r.Registrars == 0, `there is no registrar yet: admit one with "stld registrar add"`)
}
