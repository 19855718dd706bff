package reserve

import (
	"slices"

	"github.com/shared-tld/stld/internal/record"
)

// Prerequisite changes nothing. It refuses unless what is published in a zone at a
// name is as it says (RFC 2136, 2.4), with [NameNotInUse], [NameInUse],
// [RecordsMissing] or [RecordsInTheWay].
type Prerequisite struct {
	Zone, Name Name
	Type       record.Type // ANY asks about the name
	Absent     bool
	// Data, unless it is empty, is exactly what the set must hold.
	Data []record.Data
}

func (op Prerequisite) apply(c *change) *Refusal {
	c.current(c.DomainOver(op.Name))
	records := c.Published(op.Name)
	if op.Type != record.ANY {
		if c.round.Signed != nil && (op.Type.IsSigners() || op.Type == record.SOA || op.Name == OwnerZone(op.Zone)) {
			records = c.round.Signed(op.Zone, op.Name)
		}
		records = slices.DeleteFunc(records, func(r Record) bool { return r.Type != op.Type })
	}
	switch present := len(records) > 0; {
	case op.Type == record.ANY && op.Absent && present:
		return refuse(NameInUse, "prerequisite failed: %s is in use", op.Name)
	case op.Type == record.ANY && !op.Absent && !present:
		return refuse(NameNotInUse, "prerequisite failed: %s is not in use", op.Name)
	case op.Absent && present:
		return refuse(RecordsInTheWay, "prerequisite failed: %s has %s records", op.Name, op.Type)
	case op.Type == record.SOA && len(op.Data) > 0 && c.changedBefore(op.Zone):
		return refuse(RecordsMissing, "prerequisite failed: the serial of %s has moved on", op.Zone)
	case !op.Absent && !present, len(op.Data) > 0 && !holdsExactly(records, op.Data):
		return refuse(RecordsMissing, "prerequisite failed: %s does not have those %s records", op.Name, op.Type)
	}
	return nil
}

// changedBefore reports whether an earlier update of this round is about to give the zone another serial,
// so that of two updates that name one serial, only the first succeeds (RFC 2136, 5.7).
func (c *change) changedBefore(zone Name) bool {
	return slices.ContainsFunc(c.round.effects.Owners, func(owner Name) bool { return owner.Within(zone) })
}

func holdsExactly(records []Record, data []record.Data) bool {
	wanted := map[string]bool{}
	for _, d := range data {
		wanted[string(d)] = true
	}
	return len(wanted) == len(records) && !slices.ContainsFunc(records, func(r Record) bool { return !wanted[string(r.Data)] })
}
