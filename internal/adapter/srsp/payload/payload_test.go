package payload

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestValues(t *testing.T) {
	for text, want := range map[string]string{
		"Name: plain":                            "plain",
		"\n  NAME \t:\t two  words \t\n\n":       "two  words",
		"name:a:b\n":                             "a:b",
		"Name:\n":                                "",
		"Name: one \\\n two\\\nthree\n":          "one  twothree",
		"Name: \\\n  late\n":                     "late",
		"Name: ends in \\ \nOther: x\n":          `ends in \`,
		`Name: ends in \`:                        `ends in \`,
		"Name: \" a\nB: \\\nc \" \n":             " a\nB: \\\nc ",
		`Name: ""Bud" Smith`:                     `"Bud" Smith`,
		`Name: ""`:                               `"`,
		`Name: say "hi"`:                         `say "hi"`,
		"Name: " + strings.Repeat("x", MaxValue): strings.Repeat("x", MaxValue),
	} {
		fields, err := Parse(text)
		if got, given := fields.Get("nAmE"); err != nil || !given || got != want {
			t.Errorf("%q gives %q, %v, and not %q", text, got, err, want)
		}
	}
}

func TestFlawsNameTheLineAndNoValue(t *testing.T) {
	var many strings.Builder
	for i := range MaxFields + 1 {
		fmt.Fprintf(&many, "F%d: x\n", i)
	}
	for text, want := range map[string]string{
		"A: \"x\ny\"\nsecret\n":              "line 3: write a field",
		"two words: secret":                  "line 1: write a field",
		": secret":                           "line 1: write a field",
		"A: 1\na: secret":                    "line 2: a is given twice",
		"A: \"secret":                        "no closing quote",
		"A: \"secret\" more":                 "text follows",
		"A: secret\xc3\xa9":                  "printable ASCII",
		"A: secret\x1b":                      "printable ASCII",
		"A: " + strings.Repeat("secret", 43): "longer than 255",
		"NS1-Auth-Key: " + strings.Repeat("x", MaxKey+1): "longer than 49152",
		many.String(): "at most 512 fields",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.40q gives %v, and not %q", text, err, want)
		}
	}
	if fields, _ := Parse("junk\nRegistrar-Id: alpha"); fields.Value("registrar-id") != "alpha" {
		t.Error("the fields after a flaw are lost")
	}
}

func TestLongListIsFoldedForMail(t *testing.T) {
	list := strings.TrimSpace(strings.Repeat("an-id ", 4000))
	text := Fields{{Keyword: "Transaction-IDs", Value: list}}.String()
	fields, err := Parse(text)
	if err != nil || fields[0].Value != list || slices.ContainsFunc(strings.Split(text, "\n"), func(line string) bool { return len(line) > 998 }) {
		t.Fatalf("%v\n%s", err, text)
	}
}

func TestDates(t *testing.T) {
	for text, want := range map[string]string{
		"20261221": "20261221 00:00:00", "20261221  23:59:01": "20261221 23:59:01",
		"2026-12-21": "", "20261321": "", "20261221 7:00:00": "", "20261221 07:00:00.5": "", "": "",
	} {
		date, err := ParseDate(text)
		if (err != nil) != (want == "") || err == nil && Date(date.In(time.FixedZone("", 3600))) != want {
			t.Errorf("%q gives %v, %v", text, date, err)
		}
	}
}

func FuzzPayload(f *testing.F) {
	for _, seed := range []string{"A: b\\\nc\nD: \"e\nf\"\n", `A: ""b`, "x\"\nEvil: 1", `end\`, " \"\\\n", "caf\u00e9\r"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		fields, _ := Parse(text)
		if again, err := Parse(fields.String()); err != nil || !slices.Equal(fields, again) {
			t.Fatalf("%q is written as %q, which reads as %q, %v", fields, fields.String(), again, err)
		}
		value := text[:min(len(text), 2000)]
		written := Fields{{Keyword: "Auth-Key", Value: value}, {Keyword: "Next", Value: "1"}}.String()
		if again, err := Parse(written); err != nil || len(again) != 2 || again[1].Keyword != "Next" {
			t.Fatalf("%q breaks out of its field: %q, %v", value, again, err)
		}
	})
}
