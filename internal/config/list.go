package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/textfile"
	"github.com/shared-tld/stld/reserve"
)

// readList reads a file with a name or a label on each line, and perhaps more cells beside it.
// A header says which columns count, and all above it is a title.
func (c *Config) readList(file string, add func(reserve.Name, []string) error) error {
	if file == "" {
		return nil
	}
	path := c.Path(file)
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	lines := strings.Split(text, "\n")
	first, columns := findHeader(lines)
	for i := first; i < len(lines); i++ {
		cells := columns.pick(cellsOf(lines[i]))
		if len(cells) == 0 {
			continue
		}
		if err := textfile.CheckUTF8(path, i+1, cells[0]); err != nil {
			return err
		}
		name, err := dnsname.Parse(cells[0])
		if err == nil && !name.IsHostname() {
			err = fmt.Errorf("%q is not a name that could be registered", cells[0])
		}
		if err == nil {
			err = add(name, cells[1:])
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
	}
	return nil
}

// header says where a list's names and prices stand. A price of -1 is unknown, and a width of 0 is no header.
type header struct{ name, price, width int }

// findHeader also returns the line after it. A lone word is no header: it may be a blocked label.
func findHeader(lines []string) (int, header) {
	for i, line := range lines[:min(len(lines), 10)] {
		cells := cellsOf(strings.ToLower(line))
		column := func(titles ...string) int {
			return slices.IndexFunc(cells, func(cell string) bool { return slices.Contains(titles, cell) })
		}
		h := header{column("name", "domain", "label", "domain name"), column("price", "amount", "fee"), len(cells)}
		hasAmount := slices.ContainsFunc(cells, func(cell string) bool { _, err := reserve.ParseMoney(cell); return err == nil })
		if len(header{}.pick(cells)) > 1 && !hasAmount && (h.name == 0 || h.name > 0 && h.price >= 0) {
			return i + 1, h
		}
	}
	return 0, header{}
}

// pick returns a row's name, and then its price. A row that does not fit the header yields all that it has.
func (h header) pick(cells []string) []string {
	if h.price >= 0 && len(cells) > max(h.name, h.price) && len(cells) == h.width {
		cells = []string{cells[h.name], cells[h.price]}
	}
	return slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })
}

// cellsOf splits a line at the first kind of separator that it has, and drops comments.
func cellsOf(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	if line = strings.TrimSpace(line); strings.HasPrefix(strings.ToLower(line), "sep=") {
		return nil
	}
	separator := " "
	if at := strings.IndexAny(line, ",;\t|"); at >= 0 && (!strings.Contains(line[:at], " ") || line[at] != ',' || !strings.ContainsAny(line[at-1:at], "0123456789")) {
		separator = line[at : at+1]
	}
	var cells []string
	quoted, start := false, 0
	for i, r := range line + separator {
		if r == '"' {
			quoted = !quoted
		} else if string(r) == separator && (!quoted || i == len(line)) {
			cells, start = append(cells, strings.TrimSpace(strings.Trim(strings.TrimSpace(line[start:i]), `"`))), i+1
		}
	}
	return cells
}
