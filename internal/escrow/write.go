package escrow

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/xml"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

// progressStep is how many objects pass between two looks at the context and reports of progress.
const progressStep = 4096

// writer writes one deposit from one view, holding one object at a time.
type writer struct {
	*Summary
	view     *reserve.View
	zones    *store.Snapshot
	progress Progress
	// out keeps its first error, which the next write returns.
	out *bufio.Writer
	// last is the path of the manifest to differ from, and next takes the new one's entries.
	last string
	next *cbor.Encoder

	passes, done int
}

func (w *writer) write(ctx context.Context) error {
	fmt.Fprintf(w.out, `%s<rde:deposit type="%s" id="%s"`, xml.Header, w.Type, w.ID)
	if w.passes = 1; w.Type == Differential {
		w.passes++
		fmt.Fprintf(w.out, ` prevId="%s"`, w.Previous)
	}
	for _, ns := range declared {
		fmt.Fprintf(w.out, "\n  xmlns:%s=\"%s\"", ns.Prefix, ns.URI)
	}
	menu := rde.New("rdeMenu", rde.Text("version", "1.0"), rde.Text("objURI", rdeHeader.URI))
	for _, k := range written {
		menu.Add(rde.Text("objURI", k.namespace().URI))
	}
	fmt.Fprintf(w.out, ">\n%s%s", appendObject(nil, date(rde, "watermark", w.Watermark), nil), appendObject(nil, menu, nil))
	if w.Type == Differential {
		if err := w.section("deletes", func() error { return w.deletes(ctx) }); err != nil {
			return err
		}
	}
	if err := w.section("contents", func() error { return w.contents(ctx) }); err != nil {
		return err
	}
	fmt.Fprintln(w.out, "</rde:deposit>")
	return errors.Join(w.next.Encode(entry{}), w.out.Flush())
}

func (w *writer) section(name string, fill func() error) error {
	fmt.Fprintf(w.out, "<rde:%s>\n", name)
	err := fill()
	fmt.Fprintf(w.out, "</rde:%s>\n", name)
	return err
}

// each calls visit for every object, until that fails or the context ends.
func (w *writer) each(ctx context.Context, visit func(item) error) error {
	seen, total := 0, w.passes*w.view.DomainCount()
	for it := range items(w.view) {
		if err := visit(it); err != nil {
			return err
		}
		if it.Kind == domains {
			w.done++
		}
		if seen++; seen%progressStep == 0 {
			if w.progress(w.done, total); ctx.Err() != nil {
				break
			}
		}
	}
	w.progress(w.done, total)
	return ctx.Err()
}

func (w *writer) deletes(ctx context.Context) error {
	last, err := openManifest(w.last)
	if err != nil {
		return err
	}
	defer last.Close()
	gone := func(e entry) {
		ns := e.Kind.namespace()
		_, _ = w.out.Write(appendObject(nil, ns.New("delete", ns.Text(e.Kind.identifier(), e.ID)), nil))
		w.Deletes++
	}
	if err := w.each(ctx, func(it item) error { last.seek(&it.entry, gone); return last.damage() }); err != nil {
		return err
	}
	last.seek(nil, gone)
	return last.damage()
}

func (w *writer) contents(ctx context.Context) (err error) {
	last := &manifest{}
	if w.Type == Differential {
		if last, err = openManifest(w.last); err != nil {
			return err
		}
		defer last.Close()
	}
	var line []byte
	counts, n := map[kind]int{}, note{}
	err = w.each(ctx, func(it item) error {
		clear(n)
		line = appendObject(line[:0], it.write(n), n)
		hash := sha256.Sum256(line)
		copy(it.Hash[:], hash[:])
		if counts[it.Kind]++; !last.seek(&it.entry, func(entry) {}) {
			w.Objects++
			if _, err := w.out.Write(line); err != nil {
				return err
			}
		}
		return w.next.Encode(it.entry)
	})
	// The header comes last, when all is counted: the schema gives it no place.
	clear(n)
	writeRecords(w.out, w.view, w.zones)
	_, _ = w.out.Write(appendObject(nil, writeHeader(w.view, counts, n), n))
	w.Names = counts[domains]
	return errors.Join(err, last.damage())
}
