package rrset

import (
	"slices"
	"testing"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

func TestANodeGivesBackItsRecordsInOrderWithoutRepeats(t *testing.T) {
	of := func(kind record.Type, data ...byte) record.Record {
		return record.Record{Type: kind, TTL: 60, Data: data}
	}
	sets := Group([]record.Record{of(record.TXT, 2), of(record.A, 9), of(record.TXT, 1, 0), of(record.TXT, 2)})
	sets[0].Signatures = sets[0].Signatures.Add([]byte{7})
	node, want := Pack(sets...), []record.Record{of(record.A, 9), of(record.RRSIG, 7), of(record.TXT, 1, 0), of(record.TXT, 2)}
	same := func(a, b record.Record) bool { return record.Compare(a, b) == 0 && a.TTL == b.TTL }
	if got := slices.Collect(node.Records(dnsname.Root)); !slices.EqualFunc(got, want, same) || !node.Has(record.TXT) || node.Has(record.NS) {
		t.Fatalf("got %v", got)
	}
}
