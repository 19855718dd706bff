package dnsname

import (
	"slices"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	longest := strings.Repeat(strings.Repeat("a", 63)+".", 3) + strings.Repeat("a", 61)
	for text, want := range map[string]string{
		"Kiwi.Example.": "kiwi.example", ".": ".", `\065.test`: "a.test", `a\.b.test`: `a\.b.test`, `\\353`: `\\353`, "a\nb": `a\010b`, longest: longest,
		"BÜCHER.example": "xn--bcher-kva.example", "bu\u0308cher。example": "xn--bcher-kva.example", "faß.test": "xn--fa-hia.test",
		// These are not names.
		"": "", "a..b": "", ".a": "", `a\`: "", `\353.test`: "", "b\xfccher": "", strings.Repeat("a", 64): "", longest + "a": "",
	} {
		if name, err := Parse(text); (err != nil) != (want == "") || err == nil && name.String() != want {
			t.Errorf("%q gave %s and %v, not %q", text, name, err, want)
		}
	}
}

func TestWithinGoesByLabels(t *testing.T) {
	for text, want := range map[string]bool{"b.test": true, "a.B.test": true, `a\.b.test`: false, "ab.test": false, `b\000.test`: false, "test": false} {
		if MustParse(text).Within(MustParse("b.test")) != want {
			t.Errorf("%s within b.test should be %t", text, want)
		}
	}
}

func TestCanonicalOrder(t *testing.T) {
	var names []Name
	for text := range strings.FieldsSeq(`. example a.example yljkjljk.a.example Z.a.example zABC.a.EXAMPLE z.example \000.z.example
		\000\000.z.example \001.z.example \002.z.example *.z.example \200.z.example z\000.example`) {
		names = append(names, MustParse(text))
	}
	if !slices.IsSortedFunc(names, Name.Compare) {
		t.Fatal("the names are out of order")
	}
}

func TestCheckLabel(t *testing.T) {
	for text, valid := range map[string]bool{
		"a": true, "0-9": true, "a--b": true, "bücher": true, "l·l": true, "例え": true, "שלום": true,
		"-a": false, "a-": false, "a_b": false, "a b": false, "ab--c": false, "xn--a": false, "xn--abc-": false, "xn--ls8h": false, "a·b": false,
	} {
		if err := MustParse(text).CheckLabel(); (err == nil) != valid {
			t.Errorf("%s gave %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"kiwi.example", `\000\001.a\.b.`, "bücher。example", `\\.`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name, err := Parse(text)
		if err != nil {
			return
		}
		fromText, _ := Parse(name.String())
		fromWire, _, _ := FromWire(name.Wire())
		child, _ := name.Parent().Child(name.Label())
		if fromText != name || fromWire != name || child != name || strings.ContainsFunc(name.String(), func(r rune) bool { return r < ' ' || r > '~' }) {
			t.Fatalf("%q came back as %q, %q and %q", name, fromText, fromWire, child)
		}
	})
}
