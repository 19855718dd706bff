package data

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/shared-tld/stld/rwhois/internal/directory"
)

// headerWithin is how many lines may hold a title and the header.
const headerWithin = 30

// table reads rows as spreadsheets write them and as people type them. encoding/csv takes
// a typed quote only in a mode where a quote left open swallows the rest of the file unseen.
type table struct {
	rest      string
	separator byte
	line      int // that rest starts at
}

var errOpenQuote = errors.New("a quote is not closed at the end of its cell; a quote inside quotes is written twice")

func (t *table) row() (cells []string, err error) {
	for {
		cell, err := t.cell()
		if err != nil {
			return nil, err
		}
		if cells = append(cells, strings.TrimSpace(cell)); len(cells) > maxAttributes {
			return nil, fmt.Errorf("a row has more than %d cells", maxAttributes)
		}
		if t.rest == "" {
			return cells, nil
		}
		end := t.rest[0]
		if t.rest = t.rest[1:]; end == '\n' {
			t.line++
			return cells, nil
		}
	}
}

// cell stops at the separator or the line's end.
func (t *table) cell() (string, error) {
	quoted, ok := strings.CutPrefix(strings.TrimLeft(t.rest, " "), `"`)
	if !ok {
		return t.toCellEnd(), nil
	}
	for end := 0; ; end += 2 {
		next := strings.IndexByte(quoted[end:], '"')
		if next < 0 {
			return "", errOpenQuote
		}
		if end += next; !strings.HasPrefix(quoted[end+1:], `"`) {
			t.rest, t.line = quoted[end+1:], t.line+strings.Count(quoted[:end], "\n")
			if strings.TrimSpace(t.toCellEnd()) != "" {
				return "", errOpenQuote
			}
			return strings.ReplaceAll(quoted[:end], `""`, `"`), nil
		}
	}
}

func (t *table) toCellEnd() (text string) {
	end := 0
	for end < len(t.rest) && t.rest[end] != t.separator && t.rest[end] != '\n' {
		end++
	}
	text, t.rest = t.rest[:end], t.rest[end:]
	return text
}

func isDomainHeading(cell string) bool {
	return len(cell) < maxName && attributeName(cell) == directory.DomainName
}

func isFilled(cell string) bool { return cell != "" }

// findTable returns the table that starts at the header, or nil. A lone
// "domain" is a header only if no fuller one follows, since it may be a title.
func findTable(text string) (found *table) {
	for line := 1; line <= headerWithin && text != ""; line++ {
		first, rest, _ := strings.Cut(text, "\n")
		for _, separator := range []byte(",;\t|") {
			if attributeLine.MatchString(first) || strings.HasPrefix(first, "# ") && !strings.Contains(first, "# "+string(separator)) {
				continue
			}
			cells, _ := (&table{rest: text[:min(len(text), maxRecord)], separator: separator}).row()
			if !slices.ContainsFunc(cells, isDomainHeading) {
				continue
			}
			start := &table{text, separator, line}
			if len(slices.DeleteFunc(cells, func(cell string) bool { return cell == "" })) > 1 {
				return start
			} else if found == nil {
				found = start
			}
		}
		text = rest
	}
	return found
}

// totalLabel starts a spreadsheet's last row, which would otherwise pass for a name of one label.
var totalLabel = regexp.MustCompile(`(?i)^(grand )?(totals?|sum):?$`)

// readTable gives the builder a record for each row.
func (b *builder) readTable(t *table) error {
	var header []string
	domainAt, width := 0, 0
	for t.rest != "" {
		b.line = t.line
		cells, err := t.row()
		switch {
		case err != nil:
			return err
		case !slices.ContainsFunc(cells, isFilled):
		case header == nil || domainAt < len(cells) && !strings.Contains(cells[domainAt], ".") && isDomainHeading(cells[domainAt]):
			// Files that were joined repeat the header.
			domainAt, width = slices.IndexFunc(cells, isDomainHeading), 0
			header, err = b.readHeader(cells)
		case strings.HasPrefix(cells[0], "#") && (domainAt == 0 || !slices.ContainsFunc(cells[1:], isFilled)):
		case totalLabel.MatchString(cmp.Or(cells...)) && strings.Trim(t.rest, "\n ,;\t|") == "":
		case domainAt >= len(cells) || cells[domainAt] == "":
			err = errors.New("the row has no domain")
		case width > 0 && len(cells) != width && max(len(cells), width) > len(header):
			// One more separator on every row is harmless. On one row it may move a private cell under a public heading.
			err = fmt.Errorf("the row has %d cells, the one above %d and the header %d; put a cell that holds the separator in quotes", len(cells), width, len(header))
		default:
			width, err = len(cells), b.readRow(header, cells)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) readHeader(cells []string) (header []string, err error) {
	for _, cell := range cells {
		name, err := b.name(cell)
		if err != nil {
			return nil, err
		}
		if name == directory.DomainName && slices.Contains(header, name) {
			return nil, errors.New("two columns are called domain")
		}
		if header = append(header, name); name != "" {
			if _, err := b.attribute(b.class(directory.DomainClass), name); err != nil {
				return nil, err
			}
		}
	}
	return header, nil
}

func (b *builder) readRow(header, cells []string) error {
	fields := make([]field, 0, len(cells))
	for i, cell := range cells {
		switch {
		case i < len(header) && header[i] != "":
			fields = append(fields, field{name: header[i], value: cell, line: b.line})
		case cell != "" && i > 0: // a first column with no heading numbers the rows
			return fmt.Errorf("cell %d has no heading; if the cell before it holds the separator, put that one in quotes", i+1)
		}
	}
	return b.add(directory.DomainClass, fields)
}
