package srsp

import (
	"fmt"

	"github.com/shared-tld/stld/reserve"
)

// code is an Error-Code: a digit for its severity, one for its category, and a number (2.4.1).
type code int

// The codes that are SRSP's own.
const (
	detailsDeferred code = 230001
	hostReused      code = 230002
	serverFailed    code = 390001

	badFraming code = 410001
	tooLarge   code = 410002

	badSyntax      code = 420001
	badVersion     code = 420002
	badRequestType code = 420003
	missingField   code = 420004
	strayField     code = 420005
	badField       code = 420006

	transactionReused code = 430101
	noSuchTransaction code = 430102
	tooManyResults    code = 430103
	badLink           code = 430104

	badSignature     code = 440001
	untimely         code = 440002
	noCountersign    code = 440003
	wrongCountersign code = 440004
)

// codes has a code for each of the registry's refusals. They are in certificates: never change one.
var codes = map[reserve.Reason]code{
	reserve.NameTaken: 430001, reserve.AlreadyYours: 430002, reserve.BadName: 430003, reserve.NotOffered: 430004,
	reserve.Protected: 430005, reserve.Blocked: 430006, reserve.NoSuchDomain: 430007, reserve.NoSuchHost: 430008,
	reserve.NoSuchContact: 430009, reserve.NoParent: 430010, reserve.Exists: 430011, reserve.OnlyReserved: 430012,
	reserve.Locked: 430013, reserve.OnHold: 430013, reserve.BeingDeleted: 430014, reserve.InUse: 430015, reserve.HostsInUse: 430015,
	reserve.AlreadySet: 430016, reserve.NotSet: 430017, reserve.BadValue: 430018, reserve.BadRecord: 430018,
	reserve.BadHostCount: 430019, reserve.MissingGlue: 430020, reserve.AddressTaken: 430021, reserve.AddressRestricted: 430021,
	reserve.BadHold: 430022, reserve.TooManyHolds: 430022, reserve.BadTerm: 430023, reserve.TermTooLong: 430023, reserve.WrongExpiry: 430023,
	reserve.NoCredit: 430024, reserve.PriceNotAgreed: 430025, reserve.TransferPending: 430026, reserve.Conflict: 330001,

	reserve.NoSuchRegistrar: badSignature, reserve.WrongPassword: wrongCountersign, reserve.NotHolder: 440005, reserve.NotAllowed: 440006,

	// No request of this protocol leads to these.
	reserve.NoSuchCluster: 490001, reserve.NoSuchMessage: 490001, reserve.NotRestorable: 490001, reserve.NoTransferPending: 490001,
	reserve.NameNotInUse: 490001, reserve.NameInUse: 490001, reserve.RecordsMissing: 490001, reserve.RecordsInTheWay: 490001,
}

// problem is an Error-Code with its Error-Text.
type problem struct {
	Code code   `cbor:"1,keyasint"`
	Text string `cbor:"2,keyasint"`
}

func (p *problem) Error() string { return p.Text }

func problemf(c code, format string, args ...any) *problem {
	return &problem{c, fmt.Sprintf(format, args...)}
}
