package zone

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// sorted returns a zone's records in canonical order. Most of the sorting compares only
// the first bytes of names, kept side by side: following millions of pointers is several times slower.
func sorted(records []record.Record, origin dnsname.Name) []record.Record {
	type run struct { // of neighbours whose names start alike
		head       uint64
		start, end int32
	}
	var runs []run
	for i, r := range records {
		var first [8]byte
		copy(first[:], r.Name.Key()[len(origin.Key()):])
		if head := binary.BigEndian.Uint64(first[:]); i == 0 || head != runs[len(runs)-1].head {
			runs = append(runs, run{head: head, start: int32(i)})
		}
		runs[len(runs)-1].end = int32(i + 1)
	}
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(a.head, b.head) })
	result, settled := make([]record.Record, 0, len(records)), 0
	for i, r := range runs {
		if result = append(result, records[r.start:r.end]...); i+1 == len(runs) || runs[i+1].head != r.head {
			slices.SortFunc(result[settled:], record.Compare)
			settled = len(result)
		}
	}
	return result
}
