package srsp

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/reserve"
)

// maxListed bounds the answer to a query, as [payload.MaxList] does (2.3.2.2).
const maxListed = 1024

// newPassingForm starts on a status or a query, which make no update, and so cannot be refused by the rules.
func newPassingForm(r *request) *form {
	f := newForm(r)
	if r.registrar.Suspended {
		f.fail(codes[reserve.NotAllowed], "registrar %s is suspended", r.registrar.ID)
	}
	if r.countersigned != nil {
		f.fail(wrongCountersign, "a %s is signed by the registrar alone", r.kind())
	}
	return f
}

// status sends a transaction's reply again (2.2.2.12).
func (s *Service) status(view *reserve.View, r *request, receipt *reserve.Receipt) (*response, error) {
	f := newPassingForm(r)
	if f.finish(); receipt == nil {
		f.fail(noSuchTransaction, "no transaction of yours has that ID")
	}
	if f.failure != nil {
		return r.passing(view, f.failure, nil), nil
	}
	return s.stored(view, receipt)
}

// query lists transactions, oldest first (2.2.2.13). Each was submitted and completed at the same moment.
func query(view *reserve.View, r *request) *response {
	f := newPassingForm(r)
	states := f.states()
	since := max(f.date("Submitted-Since", 0), f.date("Completed-Since", 0))
	before := min(f.date("Submitted-Before", math.MaxInt64), f.date("Completed-Before", math.MaxInt64))
	if f.finish(); f.failure != nil {
		return r.passing(view, f.failure, nil)
	}
	var found []*reserve.Receipt
	prefix, size := transactionID("").receiptKey(), -1
	for receipt := range view.Receipts(r.registrar.ID, prefix) {
		state := succeeded
		if receipt.Outcome.Refusal != nil {
			state = failed
		}
		if at := receipt.Outcome.At; at <= since || at >= before || !slices.Contains(states, state) {
			continue
		}
		found, size = append(found, receipt), size+1+len(receipt.Key)-len(prefix)
		if len(found) > maxListed || size > payload.MaxList {
			return r.passing(view, problemf(tooManyResults, "the answer would pass %d IDs or %d bytes: ask for a shorter time", maxListed, payload.MaxList), nil)
		}
	}
	slices.SortFunc(found, func(a, b *reserve.Receipt) int { return cmp.Compare(a.Outcome.Sequence, b.Outcome.Sequence) })
	ids := make([]string, len(found))
	for i, receipt := range found {
		ids[i] = string(receipt.Key[len(prefix):])
	}
	return r.passing(view, nil, payload.Fields{{Keyword: "Transaction-IDs", Value: strings.Join(ids, " ")}})
}

func (f *form) states() []string {
	all := []string{pending, "in-process", succeeded, failed}
	text, given := f.take(stateField)
	if !given {
		return all
	}
	states := strings.Fields(strings.ToLower(text))
	if len(states) == 0 || slices.ContainsFunc(states, func(state string) bool { return !slices.Contains(all, state) }) {
		f.fail(badField, "%s is one or more of %s", stateField, strings.Join(all, ", "))
	}
	return states
}

func (f *form) date(keyword string, otherwise reserve.Instant) reserve.Instant {
	text, given := f.take(keyword)
	if !given {
		return otherwise
	}
	date, err := payload.ParseDate(text)
	if err != nil {
		f.fail(badField, "%s: %v", keyword, err)
	}
	return reserve.At(date)
}
