package rrp

import "github.com/shared-tld/stld/reserve"

// code is a response code (RFC 2832, 5.1; RFC 3632, 2.1).
type code int

const (
	completed         code = 200
	domainAvailable   code = 210
	domainTaken       code = 211
	hostAvailable     code = 212
	hostTaken         code = 213
	goodbye           code = 220
	failedClosing     code = 420
	tryAgain          code = 421
	badCommand        code = 500
	badOption         code = 501
	badEntity         code = 502
	badAttribute      code = 503
	missingAttribute  code = 504
	badSyntax         code = 505
	badOptionValue    code = 506
	badFormat         code = 507
	missingEntity     code = 508
	missingOption     code = 509
	badEncoding       code = 510
	reconnect         code = 520
	tooManySessions   code = 521
	notAuthenticated  code = 530
	notAuthorized     code = 531
	hostInUse         code = 532
	hostsInUse        code = 533
	noTransfer        code = 534
	restrictedAddress code = 535
	alreadyRequested  code = 536
	notUnique         code = 540
	badValue          code = 541
	badOldValue       code = 542
	finalAttribute    code = 543
	onHold            code = 544
	notFound          code = 545
	noCredit          code = 546
	badSequence       code = 547
	notRenewable      code = 548
	failed            code = 549
	noParent          code = 550
	parentStatus      code = 551
	domainStatus      code = 552
	transferPending   code = 553
	alreadyRegistered code = 554
	alreadyRenewed    code = 555
	termTooLong       code = 556
	hostLocked        code = 557
)

var descriptions = map[code]string{
	completed:         "Command completed successfully",
	domainAvailable:   "Domain name available",
	domainTaken:       "Domain name not available",
	hostAvailable:     "Name server available",
	hostTaken:         "Name server not available",
	goodbye:           "Command completed successfully. Server closing connection",
	failedClosing:     "Command failed due to server error. Server closing connection",
	tryAgain:          "Command failed due to server error. Client should try again",
	badCommand:        "Invalid command name",
	badOption:         "Invalid command option",
	badEntity:         "Invalid entity value",
	badAttribute:      "Invalid attribute name",
	missingAttribute:  "Missing required attribute",
	badSyntax:         "Invalid attribute value syntax",
	badOptionValue:    "Invalid option value",
	badFormat:         "Invalid command format",
	missingEntity:     "Missing required entity",
	missingOption:     "Missing command option",
	badEncoding:       "Invalid encoding",
	reconnect:         "Server closing connection. Client should try opening new connection",
	tooManySessions:   "Too many sessions open. Server closing connection",
	notAuthenticated:  "Authentication failed",
	notAuthorized:     "Authorization failed",
	hostInUse:         "Domain names linked with name server",
	hostsInUse:        "Domain name has active name servers",
	noTransfer:        "Domain name has not been flagged for transfer",
	restrictedAddress: "Restricted IP address",
	alreadyRequested:  "Domain already flagged for transfer",
	notUnique:         "Attribute value is not unique",
	badValue:          "Invalid attribute value",
	badOldValue:       "Invalid old value for an attribute",
	finalAttribute:    "Final or implicit attribute cannot be updated",
	onHold:            "Entity on hold",
	notFound:          "Entity reference not found",
	noCredit:          "Credit limit exceeded",
	badSequence:       "Invalid command sequence",
	notRenewable:      "Domain is not up for renewal",
	failed:            "Command failed",
	noParent:          "Parent domain not registered",
	parentStatus:      "Parent domain status does not allow for operation",
	domainStatus:      "Domain status does not allow for operation",
	transferPending:   "Operation not allowed. Domain pending transfer",
	alreadyRegistered: "Domain already registered",
	alreadyRenewed:    "Domain already renewed",
	termTooLong:       "Maximum registration period exceeded",
	hostLocked:        "Name server locked",
}

// codes gives refusals their codes.
type codes map[reserve.Reason]code

// refusalCodes holds unless a command has a code of its own for a reason. What no RRP command can cause is a plain failure.
var refusalCodes = codes{
	reserve.NameTaken: notUnique, reserve.Exists: notUnique, reserve.AlreadySet: notUnique, reserve.AddressTaken: notUnique,
	reserve.AlreadyYours: alreadyRegistered, reserve.NotSet: badOldValue, reserve.AddressRestricted: restrictedAddress,

	reserve.BadName: badValue, reserve.NotOffered: badValue, reserve.Blocked: badValue, reserve.BadValue: badValue,
	reserve.BadHostCount: badValue, reserve.MissingGlue: badValue, reserve.BadTerm: badValue, reserve.TermTooLong: badValue,
	reserve.WrongExpiry: badValue, reserve.PriceNotAgreed: badValue,

	reserve.NoSuchDomain: notFound, reserve.NoSuchHost: notFound, reserve.NoParent: notFound, reserve.OnlyReserved: notFound,
	reserve.NotHolder: notAuthorized, reserve.NotAllowed: notAuthorized, reserve.Protected: notAuthorized,
	reserve.Locked: domainStatus, reserve.BeingDeleted: domainStatus, reserve.OnHold: onHold,
	reserve.InUse: hostInUse, reserve.HostsInUse: hostsInUse, reserve.NoCredit: noCredit,
	reserve.TransferPending: transferPending, reserve.NoTransferPending: noTransfer,

	reserve.NoSuchContact: failed, reserve.NoSuchCluster: failed, reserve.NoSuchRegistrar: failed, reserve.NoSuchMessage: failed,
	reserve.NotRestorable: failed, reserve.BadRecord: failed, reserve.BadHold: failed, reserve.TooManyHolds: failed,
	reserve.WrongPassword: failed, reserve.Conflict: failed, reserve.NameNotInUse: failed, reserve.NameInUse: failed,
	reserve.RecordsMissing: failed, reserve.RecordsInTheWay: failed,
}
