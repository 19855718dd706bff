package reserve

import (
	"slices"

	"github.com/shared-tld/stld/internal/record"
)

// editsFor plays steps on the stored records of d, which may be nil, and returns the edits
// that lead to the same end. It also reports whether any step adds a record.
func (c *change) editsFor(d *Domain, steps []Step) (edits Edits, adds bool) {
	var before []Record
	if d != nil {
		before = d.Delegation()
		read := map[Name]bool{}
		for _, step := range steps {
			if name := step.Record.Name; !read[name] {
				if host := c.Host(name, d.Holder); host != nil {
					before = append(before, host.records()...)
				}
				read[name] = true
			}
		}
	}
	after := slices.Clone(before)
	for _, step := range steps {
		after, adds = step.playOn(after), adds || step.Kind == AddRecord
	}
	changed := slices.Concat(without(before, after), without(after, before))
	edits.ClearNS, edits.ClearDS = slices.ContainsFunc(changed, ofType(record.NS)), slices.ContainsFunc(changed, ofType(record.DS))
	glue := map[Name]int{}
	for _, r := range changed {
		if _, listed := glue[r.Name]; isAddress(r) && !listed {
			glue[r.Name], edits.Glue = len(edits.Glue), append(edits.Glue, Glue{Host: r.Name})
		}
	}
	for _, r := range after {
		switch i, listed := glue[r.Name]; {
		case r.Type == record.NS && edits.ClearNS:
			edits.AddNS, edits.NSTTL = append(edits.AddNS, r.Target()), r.TTL
		case r.Type == record.DS && edits.ClearDS:
			edits.AddDS, edits.DSTTL = append(edits.AddDS, r.Data), r.TTL
		case r.Type == record.A && listed:
			edits.Glue[i].Addresses, edits.Glue[i].TTL4 = append(edits.Glue[i].Addresses, r.Addr()), r.TTL
		case r.Type == record.AAAA && listed:
			edits.Glue[i].Addresses, edits.Glue[i].TTL6 = append(edits.Glue[i].Addresses, r.Addr()), r.TTL
		}
	}
	return edits, adds
}

// playOn applies the step to records as RFC 2136, 3.4.2 does.
func (s Step) playOn(records []Record) []Record {
	r := s.Record
	inSet := func(other Record) bool { return other.Name == r.Name && (other.Type == r.Type || r.Type == record.ANY) }
	isSame := func(other Record) bool { return inSet(other) && sameRecord(other, r) }
	switch s.Kind {
	case DeleteSet:
		return slices.DeleteFunc(records, inSet)
	case DeleteRecord:
		return slices.DeleteFunc(records, isSame)
	case AddRecord:
		if r.Type == record.NS && TermOf(r.TTL) != 0 {
			r.TTL = defaultTTL // a term is never published
		}
		r.TTL = min(max(r.TTL, minTTL), maxTTL)
		for i := range records {
			if inSet(records[i]) {
				records[i].TTL = r.TTL
			}
		}
		if !slices.ContainsFunc(records, isSame) {
			return append(records, r)
		}
	default:
	}
	return records
}
