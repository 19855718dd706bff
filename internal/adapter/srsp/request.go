package srsp

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/reserve"
)

// MaxRequest bounds a request with its signatures (2.1.3).
const MaxRequest = 65536

// How old a signature may be. Mail may take days, and a contact signs before its registrar does.
const (
	maxAge        = 5 * 24 * time.Hour
	maxCounterAge = 30 * 24 * time.Hour
	maxAhead      = 10 * time.Minute
)

// genericFields come first in a request, in this order (2.2.1).
var genericFields = []string{"Payload-Version", "Registrar-Id", "Transaction-ID", "Request-Type"}

// request is a signed message, taken apart.
type request struct {
	raw []byte
	// signed is the registrar's signature, and countersigned, unless it is nil, a contact's inside that.
	signed, countersigned *pgpmime.Signed
	text                  string
	fields                payload.Fields
	// flaw is what is wrong with the payload as a whole, if anything.
	flaw *problem

	// registrar and key are set once the signature has verified.
	registrar *reserve.Registrar
	key       reserve.Credential
}

// openRequest goes two signatures deep and no deeper, whatever the message nests.
func openRequest(message *pgpmime.Entity) (*request, *problem) {
	if len(message.Raw) > MaxRequest {
		return nil, problemf(tooLarge, "a request has at most %d bytes", MaxRequest)
	}
	signed, err := message.Open()
	if err != nil {
		return nil, &problem{badFraming, err.Error()}
	}
	r, content := &request{raw: message.Raw, signed: signed}, signed.Content
	if content.IsSigned() {
		if r.countersigned, err = content.Open(); err != nil {
			return nil, &problem{badFraming, err.Error()}
		}
		content = r.countersigned.Content
	}
	if r.text, err = content.Text(); err != nil {
		return nil, &problem{badFraming, err.Error()}
	}
	if r.fields, err = payload.Parse(r.text); err != nil {
		r.flaw = &problem{badSyntax, err.Error()}
	} else {
		r.flaw = r.checkGeneric()
	}
	return r, nil
}

func (r *request) checkGeneric() *problem {
	for i, keyword := range genericFields {
		if i >= len(r.fields) || !strings.EqualFold(r.fields[i].Keyword, keyword) {
			return problemf(badSyntax, "a payload starts with %s, in that order", strings.Join(genericFields, ", "))
		}
	}
	switch {
	case r.fields[0].Value != "1.0":
		return problemf(badVersion, "Payload-Version must be 1.0")
	case r.transaction() == "":
		return problemf(badField, "Transaction-ID is one printable word")
	}
	return nil
}

// transactionID is a registrar's own name for a request.
type transactionID string

// transaction is empty if the request has no valid ID.
func (r *request) transaction() transactionID {
	if id := r.fields.Value("Transaction-ID"); payload.IsWord(id) {
		return transactionID(id)
	}
	return ""
}

// receiptKey keeps these IDs apart from those of other doors.
func (id transactionID) receiptKey() []byte { return []byte("srsp " + id) }

// requestType is a Request-Type in lower case, with one space.
type requestType string

const (
	statusRequest requestType = "status"
	queryRequest  requestType = "query"
)

func (r *request) kind() requestType {
	return requestType(strings.Join(strings.Fields(strings.ToLower(r.fields.Value("Request-Type"))), " "))
}

// digest is the same for the same fields, however they are spaced and however often they are signed.
func (r *request) digest() []byte {
	hash := sha256.New()
	for _, field := range r.fields {
		fmt.Fprintf(hash, "%q %q\n", strings.ToLower(field.Keyword), field.Value)
	}
	if r.flaw != nil {
		fmt.Fprint(hash, r.text) // not all of it became fields
	}
	return hash.Sum(nil)
}

// seed covers the signature, so nobody can foresee the handles and take them first.
func (r *request) seed() reserve.Seed {
	sum := sha256.Sum256(r.raw)
	return sum[:]
}

// mayHoldSecret errs towards yes.
func (r *request) mayHoldSecret() bool {
	return r.flaw != nil || slices.ContainsFunc(r.fields, func(f payload.Field) bool {
		return strings.Contains(strings.ToLower(f.Keyword), "key") && !strings.HasPrefix(strings.TrimSpace(f.Value), "-----BEGIN PGP PUBLIC")
	})
}

// authenticate finds the registrar's key that signed the request, among those that may be used, as of a moment.
func (r *request) authenticate(registrar *reserve.Registrar, usable func(reserve.Credential) bool, at time.Time) *problem {
	if r.fields.Value("Registrar-Id") == "" && r.flaw != nil {
		return r.flaw
	}
	failure := problemf(badSignature, "key %016X is not an enabled key of that registrar", r.signed.Signature.KeyID)
	if registrar == nil {
		return failure
	}
	for _, key := range registrar.Credentials {
		if key.Kind != reserve.PGPMasterKey && key.Kind != reserve.PGPAgentKey || !usable(key) {
			continue
		}
		if err := r.signed.Signature.Verify(key.Public, r.signed.Content.Raw, pgp.Strength(key.Legacy), at); err == nil {
			r.registrar, r.key = registrar, key
			return nil
		} else if !errors.Is(err, pgp.ErrOtherKey) {
			failure = &problem{badSignature, err.Error()}
		}
	}
	return failure
}

func unrevoked(key reserve.Credential) bool { return key.Revoked == 0 }

// everValid serves for requests that the registry is known to have taken.
func everValid(reserve.Credential) bool { return true }

func checkAge(signature *pgp.Signature, limit time.Duration, now time.Time) *problem {
	switch age := now.Sub(signature.Created); {
	case age > limit:
		return problemf(untimely, "the signature is more than %.0f days old: sign again", limit.Hours()/24)
	case age < -maxAhead:
		return problemf(untimely, "the signature is dated in the future: check your clock")
	}
	return nil
}
