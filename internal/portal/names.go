package portal

import (
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/reserve"
)

var standings = []reserve.Standing{"active", "inactive", "hold", "reserved", "expired", "redemption", "pending-delete"}

// fromName and fromNumber return where a page starts. What cannot be read is the beginning.
func (v visit) fromName() reserve.Name {
	from, _ := reserve.ParseName(v.FormValue("from"))
	return from
}

func (v visit) fromNumber() uint64 {
	from, _ := strconv.ParseUint(v.FormValue("from"), 10, 64)
	return from
}

func number[N ~uint64](n N) string { return strconv.FormatUint(uint64(n), 10) }

// search returns the text that is searched for, and the test for a name that holds it in ASCII or in Unicode.
func (v visit) search() (string, func(reserve.Name) bool) {
	text := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(v.FormValue("q"))), ".")
	return text, func(name reserve.Name) bool {
		ascii := name.String()
		return strings.Contains(ascii, text) || strings.Contains(ascii, "xn--") && strings.Contains(name.Unicode(), text)
	}
}

type namesPage struct {
	list[*reserve.Domain]
	Search    string
	Standing  reserve.Standing
	Standings []reserve.Standing
}

func names(v visit) reply {
	text, matches := v.search()
	standing := reserve.Standing(v.FormValue("status"))
	found := paged(v, v.view.Holdings(v.me, v.fromName(), matches),
		func(d *reserve.Domain) bool { return standing == "" || d.Standing() == standing },
		func(d *reserve.Domain) string { return d.Name.String() })
	return show("names", "Names", namesPage{found, text, standing, standings})
}

type namePage struct {
	*reserve.Domain
	Words   []string // its statuses, those of RFC 3915 too
	Records []reserve.Record
	History list[reserve.Change]
}

func name(v visit) reply {
	var d *reserve.Domain
	if name, err := reserve.ParseName(v.PathValue("name")); err == nil {
		d = v.view.Domain(name)
	}
	if d == nil || d.Holder != v.me {
		return problem(http.StatusNotFound, "You hold no such name.")
	}
	from := reserve.Sequence(v.fromNumber())
	history := paged(v, v.tenure(d.Name),
		func(c reserve.Change) bool { return from == 0 || c.Sequence <= from },
		func(c reserve.Change) string { return number(c.Sequence) })
	words := slices.Concat(d.Statuses(), d.GraceStatuses(v.view.Now()))
	return show("name", d.Name.Unicode(), namePage{d, words, v.view.StoredRecords(d), history})
}

// tenure yields a name's history back to the change that gave it to this registrar. What its earlier holders did is theirs.
func (v visit) tenure(name reserve.Name) iter.Seq[reserve.Change] {
	saysMine := func(r reserve.Record) bool {
		return r.Type == record.TXT && slices.Contains(r.Texts(), "registrar="+string(v.me))
	}
	return func(yield func(reserve.Change) bool) {
		for change := range v.view.History(name) {
			if change.By != v.me {
				change.Evidence = reserve.Evidence{Door: change.Door}
			}
			arrived := slices.ContainsFunc(change.Added, saysMine) && !slices.ContainsFunc(change.Removed, saysMine)
			if arrived {
				change.Removed = nil
			}
			if !yield(change) || arrived {
				return
			}
		}
	}
}

type hostRow struct {
	*reserve.Host
	InUse bool
}

type hostsPage struct {
	list[hostRow]
	Search string
}

func hosts(v visit) reply {
	text, matches := v.search()
	from := v.fromName()
	own := func(yield func(hostRow) bool) {
		for host := range v.view.HostsUnder(reserve.Name{}) {
			if host.Holder == v.me && host.Name.Compare(from) >= 0 && matches(host.Name) && !yield(hostRow{host, v.view.HostInUse(host)}) {
				return
			}
		}
	}
	return show("hosts", "Name servers", hostsPage{paged(v, own, every, func(h hostRow) string { return h.Name.String() }), text})
}
