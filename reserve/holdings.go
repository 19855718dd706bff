package reserve

import (
	"bytes"
	"iter"
)

// Holdings yields a registrar's domains in canonical order, starting at from, if
// wanted accepts their names. No index lists them, as every registration would pay
// for it: the other registrars' domains are passed over without being decoded.
func (v *View) Holdings(id RegistrarID, from Name, wanted func(Name) bool) iter.Seq[*Domain] {
	return func(yield func(*Domain) bool) {
		holder := []byte(id)
		for k, data := range v.state.Scan(domainTable.key(), domainKey(from)) {
			if !bytes.Contains(data, holder) || !wanted(nameIn(k)) {
				continue
			}
			if d := decode[Domain](v, data); d == nil || d.Holder == id && !yield(d) {
				return
			}
		}
	}
}

// DueBy yields, soonest first, the domains that the clock changes no later than a
// moment: reservations that lapse, transfers that are decided, terms that end.
func (v *View) DueBy(moment Instant) iter.Seq[*Domain] {
	return func(yield func(*Domain) bool) {
		for k, object := range v.state.Scan(dueIndex.key(), dueIndex.key()) {
			if Instant(leadingNumber(k)) > moment {
				return
			}
			if key(object).table() != domainTable {
				continue
			}
			if d := get[Domain](v, object); d == nil || !yield(d) {
				return
			}
		}
	}
}
