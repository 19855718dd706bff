package zone

import (
	"bufio"
	"io"
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
)

// Records yields every record, in canonical order (RFC 4034, 6.3).
func (z *Zone) Records(yield func(record.Record) bool) {
	nextLink, stop := iter.Pull2(z.tree.From(nil))
	defer stop()
	var link packed.Pair
	advance := func() {
		if link.Key, link.Value, _ = nextLink(); link.Key != nil && !IsLink(link.Key) {
			link.Key = nil
		}
	}
	emit := func(records []record.Record) bool {
		slices.SortFunc(records, record.Compare)
		return !slices.ContainsFunc(records, func(r record.Record) bool { return !yield(r) })
	}
	advance()
	var records []record.Record
	for key, node := range z.Nodes(Key{named}) {
		owner := z.Owner(key)
		records = slices.AppendSeq(records[:0], node.Records(owner))
		for ; link.Key != nil && z.Owner(link.Key).Compare(owner) <= 0; advance() {
			records = slices.AppendSeq(records, rrset.Node(link.Value).Records(z.Owner(link.Key)))
		}
		if !emit(records) {
			return
		}
	}
	for link.Key != nil && emit(slices.Collect(rrset.Node(link.Value).Records(z.Owner(link.Key)))) {
		advance()
	}
}

// Write writes the zone as a zone file, with the SOA first.
func (z *Zone) Write(out io.Writer) error {
	buffered := bufio.NewWriter(out)
	line := func(r record.Record) error {
		_, err := buffered.WriteString(r.RR().String() + "\n")
		return err
	}
	if soa, ok := z.SOA(); ok {
		if err := line(soa); err != nil {
			return err
		}
	}
	for r := range z.Records {
		if r.Type != record.SOA {
			if err := line(r); err != nil {
				return err
			}
		}
	}
	return buffered.Flush()
}
