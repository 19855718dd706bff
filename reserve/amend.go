package reserve

import (
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/record"
)

// Amend is a change that is told as edits to records, as DNS UPDATE tells it.
// Which operations the edits amount to depends on who holds what, so it is
// decided here: for each name, in the order of their first edits.
type Amend struct {
	Zone  Name
	Steps []Step
}

// Step is one edit of an [Amend].
type Step struct {
	Kind StepKind
	// Record gives every step its name. Deleting a set needs only the type
	// too, which may be ANY; the steps from Hold on need only the TTL.
	Record    Record
	Offer     Money
	Operation Operation
}

// StepKind is what a [Step] does.
type StepKind uint8

// The kinds of step.
const (
	AddRecord StepKind = iota
	DeleteRecord
	DeleteSet
	Hold     // reserves for the TTL, or gives a confirmation its term
	Affirm   // confirms, with the TTL as its term
	Bid      // agrees to the price in Offer
	Instruct // applies Operation, which is on the same name
)

// The bounds on a registrar's TTLs. From termTTL up, the TTL of a confirmation is its term.
const (
	minTTL  record.TTL = 60
	maxTTL  record.TTL = 172800
	termTTL record.TTL = 365 * 24 * 60 * 60
)

// TermOf returns the years that a TTL stands for, to the nearest, or zero if it is under a year.
func TermOf(ttl record.TTL) Years {
	if ttl < termTTL {
		return 0
	}
	return Years((uint64(ttl) + uint64(termTTL)/2) / uint64(termTTL))
}

// maxSteps bounds one name's edits, whose cost grows with their square while everyone waits.
const maxSteps = 1000

func (op Amend) apply(c *change) *Refusal {
	var names []Name
	steps := map[Name][]Step{}
	delegated := map[Name]bool{}
	for _, step := range op.Steps {
		if step.Kind == AddRecord && step.Record.Type == record.NS {
			delegated[step.Record.Name] = true
		}
	}
	for _, step := range op.Steps {
		name := c.subject(step.Record, op.Zone, delegated)
		if zone, _ := c.ZoneOf(step.Record.Name); zone != op.Zone {
			return refuse(Protected, "%s lies in the zone %s", step.Record.Name, zone)
		}
		if steps[name] == nil {
			names = append(names, name)
		}
		if steps[name] = append(steps[name], step); len(steps[name]) > maxSteps {
			return refuse(BadValue, "a message makes at most %d edits at and under one name, and %s has more", maxSteps, name)
		}
	}
	for _, name := range names {
		if refusal := c.amend(name, steps[name]); refusal != nil {
			return refusal
		}
	}
	return nil
}

// subject returns the name, taken or free, that a record is about: glue is about the name above it.
func (c *change) subject(r Record, zone Name, delegated map[Name]bool) Name {
	if d := c.current(c.DomainOver(r.Name)); d != nil {
		return d.Name
	}
	if isAddress(r) || r.Type == record.ANY {
		for above := range r.Name.UpTo(zone) {
			if delegated[above] {
				return above
			}
		}
	}
	return r.Name
}

// asksForTransfer reports whether the step is one that another registrar may take.
func (s Step) asksForTransfer() bool {
	switch op := s.Operation.(type) {
	case RequestTransfer:
		return true
	case DecideTransfer:
		return op.Decision == ClientCancelled
	}
	return false
}

