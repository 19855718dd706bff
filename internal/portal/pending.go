package portal

import (
	"slices"
	"time"

	"github.com/shared-tld/stld/reserve"
)

// horizon is how far ahead reservations and transfers are looked for, unless the policy makes them last longer.
// It covers those that began under an earlier, slower policy.
const horizon = 30 * 24 * time.Hour

// pending returns the domains that are wanted among those that the clock will soon change, in canonical order from a name on.
func (v visit) pending(lasts time.Duration, from reserve.Name, wanted func(*reserve.Domain) bool) (found []*reserve.Domain) {
	for d := range v.view.DueBy(v.view.Now().Add(max(lasts, horizon))) {
		if wanted(d) && d.Name.Compare(from) >= 0 {
			found = append(found, d)
		}
	}
	slices.SortFunc(found, func(a, b *reserve.Domain) int { return a.Name.Compare(b.Name) })
	return found
}

func (v visit) pendingTransfers(from reserve.Name) []*reserve.Domain {
	return v.pending(v.view.Policy().TransferWait, from, func(d *reserve.Domain) bool {
		return d.Transfer.IsPending() && (d.Holder == v.me || d.Transfer.Gainer == v.me)
	})
}

func (v visit) pageOf(domains []*reserve.Domain) list[*reserve.Domain] {
	return paged(v, slices.Values(domains), every, func(d *reserve.Domain) string { return d.Name.String() })
}

func reservations(v visit) reply {
	open := v.pending(v.view.Policy().HoldMax, v.fromName(), func(d *reserve.Domain) bool { return d.Phase == reserve.Reserved && d.Holder == v.me })
	return show("reservations", "Reservations", v.pageOf(open))
}

func transfers(v visit) reply {
	return show("transfers", "Transfers", v.pageOf(v.pendingTransfers(v.fromName())))
}

func messages(v visit) reply {
	queue := v.view.Messages(v.me, reserve.ID(v.fromNumber()))
	return show("messages", "Messages", paged(v, queue, every, func(m *reserve.Message) string { return number(m.ID) }))
}
