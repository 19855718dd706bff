package reserve

import (
	"bytes"
	"iter"

	"github.com/shared-tld/stld/internal/codec"
)

// Receipt is the remembered outcome of a request: see [Once].
type Receipt struct {
	Key     []byte  `cbor:"1,keyasint,omitempty"`
	Digest  []byte  `cbor:"2,keyasint,omitempty"`
	Outcome Outcome `cbor:"3,keyasint"`
	Answer  []byte  `cbor:"4,keyasint,omitempty"`
}

func (o Once) key(by RegistrarID) key {
	if o.Until == 0 {
		return append(keptTable.key().registrar(by), o.Key...)
	}
	return append(receiptTable.key().time(o.Until), o.Key...)
}

// Receipt returns the receipt that is kept under a key of the registrar's choice.
func (v *View) Receipt(by RegistrarID, chosen []byte) *Receipt {
	return get[Receipt](v, Once{Key: chosen}.key(by))
}

// Receipts yields a registrar's kept receipts whose keys start alike, in the order of their keys.
func (v *View) Receipts(by RegistrarID, start []byte) iter.Seq[*Receipt] {
	prefix := Once{Key: start}.key(by)
	return each[Receipt](v, prefix, prefix)
}

// recall returns the outcome of a request that has come before.
func (r *Round) recall(u Update) (Outcome, bool) {
	if u.Once.Key == nil {
		return Outcome{}, false
	}
	if u.Once.Until != 0 && u.Once.Until < r.now {
		return Outcome{At: r.now, Refusal: refuse(Conflict, "the request's signature is too old")}, true
	}
	receipt := get[Receipt](r.View, u.Once.key(u.By))
	switch {
	case receipt == nil:
		return Outcome{}, false
	case !bytes.Equal(receipt.Digest, u.Once.Digest):
		return Outcome{At: r.now, Refusal: refuse(Conflict, "that transaction ID was used for another request")}, true
	}
	receipt.Outcome.Repeated = true
	return receipt.Outcome, true
}

func (r *Round) remember(u Update, outcome Outcome) {
	receipt := Receipt{Key: u.Once.Key, Digest: u.Once.Digest, Outcome: outcome, Answer: u.Once.Answer}
	if u.Once.Until != 0 {
		receipt.Key, receipt.Answer, receipt.Outcome = nil, nil, Outcome{Refusal: outcome.Refusal}
	}
	r.draft.put(u.Once.key(u.By), codec.Encode(receipt))
}
