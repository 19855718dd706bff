package xmltree

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func utf16(order unicode.Endianness, mark unicode.BOMPolicy) string {
	wide, _ := unicode.UTF16(order, mark).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + plain)
	return wide
}

const plain = `<a xmlns="urn:x"><b c="1">é &lt; z</b></a>`

var spellings = []string{
	plain, "\ufeff" + plain,
	`<p:a xmlns:p="urn:x"> <q:b xmlns:q="urn:x" c=" 1 ">&#xe9;<!-- no --> <![CDATA[<]]>` + "\r\n z</q:b></p:a>\n",
	`<?xml version="1.0" encoding="iso-8859-1"?>` + strings.Replace(plain, "é", "\xe9", 1),
	utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.UseBOM),
	utf16(unicode.BigEndian, unicode.IgnoreBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
}

func TestSpellingsReadAlike(t *testing.T) {
	for _, text := range spellings {
		root, err := Parse([]byte(text))
		if b := root.Child("b"); err != nil || !root.Is("urn:x", "a") || b.Token() != "é < z" || b.Attr("c") != "1" {
			t.Errorf("%q gave %+v, %v", text, b, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	attrs := ""
	for i := range MaxAttrs + 1 {
		attrs += fmt.Sprintf(` a%d=""`, i)
	}
	for text, want := range map[string]string{
		"": "incomplete", "<a>": "incomplete", "<a></b>": "not closed", "</a>": "closes nothing",
		"<a/><a/>": "second root", "<a/>x": "outside", "<a>\xff</a>": "UTF-8", "<a>&x;</a>": "entity",
		`<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>`: "DTD", `<a b="" b=""/>`: "twice",
		"<p:a/>": "not declared", `<a p:b=""/>`: "not declared", `<a><b xmlns:p="u"/><p:c/></a>`: "not declared",
		`<?xml version="1.0" encoding="UTF-16"?><a/>`: "encoding", "<a" + attrs + "/>": "attributes",
		strings.Repeat("<a>", MaxDepth+1): "deep", "<a>" + strings.Repeat("<b/>", MaxElements): "elements",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gave %v, not %q", text, err, want)
		}
	}
}

func TestWriting(t *testing.T) {
	x, y := Namespace{URI: "urn:x"}, Namespace{"urn:y", "y"}
	root := x.New("a", x.Optional("none", ""), y.New("b", y.Text("c", "</c>\x00&").With("d", `"`)))
	want := "<a xmlns=\"urn:x\">\n  <y:b xmlns:y=\"urn:y\">\n    <y:c d=\"&quot;\">&lt;/c&gt;\ufffd&amp;</y:c>\n  </y:b>\n</a>\n"
	if got := string(root.Indented()); got != want {
		t.Errorf("got\n%s", got)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range spellings {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := Parse(data)
		if err != nil {
			return
		}
		written := root.Document()
		if again, err := Parse(written); err != nil || !bytes.Equal(again.Document(), written) {
			t.Fatalf("%q does not read back: %v", written, err)
		}
	})
}

func TestOnlyADeclaredCodePageIsConverted(t *testing.T) {
	const head = `<?xml version="1.0" encoding="windows-1252"?>`
	for text, want := range map[string]string{head + "caf\xe9": head + "café", head + "café": head + "café", "caf\xe9": "caf\xe9"} {
		if got := AsDeclared(text); got != want {
			t.Errorf("%q became %q", text, got)
		}
	}
}
