// Package payload reads and writes the keyword-value pairs of SRSP (draft-crispin-srs-00, 2.1).
package payload

import (
	"cmp"
	"fmt"
	"strings"
)

// The longest values, and the most fields. The draft's 1,023 bytes for a key would not hold one of today's.
const (
	MaxValue  = 255
	MaxKey    = 48 << 10
	MaxList   = 30_000
	MaxFields = 512
)

const blanks = " \t"

// Field is a keyword with its value.
type Field struct {
	_              struct{} `cbor:",toarray"`
	Keyword, Value string
}

// Fields is a payload, in order.
type Fields []Field

// Get returns the value of a keyword, in any letter case.
func (f Fields) Get(keyword string) (string, bool) {
	for _, field := range f {
		if strings.EqualFold(field.Keyword, keyword) {
			return field.Value, true
		}
	}
	return "", false
}

// Value is [Fields.Get] for where absent and empty are the same.
func (f Fields) Value(keyword string) string {
	value, _ := f.Get(keyword)
	return value
}

// Add appends a field.
func (f *Fields) Add(keyword, value string) { *f = append(*f, Field{Keyword: keyword, Value: value}) }

// Parse reads a payload whose lines end in LF. With the first error, it returns all the fields that
// are well formed, so that the sender can be told. An error never quotes a value, which may be a secret.
func Parse(text string) (fields Fields, first error) {
	for line := 1; text != ""; {
		if len(fields) == MaxFields {
			return fields, fmt.Errorf("a payload has at most %d fields", MaxFields)
		}
		field, rest, problem := cut(text)
		if problem == "" && field.Keyword != "" {
			if problem = fields.check(field); problem == "" {
				fields = append(fields, field)
			}
		}
		if problem != "" && first == nil {
			first = fmt.Errorf("line %d: %s", line, problem)
		}
		line, text = line+strings.Count(text[:len(text)-len(rest)], "\n"), rest
	}
	return fields, first
}

// cut reads the first field of text. A blank line gives a field with no keyword.
func cut(text string) (field Field, rest, problem string) {
	line, rest, _ := strings.Cut(text, "\n")
	keyword, after, found := strings.Cut(line, ":")
	switch field.Keyword = strings.Trim(keyword, blanks); {
	case !found && field.Keyword == "":
		return field, rest, ""
	case !found || !IsWord(field.Keyword) || len(field.Keyword) > MaxValue:
		return field, rest, "write a field as KEYWORD: VALUE"
	}
	value := text[len(line)-len(strings.TrimLeft(after, blanks)):]
	if strings.HasPrefix(value, `""`) {
		value = value[1:]
	} else if strings.HasPrefix(value, `"`) {
		if field.Value, rest, found = strings.Cut(value[1:], `"`); !found {
			return field, "", "the quoted value has no closing quote"
		}
		if after, rest, _ = strings.Cut(rest, "\n"); strings.Trim(after, blanks) != "" {
			problem = "text follows the closing quote"
		}
		return field, rest, problem
	}
	var joined strings.Builder
	for continued := true; continued; {
		line, value, found = strings.Cut(value, "\n")
		if continued = false; found {
			line, continued = strings.CutSuffix(line, `\`)
		}
		joined.WriteString(line)
	}
	field.Value = strings.Trim(joined.String(), blanks)
	return field, value, ""
}

func (f Fields) check(field Field) (problem string) {
	limit := MaxValue
	if keyword := strings.ToLower(field.Keyword); strings.HasSuffix(keyword, "auth-key") {
		limit = MaxKey
	} else if keyword == "transaction-ids" {
		limit = MaxList
	}
	switch _, twice := f.Get(field.Keyword); {
	case twice:
		return field.Keyword + " is given twice"
	case len(field.Value) > limit:
		return fmt.Sprintf("%s is longer than %d bytes", field.Keyword, limit)
	case strings.ContainsFunc(field.Value, func(r rune) bool { return !isText(r) }):
		return field.Keyword + " holds something other than printable ASCII"
	}
	return ""
}

func isText(r rune) bool { return r >= ' ' && r <= '~' || r == '\t' || r == '\n' }

// IsWord reports whether text is printable ASCII with no white space, and not empty.
func IsWord(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}

// lineLength keeps a line within what mail carries (RFC 5322, 2.1.1).
const lineLength = 900

// String writes the fields, with LF. A value cannot break out of its field, whatever it holds.
func (f Fields) String() string {
	var out strings.Builder
	for _, field := range f {
		out.WriteString(field.Keyword + ":")
		if value := ASCII(field.Value); value != "" {
			out.WriteString(" " + encode(value))
		}
		out.WriteString("\n")
	}
	return out.String()
}

func encode(value string) string {
	if !strings.Contains(value, `"`) && (strings.Contains(value, "\n") || strings.Trim(value, blanks) != value || strings.HasSuffix(value, `\`)) {
		return `"` + value + `"`
	}
	// Quotes beside line ends, or beside blanks at either end, have no spelling.
	value = strings.Trim(strings.ReplaceAll(value, "\n", " "), blanks)
	if strings.HasPrefix(value, `"`) {
		value = `"` + value
	}
	if strings.HasSuffix(value, `\`) {
		value += " "
	}
	var out strings.Builder
	for len(value) > lineLength {
		end := cmp.Or(strings.LastIndexByte(value[:lineLength], ' ')+1, lineLength)
		out.WriteString(value[:end] + "\\\n")
		value = value[end:]
	}
	return out.String() + value
}

// ASCII spells what a payload cannot hold, such as a name that came through EPP, as \u00e9.
func ASCII(text string) string {
	var out strings.Builder
	for _, r := range text {
		if isText(r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, `\u%04x`, r)
		}
	}
	return out.String()
}
