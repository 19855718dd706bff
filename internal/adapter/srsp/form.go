package srsp

import (
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/reserve"
)

// form hands out a request's fields, each once, and remembers the first thing that is wrong.
// After a failure its methods return zero values, so a reader need not check at each step.
type form struct {
	unread  payload.Fields
	failure *problem
}

func newForm(r *request) *form {
	if r.flaw != nil {
		return &form{failure: r.flaw}
	}
	return &form{unread: slices.Clone(r.fields[len(genericFields):])}
}

func (f *form) fail(c code, format string, args ...any) {
	if f.failure == nil {
		f.failure = problemf(c, format, args...)
	}
}

func (f *form) take(keyword string) (string, bool) {
	value, given := f.unread.Get(keyword)
	f.unread = slices.DeleteFunc(f.unread, func(field payload.Field) bool { return strings.EqualFold(field.Keyword, keyword) })
	return value, given
}

// need takes a field that must be there, and not be empty.
func (f *form) need(keyword string) string {
	value, _ := f.take(keyword)
	if strings.TrimSpace(value) == "" {
		f.fail(missingField, "%s is missing", keyword)
	}
	return value
}

func (f *form) has(keyword string) bool {
	_, given := f.unread.Get(keyword)
	return given
}

func startsWith(field payload.Field, prefix string) bool {
	return len(field.Keyword) >= len(prefix) && strings.EqualFold(field.Keyword[:len(prefix)], prefix)
}

// hasAny reports whether an unread keyword starts with prefix.
func (f *form) hasAny(prefix string) bool {
	return slices.ContainsFunc(f.unread, func(field payload.Field) bool { return startsWith(field, prefix) })
}

// handle takes a handle that must be there, in upper case.
func (f *form) handle(keyword string) string {
	handle := strings.ToUpper(f.need(keyword))
	if !payload.IsWord(handle) || handle[0] == '=' {
		f.fail(badField, "%s is one printable word that does not start with =", keyword)
	}
	return handle
}

func (f *form) name(keyword, text string) reserve.Name {
	name, err := reserve.ParseName(text)
	if err != nil {
		f.fail(codes[reserve.BadName], "%s: %v", keyword, err)
	}
	return name
}

// domainName takes TLD and SLD. The TLD may have several labels, as co.example has, and is "." for the root.
func (f *form) domainName() reserve.Name {
	tld := f.need("TLD")
	if tld != "." {
		tld = strings.TrimPrefix(tld, ".")
	}
	parent, label := f.name("TLD", tld), f.name("SLD", f.need("SLD"))
	name, fits := label.Rebase(reserve.Name{}, parent)
	if label.Labels() != 1 || !fits {
		f.fail(codes[reserve.BadName], "SLD is one label; any others belong in TLD")
	}
	return name
}

// finish refuses a field that nothing has taken, since it would be lost without a word.
func (f *form) finish() {
	if len(f.unread) > 0 {
		f.fail(strayField, "%s does not belong in this request", f.unread[0].Keyword)
	}
}
