package reserve

import "github.com/shared-tld/stld/internal/record"

// intent is what one name's steps add up to.
type intent struct {
	addsNS, affirms, adds bool
	edits                 bool // it deletes particular records
	clears                bool // it deletes everything at the name
	dropsText, dropsHold  bool // it deletes the TXT: at all, and after its last hold
	hold                  *Step
	offer                 *Money
	term                  Years
	before, after         []Operation // instructions ahead of the first edit, and behind it
}

func (in *intent) confirms() bool { return in.addsNS || in.affirms }

func readIntent(name Name, steps []Step) (in intent, termError *Refusal) {
	edited := false
	for i, step := range steps {
		r, atName := step.Record, step.Record.Name == name
		switch {
		case step.Kind == Instruct && edited:
			in.after = append(in.after, step.Operation)
		case step.Kind == Instruct:
			in.before = append(in.before, step.Operation)
		case step.Kind == Bid:
			in.offer = &step.Offer
		case step.Kind == Hold:
			in.hold, in.dropsHold, edited = &steps[i], false, true
		case step.Kind == Affirm:
			in.affirms, edited = true, true
		case step.Kind == AddRecord:
			in.addsNS, edited = in.addsNS || atName && r.Type == record.NS, true
		case r.Type == record.TXT:
			in.dropsText, in.dropsHold = in.dropsText || atName, in.dropsHold || atName
		case r.Type == record.ANY:
			in.dropsText, in.dropsHold = in.dropsText || atName, in.dropsHold || atName
			in.clears, edited = in.clears || atName, true
		default:
			in.edits, edited = true, true
		}
		in.adds = in.adds || atName && step.Kind != DeleteRecord && step.Kind != DeleteSet
		if term := TermOf(r.TTL); term != 0 && step.carriesTerm() {
			if in.term != 0 && in.term != term {
				termError = refuse(BadTerm, "the message gives %s two terms, %d and %d years", name, in.term, term)
			}
			in.term = term
		}
	}
	return in, termError
}

func (s Step) carriesTerm() bool {
	return s.Kind == Hold || s.Kind == Affirm || s.Kind == Bid || s.Kind == AddRecord && s.Record.Type == record.NS
}
