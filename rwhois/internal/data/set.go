package data

import (
	"cmp"
	"iter"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/rwhois/internal/directory"
	"github.com/shared-tld/stld/rwhois/internal/query"
)

// noArea holds the records that name no area. To a directive it stands for all the data.
const noArea = "."

// set is the data as it was read once. It never changes afterwards.
type set struct {
	schema   []*directory.Class
	classes  map[string]*class
	areas    map[string]int // how many records each has
	areaList []string
	serial   time.Time
	values   int
}

type class struct {
	*directory.Class
	columns map[string]*column
	records []record
}

// column is an attribute with its values in order, so that one search finds a value or a start.
type column struct {
	*directory.Attribute
	index []entry
}

type entry struct {
	key    string // most often a part of the record's text
	record uint32
}

// record is an object in one string, "Name:value" a line: a million objects would be many millions of pointers.
type record struct {
	text     string
	modified int64 // its file's, in milliseconds
}

func pack(o *directory.Object, modified time.Time) record {
	parts := make([]string, 0, 4*len(o.Fields))
	for _, f := range o.Fields {
		parts = append(parts, f.Name, ":", f.Value, "\n")
	}
	return record{strings.Join(parts, ""), modified.UnixMilli()}
}

func (c *class) fields(r record) iter.Seq2[*column, string] {
	return func(yield func(*column, string) bool) {
		for line := range strings.Lines(r.text) {
			if name, value, _ := strings.Cut(line[:len(line)-1], ":"); !yield(c.columns[name], value) {
				return
			}
		}
	}
}

func (c *class) unpack(r record) *directory.Object {
	stored := &directory.Object{Class: c.Class}
	for column, value := range c.fields(r) {
		stored.Fields = append(stored.Fields, directory.Field{Attribute: column.Attribute, Value: value})
	}
	o := &directory.Object{Class: c.Class, Fields: slices.Clone(stored.Fields[:2])}
	if o.Add(directory.ClassName, c.Name); stored.Values(directory.Updated) == nil {
		o.Add(directory.Updated, directory.Stamp(time.UnixMilli(r.modified)))
	}
	o.Fields = append(o.Fields, stored.Fields[2:]...)
	return o
}

func (s *set) sort() {
	for _, c := range s.classes {
		for _, column := range c.columns {
			slices.SortFunc(column.index, func(a, b entry) int { return cmp.Or(strings.Compare(a.key, b.key), cmp.Compare(a.record, b.record)) })
		}
	}
}

// find returns the entries that equal a key or, with anyEnd, start with it.
func (c *column) find(key string, anyEnd bool) []entry {
	rest := c.index[sort.Search(len(c.index), func(i int) bool { return c.index[i].key >= key }):]
	return rest[:sort.Search(len(rest), func(i int) bool { return rest[i].key != key && (!anyEnd || !strings.HasPrefix(rest[i].key, key)) })]
}

// view counts the work of one request.
type view struct {
	*set
	budget int // of values to look at
}

func (s *set) Classes() []*directory.Class { return s.schema }

func (s *set) Areas() iter.Seq[string] { return slices.Values(s.areaList) }

func (s *set) HasArea(area string) bool { return area == noArea || s.areas[area] > 0 }

func (s *set) Serial() time.Time { return s.serial }

func (s *set) Count() (count int) {
	for _, c := range s.classes {
		count += len(c.records)
	}
	return count
}

func (v *view) Candidates(of *directory.Class, term query.Term, _ bool) (iter.Seq[*directory.Object], int) {
	c, named := v.classes[of.Name], of.Attribute(term.Attribute)
	if named != nil && !named.Indexed {
		return nil, 0
	}
	var runs [][]entry
	cost := 0
	// Backwards, so that a match in the base attributes, which a whole area shares, comes last.
	for _, a := range slices.Backward(c.Attributes) {
		for _, key := range term.Keys {
			if run := c.columns[a.Name].index; named == nil || named == a {
				if !term.AnyStart {
					run = c.columns[a.Name].find(key, term.AnyEnd)
				}
				runs, cost = append(runs, run), cost+len(run)
			}
		}
	}
	return func(yield func(*directory.Object) bool) {
		for _, run := range runs {
			for _, e := range run {
				if v.budget--; v.budget < 0 || term.Matches(e.key) && !yield(c.unpack(c.records[e.record])) {
					return
				}
			}
		}
	}, cost
}

// Route goes up from a name to the nearest area, be it ours or one that a referral record gives away.
func (s *set) Route(name dnsname.Name) (links []directory.Referral, inside bool) {
	referrals := s.classes[directory.ReferralClass]
	for at := range name.UpTo(dnsname.Root) {
		if referrals != nil && referrals.columns[directory.ReferredArea] != nil {
			for _, e := range referrals.columns[directory.ReferredArea].find(at.String(), false) {
				for _, url := range referrals.unpack(referrals.records[e.record]).Values(directory.ReferralURL) {
					if link, err := directory.ParseReferral(url); err == nil {
						links = append(links, directory.Referral{Server: link.Server, Area: cmp.Or(link.Area, at.String())})
					}
				}
			}
		}
		if links != nil || s.areas[at.String()] > 0 {
			return links, true
		}
	}
	return nil, false
}

func (s *set) transfer(area string) iter.Seq2[*directory.Object, error] {
	key, all := area, area == noArea
	if all {
		key = ""
	}
	return func(yield func(*directory.Object, error) bool) {
		for _, of := range s.schema {
			c := s.classes[of.Name]
			for _, e := range c.columns[directory.AuthArea].find(key, all) {
				if !yield(c.unpack(c.records[e.record]), nil) {
					return
				}
			}
		}
	}
}
