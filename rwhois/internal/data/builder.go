package data

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/line"
	"github.com/shared-tld/stld/rwhois/internal/query"
)

const (
	maxName       = 64
	maxAttributes = 500 // of a class
	maxClasses    = 50
	maxFields     = 2000 // of a record
	maxRecord     = 64 << 10
)

var errNotUTF8 = errors.New("the text is not UTF-8: save the file as UTF-8, or name its encoding, such as --encoding windows-1252")

// field is a value as a file has it.
type field struct {
	name, value string
	mark        directory.Type
	line        int
}

// builder makes a [set] of records. A private value gets no further than this, so no answer or search can betray it.
type builder struct {
	*set
	limits limits
	// private and types are by loose name. seen holds those that the files have.
	private, seen map[string]bool
	types         map[string]directory.Type
	names         map[string]string // by heading

	// The place being read, and when its file changed.
	root, path string
	line       int
	modified   time.Time
}

func (b *builder) name(heading string) (string, error) {
	name, known := b.names[heading]
	if !known {
		if name = attributeName(heading); !utf8.ValidString(heading) {
			return "", errNotUTF8
		} else if utf8.RuneCountInString(name) > maxName {
			return "", fmt.Errorf("the name of an attribute or a class has more than %d characters", maxName)
		}
		name = strings.Clone(name) // so that it does not keep the whole file in memory
		b.names[heading] = name
	}
	return name, nil
}

func (b *builder) class(name string) *class {
	if b.classes[name] == nil {
		c := &class{Class: directory.NewClass(name, "The registrar's "+name+" records", b.serial), columns: map[string]*column{}}
		c.Attribute(directory.AuthArea).Indexed = true
		for _, a := range c.Attributes {
			c.columns[a.Name] = &column{Attribute: a}
		}
		b.classes[name], b.schema = c, append(b.schema, c.Class)
	}
	return b.classes[name]
}

func (b *builder) attribute(c *class, name string) (*column, error) {
	if c.columns[name] != nil {
		return c.columns[name], nil
	}
	if known := c.Attribute(name); known != nil {
		return c.columns[known.Name], nil
	}
	if len(c.Attributes) == maxAttributes {
		return nil, fmt.Errorf("the class %s has more than %d attributes", c.Name, maxAttributes)
	}
	loose := looseName(name)
	private := b.private[loose] || secretName.MatchString(loose)
	a := &directory.Attribute{
		Name: name, Type: b.types[loose], Private: private, Indexed: !private && name != privateFlag,
		Hierarchical: name == directory.DomainName || name == directory.HostName || name == directory.ReferredArea,
	}
	c.Attributes, c.columns[name], b.seen[loose] = append(c.Attributes, a), &column{Attribute: a}, true
	return c.columns[name], nil
}

// add takes a record, unless it is private.
func (b *builder) add(className string, fields []field) error {
	hidden, err := parseFlag(valueOf(fields, privateFlag))
	if err != nil {
		return fmt.Errorf("%s: %w", privateFlag, err)
	}
	if className, err = b.name(className); err != nil {
		return err
	}
	className = strings.TrimSuffix(strings.ToLower(className), "-name") // "domain" reads as the attribute does
	if className == "" || b.classes[className] == nil && len(b.classes) == maxClasses {
		return fmt.Errorf("a class needs a name, and there are at most %d", maxClasses)
	}
	c, start := b.class(className), b.line
	object := &directory.Object{Class: c.Class, Fields: make([]directory.Field, 0, len(fields))}
	for _, f := range fields {
		b.line = f.line
		if err := b.addField(c, object, f); err != nil {
			return err
		}
	}
	if b.line = start; hidden || className == "guardian" {
		return nil
	}
	b.complete(object)
	return b.store(c, object)
}

// single are the attributes that a record has once. A second is most likely the next record's.
var single = []string{directory.ID, directory.AuthArea, directory.ClassName, directory.Updated, directory.DomainName, directory.HostName, privateFlag}

func (b *builder) addField(c *class, object *directory.Object, f field) error {
	column, err := b.attribute(c, f.name)
	if err != nil || column.Private || f.value == "" {
		return err
	}
	if !utf8.ValidString(f.value) {
		return errNotUTF8
	}
	value, err := usualSpelling(c.Name, column.Name, f.value)
	if err != nil {
		return fmt.Errorf("%s: %w", column.Name, err)
	}
	if slices.ContainsFunc(object.Fields, func(had directory.Field) bool { return had.Attribute == column.Attribute }) {
		if slices.Contains(single, column.Name) {
			return fmt.Errorf(`a record has a second %s; put "---" between records`, column.Name)
		}
		column.Repeatable = !column.MultiLine
	}
	column.Type = cmp.Or(f.mark, column.Type)
	if strings.ContainsFunc(value, line.IsBreak) {
		column.MultiLine, column.Repeatable = true, false
	}
	for part := range strings.FieldsFuncSeq(value, line.IsBreak) {
		if part = strings.TrimSpace(line.Clean(part)); part != "" {
			object.Fields = append(object.Fields, directory.Field{Attribute: column.Attribute, Value: part})
		}
	}
	return nil
}

// complete puts first what every object has. A domain is its own area, as the master's referral says.
func (b *builder) complete(o *directory.Object) {
	first := func(attribute string) string { return cmp.Or(o.Values(attribute)...) }
	area := cmp.Or(first(directory.AuthArea), first(directory.DomainName), noArea)
	count, known := b.areas[area]
	if !known {
		area = strings.Clone(area)
		b.areaList = append(b.areaList, area)
	}
	b.areas[area] = count + 1
	id := first(directory.ID)
	if !strings.Contains(id, ".") {
		id = directory.NewID(cmp.Or(id, o.Class.Name+"_"+strconv.Itoa(count+1)), area)
	}
	base := &directory.Object{Class: o.Class, Fields: make([]directory.Field, 0, 3)}
	base.Add(directory.ID, id)
	base.Add(directory.AuthArea, area)
	base.Add(directory.Updated, first(directory.Updated))
	o.Fields = slices.Concat(base.Fields, slices.DeleteFunc(o.Fields, func(f directory.Field) bool { return f.Required || f.Name == privateFlag }))
}

func (b *builder) store(c *class, o *directory.Object) error {
	r := pack(o, b.modified)
	if len(r.text) > maxRecord {
		return fmt.Errorf("a record is larger than %d KiB", maxRecord>>10)
	}
	if b.values += len(o.Fields); b.values > b.limits.values {
		return fmt.Errorf("the data has more than %d values", b.limits.values)
	}
	for column, value := range c.fields(r) {
		if column.Indexed {
			column.index = append(column.index, entry{query.Fold(value), uint32(len(c.records))})
		}
	}
	c.records = append(c.records, r)
	return nil
}
