package escrow

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// header says what the registry holds as a whole (RFC 9022, 5.9).
type header struct {
	tld    reserve.Name
	counts []count
	// These are in its note.
	zones, suffixes []reserve.Name
	records         []reserve.Record
}

type count struct {
	kind   kind
	within reserve.Name // for domains
	number int
}

func writeHeader(view *reserve.View, zones *store.Snapshot, counts map[kind]int, n note) *xmltree.Element {
	e := rdeHeader.New("header", rdeHeader.Text("tld", view.Zones()[0].String()))
	for _, k := range written {
		e.Add(rdeHeader.Text("count", strconv.Itoa(counts[k])).With("uri", k.namespace().URI))
	}
	for _, zone := range view.Zones() {
		set(n, "zone", zone.String())
	}
	for _, suffix := range view.Policy().Suffixes {
		set(n, "suffix", suffix.String())
	}
	// One value holds them all, as a query may have only so many.
	var lines strings.Builder
	for r := range view.AllOperatorRecords() {
		if r.Type == record.SOA {
			r, _ = zones.Zone(r.Name).SOA() // with the present serial
		}
		fmt.Fprintf(&lines, "%s %d %d %x\n", r.Name.FQDN(), uint32(r.TTL), uint16(r.Type), []byte(r.Data))
	}
	set(n, "records", lines.String())
	return e
}

func readHeader(f fields) *header {
	h := &header{tld: f.name(f.need("tld"))}
	for _, e := range f.all("count") {
		c := count{number: int(f.number(e.Token(), 31))}
		c.kind, _ = kindOf(e.Attr("uri"))
		if e.Attr("rcdn") != "" {
			c.within = f.name(e.Attr("rcdn"))
		}
		if c.kind != "" && e.Attr("registrarId") == "" && (c.kind == domains || c.within.IsRoot()) {
			h.counts = append(h.counts, c)
		}
	}
	for _, text := range f.note["zone"] {
		h.zones = append(h.zones, f.name(text))
	}
	for _, text := range f.note["suffix"] {
		h.suffixes = append(h.suffixes, f.name(text))
	}
	for line := range strings.Lines(f.note.get("records")) {
		words := strings.Fields(line)
		last := len(words) - 1
		if last < 3 {
			f.fail("the record %q is incomplete", line)
			break
		}
		data, err := hex.DecodeString(words[last])
		if err != nil {
			f.fail("the record %q is damaged", line)
		}
		h.records = append(h.records, reserve.Record{Name: f.name(strings.Join(words[:last-2], " ")), // a label may hold an escaped space
			TTL: record.TTL(f.number(words[last-2], 32)), Type: record.Type(f.number(words[last-1], 16)), Data: data})
	}
	return h
}
