package epp

import "github.com/shared-tld/stld/reserve"

// code is a result code (RFC 5730, 3).
type code int

const (
	completed              code = 1000
	actionPending          code = 1001
	noMessages             code = 1300
	messageWaiting         code = 1301
	sessionEnded           code = 1500
	unknownCommand         code = 2000
	syntaxError            code = 2001
	useError               code = 2002
	parameterMissing       code = 2003
	valueRangeError        code = 2004
	valueSyntaxError       code = 2005
	unimplementedVersion   code = 2100
	unimplementedCommand   code = 2101
	unimplementedOption    code = 2102
	unimplementedExtension code = 2103
	billingFailure         code = 2104
	notTransferable        code = 2106
	authenticationError    code = 2200
	authorizationError     code = 2201
	wrongPassword          code = 2202
	pendingTransfer        code = 2300
	notPendingTransfer     code = 2301
	objectExists           code = 2302
	noSuchObject           code = 2303
	statusProhibits        code = 2304
	associationProhibits   code = 2305
	policyError            code = 2306
	unimplementedObject    code = 2307
	dataPolicyViolation    code = 2308
	commandFailed          code = 2400
	failedClosing          code = 2500
	authenticationClosing  code = 2501
	sessionLimitExceeded   code = 2502
)

var codeTexts = map[code]string{
	completed:              "Command completed successfully",
	actionPending:          "Command completed successfully; action pending",
	noMessages:             "Command completed successfully; no messages",
	messageWaiting:         "Command completed successfully; ack to dequeue",
	sessionEnded:           "Command completed successfully; ending session",
	unknownCommand:         "Unknown command",
	syntaxError:            "Command syntax error",
	useError:               "Command use error",
	parameterMissing:       "Required parameter missing",
	valueRangeError:        "Parameter value range error",
	valueSyntaxError:       "Parameter value syntax error",
	unimplementedVersion:   "Unimplemented protocol version",
	unimplementedCommand:   "Unimplemented command",
	unimplementedOption:    "Unimplemented option",
	unimplementedExtension: "Unimplemented extension",
	billingFailure:         "Billing failure",
	notTransferable:        "Object is not eligible for transfer",
	authenticationError:    "Authentication error",
	authorizationError:     "Authorization error",
	wrongPassword:          "Invalid authorization information",
	pendingTransfer:        "Object pending transfer",
	notPendingTransfer:     "Object not pending transfer",
	objectExists:           "Object exists",
	noSuchObject:           "Object does not exist",
	statusProhibits:        "Object status prohibits operation",
	associationProhibits:   "Object association prohibits operation",
	policyError:            "Parameter value policy error",
	unimplementedObject:    "Unimplemented object service",
	dataPolicyViolation:    "Data management policy violation",
	commandFailed:          "Command failed",
	failedClosing:          "Command failed; server closing connection",
	authenticationClosing:  "Authentication error; server closing connection",
	sessionLimitExceeded:   "Session limit exceeded; server closing connection",
}

// closes reports whether the server closes the connection after this code.
func (c code) closes() bool { return c/100%10 == 5 }

var resultCodes = map[reserve.Reason]code{
	reserve.NameTaken:         objectExists,
	reserve.AlreadyYours:      objectExists,
	reserve.Exists:            objectExists,
	reserve.NameInUse:         objectExists,
	reserve.RecordsInTheWay:   objectExists,
	reserve.NoSuchDomain:      noSuchObject,
	reserve.NoSuchHost:        noSuchObject,
	reserve.NoSuchContact:     noSuchObject,
	reserve.NoSuchCluster:     noSuchObject,
	reserve.NoSuchRegistrar:   noSuchObject,
	reserve.NoSuchMessage:     noSuchObject,
	reserve.NoParent:          noSuchObject,
	reserve.NameNotInUse:      noSuchObject,
	reserve.RecordsMissing:    noSuchObject,
	reserve.NotHolder:         authorizationError,
	reserve.NotAllowed:        authorizationError,
	reserve.WrongPassword:     wrongPassword,
	reserve.OnlyReserved:      statusProhibits,
	reserve.Locked:            statusProhibits,
	reserve.OnHold:            statusProhibits,
	reserve.BeingDeleted:      statusProhibits,
	reserve.NotRestorable:     statusProhibits,
	reserve.TransferPending:   statusProhibits,
	reserve.NoTransferPending: notPendingTransfer,
	reserve.InUse:             associationProhibits,
	reserve.HostsInUse:        associationProhibits,
	reserve.BadName:           valueSyntaxError,
	reserve.NotOffered:        policyError,
	reserve.Protected:         policyError,
	reserve.Blocked:           policyError,
	reserve.AlreadySet:        policyError,
	reserve.NotSet:            policyError,
	reserve.BadValue:          policyError,
	reserve.BadRecord:         policyError,
	reserve.BadHostCount:      policyError,
	reserve.MissingGlue:       policyError,
	reserve.AddressTaken:      policyError,
	reserve.AddressRestricted: policyError,
	reserve.BadHold:           policyError,
	reserve.TooManyHolds:      policyError,
	reserve.BadTerm:           policyError,
	reserve.TermTooLong:       policyError,
	reserve.WrongExpiry:       policyError,
	reserve.NoCredit:          billingFailure,
	reserve.PriceNotAgreed:    valueRangeError,
	reserve.Conflict:          commandFailed,
}

// codeFor is [resultCodes], but for the reasons whose code depends on the command.
func (c *command) codeFor(reason reserve.Reason) code {
	switch transfers := c.verb.Name == "transfer"; {
	case transfers && reason == reserve.TransferPending:
		return pendingTransfer
	case transfers && reason == reserve.AlreadyYours:
		return notTransferable
	case reason == reserve.PriceNotAgreed && c.extensions[feeNS.URI] == nil:
		return parameterMissing // RFC 8748, 4
	}
	return resultCodes[reason]
}
