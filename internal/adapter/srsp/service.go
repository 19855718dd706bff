// Package srsp is the Shared Registry System Protocol (draft-crispin-srs-00): requests that a registrar
// signs with PGP, over TCP or by mail, each answered with a certificate that the registry signs.
//
// A request becomes one update, whose receipt is kept for ever under the Transaction-ID. Every
// reply, the first too, is made from that receipt and the kept request, so a repeat gets the same bytes.
package srsp

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/internal/seal"
	"github.com/shared-tld/stld/reserve"
)

// Door is this protocol's name in the history.
const Door reserve.Door = "srsp"

// Service answers requests, however they travel.
type Service struct {
	Registry reserve.Registry
	// Signer has the registry's key.
	Signer *pgp.Signer
	// Seal hides the kept requests that hold a contact's secret.
	Seal *seal.Key
	Now  func() time.Time
	Log  *slog.Logger
}

// answer deals with a request. An error that is a [problem] says that the request is not authentic, and
// deserves no certificate. After any other error, the request may or may not have been carried out.
func (s *Service) answer(ctx context.Context, r *request) (reply *response, _ error) {
	var update reserve.Update
	err := s.Registry.Read(func(view *reserve.View) (err error) {
		now := view.Now().Time()
		if failure := r.authenticate(view.FindRegistrar(r.fields.Value("Registrar-Id")), unrevoked, now); failure != nil {
			return failure
		}
		receipt := view.Receipt(r.registrar.ID, r.transaction().receiptKey())
		if receipt == nil || !bytes.Equal(receipt.Digest, r.digest()) {
			if failure := checkAge(r.signed.Signature, maxAge, now); failure != nil {
				return failure
			}
		}
		switch {
		case r.transaction() == "":
			reply = r.passing(view, r.flaw, nil)
		case r.kind() == statusRequest:
			reply, err = s.status(view, r, receipt)
		case receipt != nil:
			reply, err = s.repeat(view, r, receipt)
		case r.kind() == queryRequest:
			reply = query(view, r)
		default:
			t := s.newTranslation(view, r, now)
			t.translate()
			update = s.update(r, t.operations, t.memo)
		}
		return err
	})
	if err != nil || reply != nil {
		return reply, err
	}
	if _, err := s.Registry.Submit(ctx, update); err != nil {
		return nil, err
	}
	err = s.Registry.Read(func(view *reserve.View) (err error) {
		receipt := view.Receipt(update.By, update.Once.Key)
		if receipt == nil {
			return errors.New("the receipt of a decided request is missing")
		}
		reply, err = s.repeat(view, r, receipt)
		return err
	})
	return reply, err
}

func (s *Service) update(r *request, operations []reserve.Operation, m memo) reserve.Update {
	u := reserve.Update{
		By: r.registrar.ID, Operations: operations, Seed: r.seed(),
		Evidence: reserve.Evidence{Door: Door, Key: r.key.Name, Raw: r.raw},
		Once:     reserve.Once{Key: r.transaction().receiptKey(), Digest: r.digest(), Answer: codec.Encode(m)},
	}
	if translators[r.kind()] != nil {
		u.Evidence.Command = string(r.kind())
	}
	if r.mayHoldSecret() {
		u.Evidence.Raw = append([]byte(sealedMark), s.Seal.Seal(r.raw)...)
	}
	if m.Failure != nil {
		u.Operations, u.Refusal = nil, &reserve.Refusal{Reason: reserve.BadValue, Text: m.Failure.Text}
	}
	return u
}

// sealedMark starts the evidence that is sealed. No request starts with a NUL.
const sealedMark = "\x00sealed:"

// reopen reads a request from the evidence of its update.
func reopen(kept *reserve.Request, key *seal.Key) (*request, error) {
	if kept == nil {
		return nil, errors.New("a kept request is missing")
	}
	raw, sealed := bytes.CutPrefix(kept.Raw, []byte(sealedMark))
	if sealed {
		var err error
		if raw, err = key.Open(raw); err != nil {
			return nil, err
		}
	}
	message, err := pgpmime.Parse(raw)
	if err != nil {
		return nil, err
	}
	r, failure := openRequest(message)
	if failure != nil {
		return nil, errors.New(failure.Text)
	}
	return r, nil
}

// Reverify checks the signature of a kept request against all the keys that its registrar has ever had, as of when it came.
func Reverify(kept reserve.Request, registrar *reserve.Registrar, key *seal.Key) error {
	r, err := reopen(&kept, key)
	if err != nil {
		return err
	}
	if failure := r.authenticate(registrar, everValid, kept.At.Time()); failure != nil {
		return failure
	}
	return nil
}
