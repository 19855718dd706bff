package portal

import (
	"iter"
	"math"
	"net/http"
	"sort"
	"strings"
	"time"

	"github.com/shared-tld/stld/reserve"
)

const monthLayout = "2006-01"

func monthOf(at reserve.Instant) time.Time {
	year, month, _ := at.Time().Date()
	return time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
}

// lines yields the registrar's ledger from start until before end, and from an ID on.
func (v visit) lines(start, end time.Time, from reserve.ID) iter.Seq[*reserve.LedgerLine] {
	// IDs grow with time, so the first line is found by halving.
	first := sort.Search(math.MaxInt, func(id int) bool {
		for line := range v.view.Ledger(v.me, reserve.ID(id)) {
			return line.At >= reserve.At(start)
		}
		return true
	})
	return func(yield func(*reserve.LedgerLine) bool) {
		for line := range v.view.Ledger(v.me, max(from, reserve.ID(first))) {
			if line.At >= reserve.At(end) || !yield(line) {
				return
			}
		}
	}
}

type ledgerPage struct {
	list[*reserve.LedgerLine]
	Month    string
	Months   []string // newest first, back to the first line
	Balance  reserve.Money
	Currency string
}

func ledger(v visit) reply {
	now := monthOf(v.view.Now())
	month, oldest := now, now
	if text := v.FormValue("month"); text != "" {
		var err error
		if month, err = time.Parse(monthLayout, text); err != nil {
			return badMonth()
		}
	}
	for line := range v.view.Ledger(v.me, 0) {
		oldest = monthOf(line.At)
		break
	}
	shown := ledgerPage{Month: month.Format(monthLayout), Balance: v.view.Account(v.me).Balance, Currency: v.view.Policy().Currency}
	for m := now; !m.Before(oldest); m = m.AddDate(0, -1, 0) {
		shown.Months = append(shown.Months, m.Format(monthLayout))
	}
	lines := v.lines(month, month.AddDate(0, 1, 0), reserve.ID(v.fromNumber()))
	shown.list = paged(v, lines, every, func(line *reserve.LedgerLine) string { return number(line.ID) })
	return show("ledger", "Ledger", shown)
}

func invoice(v visit) reply {
	month, err := time.Parse(monthLayout, strings.TrimSuffix(v.PathValue("file"), ".csv"))
	if err != nil {
		return badMonth()
	}
	return download(v.view.Invoice(v.me, reserve.At(month)))
}

func badMonth() *page { return problem(http.StatusBadRequest, "A month is written as 2027-01.") }
