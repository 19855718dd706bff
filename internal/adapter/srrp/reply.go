package srrp

import (
	"fmt"

	"github.com/shared-tld/stld/reserve"
)

// code is a response code.
type code int

const (
	completed         code = 200
	serverError       code = 300
	unavailable       code = 301
	alreadyRegistered code = 400
	noDomain          code = 401
	noCluster         code = 402
	badAttribute      code = 403
	badValue          code = 404
	badExpiry         code = 405
	badHostCount      code = 406
	missingAttribute  code = 407
	notRemovable      code = 408
	blocked           code = 409
	noCredit          code = 410
	accessDenied      code = 411
	notAuthorized     code = 412
	badVersion        code = 413
)

var descriptions = map[code]string{
	completed:         "Command completed successfully",
	serverError:       "Internal server error",
	unavailable:       "Attribute temporarily unavailable",
	alreadyRegistered: "Domain already registered",
	noDomain:          "Domain not registered",
	noCluster:         "Cluster not registered",
	badAttribute:      "Invalid attribute",
	badValue:          "Invalid attribute value",
	badExpiry:         "Invalid expire date",
	badHostCount:      "Invalid number of name servers",
	missingAttribute:  "Mandatory attribute missing",
	notRemovable:      "Removal not permitted",
	blocked:           "Blocked domain",
	noCredit:          "Credit failure",
	accessDenied:      "Access denied",
	notAuthorized:     "Authorization failed",
	badVersion:        "Unsupported protocol version",
}

// refusalCodes makes a server error of what no SRRP command can cause.
var refusalCodes = map[reserve.Reason]code{
	reserve.NameTaken: alreadyRegistered, reserve.AlreadyYours: alreadyRegistered,
	reserve.NoSuchDomain: noDomain, reserve.OnlyReserved: noDomain, reserve.NoSuchCluster: noCluster,
	reserve.BadTerm: badExpiry, reserve.TermTooLong: badExpiry, reserve.BadHostCount: badHostCount,
	reserve.MissingGlue: missingAttribute, reserve.InUse: notRemovable, reserve.HostsInUse: notRemovable,
	reserve.Blocked: blocked, reserve.Protected: blocked, reserve.PriceNotAgreed: blocked,
	reserve.NoCredit: noCredit, reserve.WrongPassword: notAuthorized,

	reserve.BadName: badValue, reserve.NotOffered: badValue, reserve.NoParent: badValue, reserve.BadValue: badValue,
	reserve.AlreadySet: badValue, reserve.AddressTaken: badValue, reserve.AddressRestricted: badValue,

	reserve.NotHolder: accessDenied, reserve.NotAllowed: accessDenied, reserve.Locked: accessDenied, reserve.OnHold: accessDenied,
	reserve.BeingDeleted: accessDenied, reserve.TransferPending: accessDenied,

	reserve.NoSuchHost: serverError, reserve.NoSuchContact: serverError, reserve.NoSuchRegistrar: serverError,
	reserve.NoSuchMessage: serverError, reserve.Exists: serverError, reserve.NotRestorable: serverError, reserve.NotSet: serverError,
	reserve.BadRecord: serverError, reserve.BadHold: serverError, reserve.TooManyHolds: serverError, reserve.WrongExpiry: serverError,
	reserve.NoTransferPending: serverError, reserve.Conflict: serverError, reserve.NameNotInUse: serverError,
	reserve.NameInUse: serverError, reserve.RecordsMissing: serverError, reserve.RecordsInTheWay: serverError,
}

type pair struct {
	attribute attribute
	value     string
}

// reply is a response. The cause of a server's failure is only logged.
type reply struct {
	code  code
	pairs []pair
	cause error
	// logged is set for a refusal by the registry, which logs its own.
	logged bool
}

func success() *reply { return &reply{code: completed} }

func refuse(c code, format string, args ...any) *reply {
	return (&reply{code: c}).with(text, fmt.Sprintf(format, args...))
}

func failure(c code, cause error) *reply {
	r := refuse(c, "try again, and if this lasts tell the registry's operator")
	r.cause = cause
	return r
}

// with adds a line for each value.
func (r *reply) with(a attribute, values ...string) *reply {
	for _, value := range values {
		r.pairs = append(r.pairs, pair{a, value})
	}
	return r
}

// encode writes "?" for what is not printable in ISO-8859-1, so no value can end its line or the message.
func (r *reply) encode() []byte {
	out := fmt.Appendf(nil, "%d %s\r\n", r.code, descriptions[r.code])
	for _, p := range r.pairs {
		for _, c := range string(p.attribute) + "=" + p.value {
			if !isPrintable(c) {
				c = '?'
			}
			out = append(out, byte(c))
		}
		out = append(out, "\r\n"...)
	}
	return append(out, endOfMessage)
}
