package escrow

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/internal/xmltree"
)

// readers turn an element into an object, and say by what it is known.
var readers = map[kind]func(fields) (string, *object){
	registrars: readRegistrar, contacts: readContact, domains: readDomain, hosts: readHost, blocked: readBlocked,
	idnTables: func(f fields) (string, *object) { return f.Attr("id"), &object{} },
	eppParams: func(fields) (string, *object) { return "", &object{} },
}

// errHeadRead ends a reading that has no dataset to fill.
var errHeadRead = errors.New("only the head was wanted")

// reader applies one deposit to a dataset.
type reader struct {
	Summary
	keys Keys
	into *Dataset

	note       string // for the next object
	records    []string
	inContents bool
	archive    bool
	header     *header
}

func (r *reader) readFile(watch io.Writer) error {
	p, err := r.keys.open(r.File, watch)
	if err != nil {
		return err
	}
	defer p.file.Close()
	r.archive = p.isArchive()
	document, err := p.document()
	if err == nil {
		err = r.read(document)
	}
	if err == nil {
		r.Signer, err = p.finish(r.keys)
	}
	return err
}

func (r *reader) read(in io.Reader) error {
	in, err := textfile.NewReader(in)
	if err != nil {
		return err
	}
	err = xmltree.Stream{Take: r.take, Instruction: func(target, text string) {
		switch target {
		case noteTarget:
			r.note = strings.TrimSpace(text)
		case recordTarget:
			r.records = append(r.records, text)
		}
	}}.Read(in)
	switch {
	case err != nil:
		return err
	case r.Watermark == 0:
		return errors.New("it has no <watermark>")
	case r.header == nil:
		return errors.New("it has no header")
	case r.into.header != nil && r.into.header.tld != r.header.tld:
		return fmt.Errorf("it is for %s, but follows a deposit for %s", r.header.tld, r.into.header.tld)
	}
	r.into.header, r.Names = r.header, len(r.into.objects[domains])
	r.into.checkCounts(r.ID)
	return nil
}

func (r *reader) take(e *xmltree.Element, around []*xmltree.Element) (taken bool, err error) {
	root := e
	if len(around) > 0 {
		root = around[0]
	}
	if !root.Is(rde.URI, "deposit") {
		return false, fmt.Errorf("this is not an escrow deposit: its root is <%s>", root.Tag())
	}
	f := fields{Element: e, err: &err}
	switch depth := len(around); {
	case depth == 1 && e.Is(rde.URI, "watermark"):
		if r.readHead(root, f); err == nil && r.into == nil {
			return false, errHeadRead
		}
	case depth < 2:
	case r.Watermark == 0:
		f.fail("<watermark> must come first")
	case depth == 2 && around[1].Name == "rdeMenu" && e.Name == "version" && e.Token() != "1.0":
		f.fail("version %s of the format is not known", e.Token())
	case around[1].Name == "contents" && depth == 2:
		r.content(f)
	case around[1].Name == "deletes" && r.Type != Full: // a full deposit's are to be ignored
		return r.deletion(f, around[2:]), err
	case around[1].Name != "deletes":
		return depth <= 2, nil
	}
	return true, err
}

func (r *reader) readHead(root *xmltree.Element, watermark fields) {
	r.Type, r.ID, r.Previous = Type(root.Attr("type")), DepositID(root.Attr("id")), DepositID(root.Attr("prevId"))
	r.Resend, r.Watermark = int(watermark.number(cmp.Or(root.Attr("resend"), "0"), 16)), watermark.time(watermark.Token())
	switch {
	case !slices.Contains([]Type{Full, Differential, Incremental}, r.Type):
		watermark.fail("%q is not a type of deposit", r.Type)
	case r.ID == "" || r.Type == Differential && r.Previous == "":
		watermark.fail("the deposit lacks its id or its prevId")
	}
}

// deletion takes each identifier by itself, since one element may list any number.
func (r *reader) deletion(f fields, within []*xmltree.Element) (taken bool) {
	if r.inContents {
		f.fail("<deletes> must come before <contents>")
	}
	if k, csv := kindOf(f.Space); len(within) == 0 && csv {
		r.deleteCSV(k, f)
	} else if len(within) == 1 && k != "" && !csv {
		r.delete(k, f.Name, f)
		return true
	}
	return len(within) == 0
}

func (r *reader) delete(k kind, by string, f fields) {
	r.Deletes++
	switch id := f.Token(); {
	case k == hosts && by == "name":
		r.into.deleteHostsNamed(f.name(id))
	case k == domains, k == blocked:
		delete(r.into.objects[k], f.name(id).String())
	default:
		delete(r.into.objects[k], id)
	}
}

func (r *reader) content(f fields) {
	values, err := url.ParseQuery(r.note)
	if f.note, r.note, r.inContents = note(values), "", true; err != nil {
		f.fail("the note before <%s> is damaged: %w", f.Tag(), err)
	}
	k, csv := kindOf(f.Space)
	if k == "" && len(f.Children) > 0 {
		k, _ = kindOf(f.Children[0].Space) // a profile's object starts as the one that it extends
	}
	switch {
	case f.Is(rdeHeader.URI, "header") && r.header != nil:
		f.fail("there is a second header")
	case f.Is(rdeHeader.URI, "header"):
		r.header = readHeader(f, r.records)
	case f.Is(rdePolicy.URI, "policy"):
		r.into.addPolicy(f.Attr("scope"), f.Attr("element"))
	case csv:
		r.contentCSV(k, f)
	case k != "":
		r.put(k, f)
	default:
		r.into.passedOver[f.Space]++
	}
}

func (r *reader) put(k kind, f fields) {
	id, o := readers[k](f)
	if *f.err != nil {
		*f.err = fmt.Errorf("%s %q: %w", k.word(), cmp.Or(f.text(k.identifier()), f.text("name")), *f.err)
		return
	}
	r.Objects++
	o.deposit = len(r.into.Deposits)
	r.into.put(k, id, o, f.Element)
}
