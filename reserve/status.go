package reserve

import (
	"encoding/json"
	"strings"
)

// Status is a set of holds and locks, with EPP's meaning (RFC 5731, 2.3).
// A registrar sets the Client ones, and only the operator the Server ones.
type Status uint16

// The statuses. Their values are stored.
const (
	ClientHold Status = 1 << iota
	ClientDeleteProhibited
	ClientRenewProhibited
	ClientTransferProhibited
	ClientUpdateProhibited
	ServerHold
	ServerDeleteProhibited
	ServerRenewProhibited
	ServerTransferProhibited
	ServerUpdateProhibited

	// ClientLock and ServerLock are what the older protocols call a lock.
	ClientLock = ClientDeleteProhibited | ClientTransferProhibited | ClientUpdateProhibited
	ServerLock = ServerDeleteProhibited | ServerTransferProhibited | ServerUpdateProhibited
	// AnyHold keeps a name's delegation out of DNS.
	AnyHold = ClientHold | ServerHold

	clientStatuses = ClientHold | ClientLock | ClientRenewProhibited
	noDelete       = ClientDeleteProhibited | ServerDeleteProhibited
	noRenew        = ClientRenewProhibited | ServerRenewProhibited
	noTransfer     = ClientTransferProhibited | ServerTransferProhibited
	noUpdate       = ClientUpdateProhibited | ServerUpdateProhibited
)

var statusNames = []string{
	"clientHold", "clientDeleteProhibited", "clientRenewProhibited", "clientTransferProhibited", "clientUpdateProhibited",
	"serverHold", "serverDeleteProhibited", "serverRenewProhibited", "serverTransferProhibited", "serverUpdateProhibited",
}

// ParseStatus reads one status by its name in EPP, in any case.
func ParseStatus(name string) (Status, bool) {
	for i, known := range statusNames {
		if strings.EqualFold(name, known) {
			return 1 << i, true
		}
	}
	return 0, false
}

// Has reports whether s has any of others.
func (s Status) Has(others Status) bool { return s&others != 0 }

// Names returns EPP's names for the statuses in s.
func (s Status) Names() []string {
	names := []string{}
	for i, name := range statusNames {
		if s.Has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

func (s Status) String() string { return strings.Join(s.Names(), ", ") }

// MarshalJSON returns the list of names.
func (s Status) MarshalJSON() ([]byte, error) { return json.Marshal(s.Names()) }

// forbids refuses if the object, named what, has one of the statuses.
func (c *change) forbids(what string, has, locks Status) *Refusal {
	if has.Has(locks) && !c.privileged() {
		return refuse(Locked, "%s is locked: %s", what, has&locks)
	}
	return nil
}

// restatus sets and clears statuses for a modification. One that edits anything
// else needs the object unlocked, or unlocks it in the same step.
func (c *change) restatus(what string, status *Status, set, unset Status, edits bool) *Refusal {
	if (set|unset)&^clientStatuses != 0 && !c.privileged() {
		return refuse(NotAllowed, "only the registry's operator sets and lifts %s", (set|unset)&^clientStatuses)
	}
	after := *status&^unset | set
	if edits || after != *status {
		if refusal := c.forbids(what, *status&^(unset&ClientUpdateProhibited), noUpdate); refusal != nil {
			return refusal
		}
	}
	*status = after
	return nil
}
