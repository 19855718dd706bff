package query

import (
	"fmt"
	"strings"
	"testing"
)

// spell writes a query in one way, with every value in quotes.
func spell(q Query) string {
	var alternatives []string
	star := map[bool]string{true: "*"}
	for _, terms := range q.Alternatives {
		var words []string
		for _, t := range terms {
			words = append(words, strings.TrimPrefix(fmt.Sprintf(`%s="%s%s%s"`, t.Attribute, star[t.AnyStart], t.Key(), star[t.AnyEnd]), "="))
		}
		alternatives = append(alternatives, strings.Join(words, " and "))
	}
	return strings.TrimSpace(q.Class + " " + strings.Join(alternatives, " or "))
}

var samples = map[string]string{
	"IBM": `"ibm"`, "domain ibm": `domain "ibm"`, "ibm AND jubliana*": `"ibm" and "jubliana*"`, "and": `"and"`, "domain or": `domain "or"`,
	`contact Last-Name="Van Dyke"`: `contact Last-Name="van dyke"`, "Name = a": `Name="a"`, `"a=b"`: `"a=b"`, "url=a=b": `url="a=b"`,
	`"say "hi"" or "*x y*"`: `"say "hi"" or "*x y*"`, `"a "b" c"`: `"a "b" c"`, "\thost\t2001:DB8:0::1 ": `host "2001:db8::1"`, "Bücher.Example.": `"xn--bcher-kva.example"`,
	"": "", "*": "", "**": "", `""`: "", `"open`: "", `a"b`: "", "a b c": "", `a and"b"`: "", "a and b or": "", `"domain" a`: "", "a=b c": "",
}

func TestParse(t *testing.T) {
	t.Parallel()
	for text, want := range samples {
		if q, err := Parse(text); spell(q) != want || (err == nil) != (want != "") {
			t.Errorf("%q is %s, %v", text, spell(q), err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range samples {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		q, _ := Parse(text)
		count := 0
		for _, terms := range q.Alternatives {
			for _, term := range terms {
				if count++; count > MaxTerms || term.Key() == "" || !term.Matches(term.Key()) {
					t.Fatalf("%+v", q)
				}
				term.Name()
			}
		}
	})
}
