package reserve

import "fmt"

// Reason is why an update was refused. Each adapter maps every reason onto a code of its own.
type Reason string

// The reasons, which are stored in receipts: never change one's text.
const (
	NameTaken         Reason = "name-taken"    // by another registrar
	AlreadyYours      Reason = "already-yours" // taken by the caller
	BadName           Reason = "bad-name"      // not a valid label or host name
	NotOffered        Reason = "not-offered"   // outside the zones, or at a level that is not open
	Protected         Reason = "protected"     // the operator's, or above or below something taken
	Blocked           Reason = "blocked"       // on the blocked list
	NoSuchDomain      Reason = "no-such-domain"
	NoSuchHost        Reason = "no-such-host"
	NoSuchContact     Reason = "no-such-contact"
	NoSuchCluster     Reason = "no-such-cluster"
	NoSuchRegistrar   Reason = "no-such-registrar"
	NoSuchMessage     Reason = "no-such-message"
	NoParent          Reason = "no-parent"     // a host under a name that is not registered
	Exists            Reason = "exists"        // a host, contact, handle, key or registrar is there already
	NotHolder         Reason = "not-holder"    // the object is another registrar's
	NotAllowed        Reason = "not-allowed"   // the operator's alone, or the registrar is suspended
	OnlyReserved      Reason = "only-reserved" // the name must be confirmed first
	Locked            Reason = "locked"        // a status forbids it
	OnHold            Reason = "on-hold"       // see [Require]
	BeingDeleted      Reason = "being-deleted" // in redemption or pending delete
	NotRestorable     Reason = "not-restorable"
	InUse             Reason = "in-use"       // a host, contact or cluster that something uses
	HostsInUse        Reason = "hosts-in-use" // a name whose hosts serve other names
	AlreadySet        Reason = "already-set"  // adding what is there
	NotSet            Reason = "not-set"      // removing what is not there
	BadValue          Reason = "bad-value"
	BadRecord         Reason = "bad-record"     // a wrong type, or a bad DS
	BadHostCount      Reason = "bad-host-count" // too few or too many name servers
	MissingGlue       Reason = "missing-glue"
	AddressTaken      Reason = "address-taken"      // see [Policy.UniqueAddresses]
	AddressRestricted Reason = "address-restricted" // see [Policy.PublicAddresses]
	BadHold           Reason = "bad-hold"           // a reservation too short or too long
	TooManyHolds      Reason = "too-many-holds"     // open or chained reservations
	BadTerm           Reason = "bad-term"           // not a term, or an expiry that would move earlier
	TermTooLong       Reason = "term-too-long"
	WrongExpiry       Reason = "wrong-expiry" // a renewal names another date than the present one
	NoCredit          Reason = "no-credit"
	PriceNotAgreed    Reason = "price-not-agreed"
	WrongPassword     Reason = "wrong-password"
	TransferPending   Reason = "transfer-pending"
	NoTransferPending Reason = "no-transfer-pending"
	Conflict          Reason = "conflict"        // a transaction ID with other content, or a note changed meanwhile
	NameNotInUse      Reason = "name-not-in-use" // this and the next three are RFC 2136's prerequisites
	NameInUse         Reason = "name-in-use"
	RecordsMissing    Reason = "records-missing"
	RecordsInTheWay   Reason = "records-in-the-way"
)

// Reasons lists every reason, so that an adapter can test its table.
func Reasons() []Reason {
	return []Reason{
		NameTaken, AlreadyYours, BadName, NotOffered, Protected, Blocked, NoSuchDomain, NoSuchHost, NoSuchContact,
		NoSuchCluster, NoSuchRegistrar, NoSuchMessage, NoParent, Exists, NotHolder, NotAllowed, OnlyReserved, Locked,
		OnHold, BeingDeleted, NotRestorable, InUse, HostsInUse, AlreadySet, NotSet, BadValue, BadRecord, BadHostCount,
		MissingGlue, AddressTaken, AddressRestricted, BadHold, TooManyHolds, BadTerm, TermTooLong, WrongExpiry, NoCredit,
		PriceNotAgreed, WrongPassword, TransferPending, NoTransferPending, Conflict, NameNotInUse, NameInUse,
		RecordsMissing, RecordsInTheWay,
	}
}

// Refusal is a reason, and the same in words for a person.
type Refusal struct {
	Reason Reason `cbor:"1,keyasint"`
	Text   string `cbor:"2,keyasint"`
}

func (r *Refusal) Error() string { return r.Text }

func refuse(reason Reason, format string, args ...any) *Refusal {
	return &Refusal{reason, fmt.Sprintf(format, args...)}
}

// firstOf returns the first refusal among checks that have all been made.
func firstOf(refusals ...*Refusal) *Refusal {
	for _, refusal := range refusals {
		if refusal != nil {
			return refusal
		}
	}
	return nil
}
