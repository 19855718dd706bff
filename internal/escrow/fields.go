package escrow

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/xmltree"
	"github.com/shared-tld/stld/reserve"
)

const roidSuffix = "-STLD"

// roid returns the identifier that EPP and RDAP show for an object.
func roid(k kind, id reserve.ID) string {
	return string(k[:1]) + strconv.FormatUint(uint64(id), 10) + roidSuffix
}

func formatTime(at reserve.Instant) string {
	if at == 0 {
		return ""
	}
	return at.Time().Format(time.RFC3339Nano)
}

func date(ns xmltree.Namespace, name string, at reserve.Instant) *xmltree.Element {
	return ns.Optional(name, formatTime(at))
}

// actor names who did something, unless that was the registry itself.
func actor(ns xmltree.Namespace, name string, id reserve.RegistrarID) *xmltree.Element {
	if id == reserve.Operator || id == reserve.Clock {
		return nil
	}
	return ns.Optional(name, string(id))
}

func addStatuses(e *xmltree.Element, ns xmltree.Namespace, name string, statuses []string) {
	for _, status := range statuses {
		e.Add(ns.New(name).With("s", status))
	}
}

// statusesOf returns the statuses of a host or a contact (RFC 5732, 2.3; RFC 5733, 2.2).
func statusesOf(status reserve.Status, transfer *reserve.Transfer, linked bool) []string {
	names := status.Names()
	if transfer.IsPending() {
		names = append((status &^ (reserve.ClientTransferProhibited | reserve.ServerTransferProhibited)).Names(), "pendingTransfer")
	}
	if len(names) == 0 {
		names = append(names, "ok")
	}
	if linked {
		names = append(names, "linked")
	}
	return names
}

// noteHidden keeps the locks that EPP does not let stand beside a pending action.
func noteHidden(n note, status reserve.Status, shown []string) {
	for _, name := range status.Names() {
		if !slices.Contains(shown, name) {
			set(n, "status", name)
		}
	}
}

func addStamps(e *xmltree.Element, ns xmltree.Namespace, holder reserve.RegistrarID, s reserve.Stamps, expires reserve.Instant) {
	e.Add(ns.Text("clID", string(holder)), actor(ns, "crRr", s.Creator), date(ns, "crDate", s.Created), date(ns, "exDate", expires),
		actor(ns, "upRr", s.Updater), date(ns, "upDate", s.Updated))
}

func writeTransfer(ns xmltree.Namespace, t *reserve.Transfer, n note) *xmltree.Element {
	if t == nil {
		return nil
	}
	set(n, "without-password", !t.Authorized)
	return ns.New("trnData", ns.Text("trStatus", string(t.State)), ns.Text("reRr", string(t.Gainer)), date(ns, "reDate", t.Requested),
		ns.Text("acRr", string(t.Loser)), date(ns, "acDate", t.Decided), date(ns, "exDate", t.Expires))
}

// fields reads the values of one object, and keeps the first error. It finds elements by their
// local names, so that a profile's own objects (RFC 9022, 7) and rows of CSV read alike.
type fields struct {
	*xmltree.Element
	note note
	err  *error
}

func (f fields) fail(format string, args ...any) {
	if *f.err == nil {
		*f.err = fmt.Errorf(format, args...)
	}
}

func (f fields) all(name string) (all []fields) {
	if f.Element != nil {
		for _, child := range f.Children {
			if child.Name == name {
				all = append(all, fields{child, f.note, f.err})
			}
		}
	}
	return all
}

func (f fields) child(name string) fields {
	if f.Element != nil {
		for _, child := range f.Children {
			if child.Name == name {
				return fields{child, f.note, f.err}
			}
		}
	}
	return fields{nil, f.note, f.err}
}

func (f fields) text(name string) string { return f.child(name).Token() }

func (f fields) need(name string) string {
	text := f.text(name)
	if text == "" {
		f.fail("<%s> is missing", name)
	}
	return text
}

func (f fields) name(text string) reserve.Name {
	name, err := reserve.ParseName(text)
	if err != nil {
		f.fail("%w", err)
	}
	return name
}

func (f fields) number(text string, bits int) uint64 {
	number, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, bits)
	if err != nil {
		f.fail("%q is not a number of at most %d bits", text, bits)
	}
	return number
}

func (f fields) ttl(key string) record.TTL {
	return record.TTL(f.number(cmp.Or(f.note.get(key), "0"), 31))
}

// time reads a moment, or none. One without an offset is in UTC, as RFC 9022, 4.1 has all.
func (f fields) time(text string) reserve.Instant {
	if text == "" {
		return 0
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime} {
		if t, err := time.Parse(layout, text); err == nil && t.Unix() >= 0 {
			return reserve.At(t)
		}
	}
	f.fail("%q is not a time since 1970, written as 2027-01-31T12:00:00Z", text)
	return 0
}

func (f fields) date(name string) reserve.Instant { return f.time(f.text(name)) }

// id returns the number in one of this program's ROIDs, and zero for another's.
func (f fields) id(k kind) reserve.ID {
	text := f.need("roid")
	id, _ := strconv.ParseUint(strings.TrimSuffix(strings.TrimPrefix(text, string(k[:1])), roidSuffix), 10, 48)
	if roid(k, reserve.ID(id)) != text {
		return 0
	}
	return reserve.ID(id)
}

func (f fields) has(element, status string) bool {
	return slices.ContainsFunc(f.all(element), func(s fields) bool { return s.Attr("s") == status })
}

// status returns the holds and locks. The other statuses follow from the object's state.
func (f fields) status() (status reserve.Status) {
	names := slices.Clone(f.note["status"])
	for _, s := range f.all("status") {
		names = append(names, s.Attr("s"))
	}
	for _, name := range names {
		one, _ := reserve.ParseStatus(name)
		status |= one
	}
	return status
}

func (f fields) holder() reserve.RegistrarID { return reserve.RegistrarID(f.need("clID")) }

func (f fields) stamps() reserve.Stamps {
	return reserve.Stamps{
		Creator: reserve.RegistrarID(f.text("crRr")), Created: f.date("crDate"),
		Updater: reserve.RegistrarID(f.text("upRr")), Updated: f.date("upDate"), Transferred: f.date("trDate"),
	}
}

var transferStates = []reserve.TransferState{
	reserve.Pending, reserve.ClientApproved, reserve.ClientRejected, reserve.ClientCancelled, reserve.ServerApproved, reserve.ServerCancelled,
}

func (f fields) transfer() *reserve.Transfer {
	if f = f.child("trnData"); f.Element == nil {
		return nil
	}
	t := &reserve.Transfer{
		State: reserve.TransferState(f.need("trStatus")), Gainer: reserve.RegistrarID(f.need("reRr")), Loser: reserve.RegistrarID(f.need("acRr")),
		Requested: f.time(f.need("reDate")), Decided: f.time(f.need("acDate")), Expires: f.date("exDate"), Authorized: f.note.get("without-password") == "",
	}
	if !slices.Contains(transferStates, t.State) {
		f.fail("%q is not the status of a transfer", t.State)
	}
	return t
}
