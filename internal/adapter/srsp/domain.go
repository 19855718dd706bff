package srsp

import (
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/reserve"
)

// status is a domain's Status (2.2.2.3).
type status string

const (
	reserved   status = "reserved"
	production status = "production"
	held       status = "hold"
	expired    status = "expired"
)

func statusOf(d *reserve.Domain) status {
	switch {
	case d.Phase == reserve.Reserved:
		return reserved
	case d.Status.Has(reserve.AnyHold) && d.IsLive():
		return held
	case d.Phase == reserve.Registered:
		return production
	}
	return expired
}

func (f *form) status() status {
	s := status(strings.ToLower(f.need("Status")))
	if s != reserved && s != production && s != held {
		f.fail(badField, "Status is set to reserved, production or hold")
	}
	return s
}

// subjectDomain takes the name of a domain that is to exist already.
func (t *translation) subjectDomain() reserve.Name {
	t.countersign.Domain = new(t.domainName())
	return *t.countersign.Domain
}

func (t *translation) createDomain() {
	name, status := t.domainName(), t.status()
	if status != reserved {
		t.confirm(name, status)
		return
	}
	// A reservation holds nothing but its name. The rest is checked now, and read again from this request when it is confirmed.
	details := len(t.unread) > 0
	t.readDelegation(&reserve.Domain{})
	t.operations, t.memo = []reserve.Operation{reserve.Reserve{Name: name, For: t.view.Policy().HoldMax}}, memo{Expiry: true}
	if details {
		t.memo.Warning = problemf(detailsDeferred, "only the name is reserved: its hosts and contacts are made when modify domain sets Status to production or hold")
	}
}

func (t *translation) confirm(name reserve.Name, status status) {
	d := t.readDelegation(nil)
	if t.memo.Expiry = true; status == held {
		d.Set = reserve.ClientHold
	}
	if len(d.newHosts) == 0 {
		t.do(reserve.Confirm{Name: name, Edits: d.Edits})
		return
	}
	// The name comes first, since a new host may lie under it, and its name servers last, since they must exist.
	servers := reserve.Edits{AddNS: d.AddNS}
	d.AddNS = nil
	t.do(reserve.Confirm{Name: name, Edits: d.Edits})
	t.do(d.newHosts...)
	t.do(reserve.Modify{Name: name, Edits: servers})
}

func (t *translation) modifyDomain() {
	name, status := t.domainName(), status("")
	if t.has("Status") {
		if status = t.status(); status == reserved {
			t.fail(badField, "only create domain sets Status to reserved")
		}
	}
	old := t.view.Domain(name)
	switch {
	case t.confirmed, old != nil && old.Holder == t.by && old.Phase == reserve.Reserved && status != "":
		t.inheritFromReservation(name)
		t.confirm(name, status)
		return
	case old == nil:
		t.fail(codes[reserve.NoSuchDomain], "%s is not registered", name)
		return
	}
	t.countersign.Domain = &name
	// An empty change goes first, so that the refusal is about the name, and not about a host or contact for it.
	if old.Holder != t.by || !old.IsLive() {
		t.do(reserve.Modify{Name: name})
	}
	d := t.readDelegation(old)
	switch status {
	case held:
		d.Set = reserve.ClientHold
	case production:
		d.Unset = reserve.ClientHold
	}
	t.do(d.newHosts...)
	t.do(reserve.Modify{Name: name, Edits: d.Edits})
}

// inheritFromReservation adds what the request that reserved a name said, where this one is silent.
func (t *translation) inheritFromReservation(name reserve.Name) {
	last := lastChange(t.view, name)
	if last == nil || last.Door != Door || last.By != t.by || !slices.Contains(last.Actions, "reserve") {
		return
	}
	first, err := reopen(&last.Request, t.seal)
	if err != nil {
		return // then the fields are missing, and the reply says so
	}
	groups := []string{"NS", "Organization"}
	for _, r := range roles {
		groups = append(groups, r.seat.prefix())
	}
	for _, group := range groups {
		if !t.hasAny(group) {
			t.unread = append(t.unread, slices.DeleteFunc(slices.Clone(first.fields), func(f payload.Field) bool { return !startsWith(f, group) })...)
		}
	}
}

// lastChange returns the last change to a name that was not the clock's, or nil.
func lastChange(view *reserve.View, name reserve.Name) *reserve.Change {
	for change := range view.History(name) {
		if change.By != reserve.Clock {
			return &change
		}
	}
	return nil
}

func (t *translation) removeDomain() { t.do(reserve.Delete{Name: t.subjectDomain()}) }

func (t *translation) renewDomain() {
	t.do(reserve.Renew{Name: t.subjectDomain()})
	t.memo.Expiry = true
}

func (t *translation) transferDomain() {
	t.subjectDomain()
	t.memo.Expiry, t.memo.Contacts = true, true
	t.claim()
}