func (c *change) amend(name Name, steps []Step) *Refusal {
	d := c.Domain(name)
	atName := slices.DeleteFunc(slices.Clone(steps), func(s Step) bool { return s.Record.Name != name && s.Kind >= Hold })
	in, termError := readIntent(name, atName)
	if d != nil && d.Holder != c.by && slices.ContainsFunc(steps, func(s Step) bool { return !s.asksForTransfer() }) {
		if in.confirms() && !in.edits || in.hold != nil && !in.confirms() {
			return d.taken(c.by)
		}
		return refuse(NotHolder, "%s belongs to registrar %s", name, d.Holder)
	}
	if len(atName) < len(steps) {
		return refuse(BadRecord, "instructions stand at %s itself, not under it", name)
	}
	if refusal := firstOf(checkSteps(name, steps), c.applyAll(in.before)); refusal != nil {
		return refusal
	}
	if in.confirms() && termError == nil && in.term > c.policy.MaxTerm {
		termError = refuse(TermTooLong, "a term is at most %d years, not %d", c.policy.MaxTerm, in.term)
	}
	if len(in.before) > 0 {
		d = c.Domain(name)
	}
	if in.confirms() && termError != nil {
		return termError
	}
	if refusal := c.amendRecords(name, d, in, steps); refusal != nil {
		return refusal
	}
	return c.applyAll(in.after)
}

func (c *change) applyAll(operations []Operation) *Refusal {
	for _, operation := range operations {
		if refusal := operation.apply(c); refusal != nil {
			return refusal
		}
	}
	return nil
}

// checkSteps refuses records that a registrar cannot have there.
func checkSteps(name Name, steps []Step) *Refusal {
	for _, step := range steps {
		r := step.Record
		if step.Kind >= Hold || step.Kind != AddRecord && (r.Type == record.ANY || r.Type == record.TXT) {
			continue
		}
		if !isAddress(r) && (r.Name != name || r.Type != record.NS && r.Type != record.DS) {
			return refuse(BadRecord, "a registrar cannot have %s records at %s: only NS and DS at its name, and addresses", r.Type, r.Name)
		}
		if step.Kind == AddRecord {
			if err := r.Check(); err != nil {
				return refuse(BadRecord, "%v", err)
			}
		}
	}
	return nil
}

func (c *change) amendRecords(name Name, d *Domain, in intent, steps []Step) *Refusal {
	reserved := d != nil && d.Phase == Reserved
	if d != nil && in.clears && !in.adds || reserved && in.dropsText && !in.confirms() {
		if refusal := (Delete{Name: name}).apply(c); refusal != nil {
			return refusal
		}
		d, reserved = nil, false
	}
	if in.hold != nil && !in.confirms() {
		if refusal := (Reserve{name, time.Duration(in.hold.Record.TTL) * time.Second}).apply(c); refusal != nil {
			return refusal
		}
		if in.dropsHold {
			if refusal := (Delete{Name: name}).apply(c); refusal != nil {
				return refusal
			}
		}
		d = c.Domain(name)
	}
	edits, adds := c.editsFor(d, steps)
	switch {
	case d == nil && in.addsNS && !in.edits && len(edits.AddNS) > 0, reserved && in.confirms():
		return Confirm{Name: name, Years: in.term, Offer: in.offer, Edits: edits}.apply(c)
	case d == nil && in.affirms && !in.addsNS:
		return firstOf(c.amendFree(name, false), refuse(NoSuchDomain, "%s is not reserved: reserve it first, or give it name servers", name))
	case d == nil:
		return c.amendFree(name, adds || in.offer != nil)
	case d.Phase == Reserved && !adds:
		return nil
	case !edits.changesData() && in.confirms():
		return d.checkLive()
	case !edits.changesData():
		return nil
	}
	return Modify{name, edits}.apply(c)
}

// amendFree answers edits that buy nothing at a name that nobody holds.
func (c *change) amendFree(name Name, adds bool) *Refusal {
	zone, _ := c.ZoneOf(name)
	for at := range name.UpTo(zone) {
		if c.state.Get(operatorKey(at)) != nil || at.Parent() == zone && at.Label() == registrarLabel {
			return refuse(Protected, "%s is kept for the registry's own records", name)
		}
	}
	switch {
	case c.any(operatorKey(name)):
		return refuse(Protected, "%s is kept for the registry's own records", name)
	case adds:
		return refuse(NoSuchDomain, "%s is not registered, and an edit never buys a name", name)
	}
	return nil
}
