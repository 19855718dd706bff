package escrow

import (
	"fmt"
	"io"
	"net/url"
	"strconv"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

// header says what the registry holds as a whole (RFC 9022, 5.9).
type header struct {
	tld    reserve.Name
	counts []count
	// These stand before it, in deposits of this program.
	zones, suffixes []reserve.Name
	records         []reserve.Record
}

type count struct {
	kind   kind
	within reserve.Name // for domains
	number int
}

func writeHeader(view *reserve.View, counts map[kind]int, n note) *xmltree.Element {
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
	return e
}

// recordTarget starts the processing instruction that holds one of the operator's records.
const recordTarget = "stld-record"

func writeRecords(out io.Writer, view *reserve.View, zones *store.Snapshot) {
	for r := range view.AllOperatorRecords() {
		if r.Type == record.SOA {
			r, _ = zones.Zone(r.Name).SOA() // with the present serial
		}
		fmt.Fprintf(out, "<?%s %s %d %d %x?>\n", recordTarget, url.QueryEscape(r.Name.FQDN()), uint32(r.TTL), uint16(r.Type), []byte(r.Data))
	}
}

func readRecord(f fields, text string) (r reserve.Record) {
	var owner string
	_, err := fmt.Sscanf(text, "%s %d %d %x", &owner, (*uint32)(&r.TTL), (*uint16)(&r.Type), (*[]byte)(&r.Data))
	if err == nil {
		owner, err = url.QueryUnescape(owner)
	}
	if err != nil {
		f.fail("the record %q is damaged", text)
	}
	r.Name = f.name(owner)
	return r
}

func readHeader(f fields, records []string) *header {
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
	for _, text := range records {
		h.records = append(h.records, readRecord(f, text))
	}
	return h
}
