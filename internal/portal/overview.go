package portal

import (
	"time"

	"github.com/shared-tld/stld/reserve"
)

const (
	chartMonths = 12
	// expiringSoon is how near its expiry a name is counted as expiring.
	expiringSoon = 30 * 24 * time.Hour
)

type overviewPage struct {
	reserve.Account
	Currency                   string
	Names, Expiring, Transfers int
	Chart                      []bar
}

// bar is one month of the chart.
type bar struct {
	Month   time.Time
	Count   int
	Percent int // of the tallest
}

func overview(v visit) reply {
	shown := overviewPage{
		Account: v.view.Account(v.me), Currency: v.view.Policy().Currency,
		Transfers: len(v.pendingTransfers(reserve.Name{})), Chart: v.registrations(),
	}
	for d := range v.view.Holdings(v.me, reserve.Name{}, every) {
		if d.Phase != reserve.Reserved {
			shown.Names++
		}
		if d.IsLive() && d.Expires.Sub(v.view.Now()) < expiringSoon {
			shown.Expiring++
		}
	}
	return show("overview", "Overview", shown)
}

// registrations counts the ledger's registrations in each of the last months, this one included.
func (v visit) registrations() []bar {
	bars, tallest := make([]bar, chartMonths), 1
	for i := range bars {
		b := &bars[i]
		b.Month = monthOf(v.view.Now()).AddDate(0, i+1-chartMonths, 0)
		for line := range v.lines(b.Month, b.Month.AddDate(0, 1, 0), 0) {
			if line.Item == reserve.Registration {
				b.Count++
			}
		}
		tallest = max(tallest, b.Count)
	}
	for i := range bars {
		bars[i].Percent = (100*bars[i].Count + tallest - 1) / tallest
	}
	return bars
}
