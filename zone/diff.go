package zone

import (
	"bytes"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
)

// Diff leads from one version of a zone to the next. It holds finished
// signatures, so applying it needs no key and no clock.
type Diff struct {
	Origin   dnsname.Name
	From, To record.Serial
	// New holds the changed nodes by key, and Old, in the same places, what they were.
	New []packed.Pair
	Old []rrset.Node
}

// Apply returns the next version.
func (z *Zone) Apply(diff Diff) *Zone { return z.With(diff.New) }

// only returns the part of a set that another version of its node lacks.
func only(set rrset.Set, other rrset.Node) rrset.Set {
	kept, ok := other.Find(set.Type)
	if ok && kept.TTL == set.TTL { // under another TTL, every record is another
		set.Data, set.Signatures = subtract(set.Data, kept.Data), subtract(set.Signatures, kept.Signatures)
	}
	return set
}

func subtract(list, others rrset.List) (rest rrset.List) {
	for data := range list.All {
		found := false
		for other := range others.All {
			found = found || bytes.Equal(data, other)
		}
		if !found {
			rest = rest.Add(data)
		}
	}
	return rest
}
