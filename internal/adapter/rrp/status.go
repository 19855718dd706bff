package rrp

import (
	"strings"

	"github.com/shared-tld/stld/reserve"
)

// The statuses that follow from a name's state (RFC 2832, 6.1).
const (
	active       = "ACTIVE"
	deleteNotify = "REGISTRY-DELETE-NOTIFY"
)

var statuses = []struct {
	word       string
	status     reserve.Status
	registrars bool
}{
	{"REGISTRY-LOCK", reserve.ServerLock, false},
	{"REGISTRY-HOLD", reserve.ServerHold, false},
	{"REGISTRAR-HOLD", reserve.ClientHold, true},
	{"REGISTRAR-LOCK", reserve.ClientLock, true},
	{active, 0, false},
	{deleteNotify, 0, false},
}

// parseStatus reads a status that a registrar may set and lift.
func parseStatus(text string) (reserve.Status, *reply) {
	for _, s := range statuses {
		if strings.EqualFold(text, s.word) && s.registrars {
			return s.status, nil
		} else if strings.EqualFold(text, s.word) {
			return 0, refuse(finalAttribute, "only the registry sets and lifts %s", s.word)
		}
	}
	return 0, refuse(badValue, "a registrar's statuses are REGISTRAR-HOLD and REGISTRAR-LOCK")
}

// statusesOf shows any part of a lock as the lock, and a name that is being deleted as held by the registry.
func statusesOf(d *reserve.Domain, notify bool) (words []string) {
	has := d.Status
	if !d.IsLive() {
		has |= reserve.ServerHold
	}
	for _, s := range statuses {
		if has.Has(s.status) {
			words = append(words, s.word)
		}
	}
	if notify {
		return append(words, deleteNotify)
	} else if words == nil {
		return []string{active}
	}
	return words
}

// servesOthers reports whether a host under the name serves another name.
func servesOthers(view *reserve.View, d *reserve.Domain) bool {
	for host := range view.HostsUnder(d.Name) {
		for user := range view.DomainsUsing(host.Name) {
			if user.Name != d.Name {
				return true
			}
		}
	}
	return false
}
