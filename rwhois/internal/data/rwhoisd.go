package data

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/shared-tld/stld/rwhois/internal/directory"
)

var (
	attributeLine = regexp.MustCompile(`^\s*[\pL\pN][\pL\pM\pN_ -]*(;[TIStis])?\s*:`)
	types         = map[string]directory.Type{"i": directory.Link, "id": directory.Link, "s": directory.SeeAlso, "see-also": directory.SeeAlso}
)

// readRecords calls record with each run of "Attribute: value" lines, up to a line of hyphens.
func (b *builder) readRecords(text string, record func([]field) error) error {
	var fields []field
	number := 0
	end := func() (err error) {
		if len(fields) > 0 {
			b.line = fields[0].line
			err = record(fields)
		}
		fields = fields[:0]
		return err
	}
	for line := range strings.Lines(text) {
		number++
		b.line, line = number, strings.TrimSpace(line)
		switch {
		case line == "" || line[0] == '#':
		case len(line) >= 3 && strings.Trim(line[1:], "-") == "" && (line[0] == '-' || line[0] == '_'):
			if err := end(); err != nil {
				return err
			}
		case line[0] == '_': // rwhoisd deletes a record by writing that over the start of each line
		case len(fields) == maxFields:
			return fmt.Errorf(`a record has more than %d lines; put "---" between records`, maxFields)
		default:
			f, err := b.readField(line)
			if err != nil {
				return err
			}
			fields = append(fields, f)
		}
	}
	return end()
}

func (b *builder) readField(line string) (field, error) {
	label, value, ok := strings.Cut(line, ":")
	label, mark, _ := strings.Cut(label, ";")
	name, err := b.name(label)
	if err == nil && (!ok || name == "" || len(mark) > 1 || strings.ContainsAny(label, ",|\"")) {
		err = errors.New(`this is not "Attribute: value" or "---", and no CSV header with a domain column stands above it`)
	}
	return field{name, strings.TrimSpace(value), types[strings.ToLower(mark)], b.line}, err
}

func valueOf(fields []field, names ...string) string {
	for _, f := range fields {
		if slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, f.name) }) {
			return f.value
		}
	}
	return ""
}

// classOf finds a record's class: in it, in rwhoisd's path data/CLASS/FILE, or from what it holds.
func (b *builder) classOf(fields []field) string {
	switch folder := filepath.Dir(b.path); {
	case valueOf(fields, directory.ClassName) != "":
		return valueOf(fields, directory.ClassName)
	case filepath.Base(filepath.Dir(folder)) == "data" && strings.HasPrefix(filepath.Dir(folder), b.root):
		return filepath.Base(folder)
	case valueOf(fields, directory.ReferredArea) != "":
		return directory.ReferralClass
	case valueOf(fields, directory.DomainName) != "":
		return directory.DomainClass
	case valueOf(fields, directory.HostName) != "":
		return directory.HostClass
	}
	return "contact"
}

// readDefinition takes from one of rwhoisd's attribute definitions what matters
// to a reader. It holds for every class, so that no private value slips out.
func (b *builder) readDefinition(fields []field) error {
	private, err := parseFlag(valueOf(fields, "private", "is-private"))
	for _, f := range fields {
		if name := strings.ToLower(f.name); name == "attribute" || name == "attribute-alias" {
			key := looseName(attributeName(f.value))
			b.private[key] = b.private[key] || private
			b.types[key] = types[strings.ToLower(valueOf(fields, "type"))]
		}
	}
	return err
}
