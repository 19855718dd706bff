package srsp

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/reserve"
)

// The keywords and values that a reply's reader looks for. Only the reply to a kept transaction has a timeField.
const (
	typeField     = "Response-Type"
	sequenceField = "Resolver-Sequence"
	stateField    = "Request-State"
	timeField     = "Resolver-Time"
	expiryField   = "Expiration-Date"

	succeeded = "succeeded"
	failed    = "failed"
	pending   = "pending"
)

// memo is what the reply needs beside the outcome. It is kept in the receipt.
type memo struct {
	// Failure is set if the request never became operations, and Warning goes with success.
	Failure *problem       `cbor:"1,keyasint,omitempty"`
	Warning *problem       `cbor:"2,keyasint,omitempty"`
	Fields  payload.Fields `cbor:"3,keyasint,omitempty"`
	// Expiry and Contacts add those of the object that the last operation left.
	Expiry   bool `cbor:"4,keyasint,omitempty"`
	Contacts bool `cbor:"5,keyasint,omitempty"`
	// Verbatim, in a replayed transaction, is the whole result as its certificate has it.
	Verbatim string `cbor:"6,keyasint,omitempty"`
}

// response is a reply before it is signed.
type response struct {
	result string
	// request is the one that the result is about. A short reply has none (2.3.1.1).
	request *request
	at      reserve.Instant
}

// head returns the fields that start every response (2.3.1). The request may be nil.
func (r *request) head(responseType string) (fields payload.Fields) {
	if r != nil {
		if id := r.fields.Value("Registrar-Id"); id != "" {
			fields.Add("Registrar-ID", oneLine(id))
		}
		if id := r.transaction(); id != "" {
			fields.Add("Transaction-ID", string(id))
		}
	}
	fields.Add(typeField, responseType)
	return fields
}

func (r *request) result(sequence reserve.Sequence, state string, p *problem, more payload.Fields) string {
	fields := r.head("reply")
	fields.Add(sequenceField, fmt.Sprint(sequence))
	if fields.Add(stateField, state); p != nil {
		fields.Add("Error-Code", fmt.Sprint(p.Code))
		fields.Add("Error-Text", oneLine(p.Text))
	}
	return append(fields, more...).String()
}

// oneLine makes any text fit a field.
func oneLine(text string) string {
	return clip(strings.Join(strings.Fields(text), " "))
}

func clip(text string) string {
	text = payload.ASCII(text)
	return text[:min(len(text), payload.MaxValue)]
}

// passing is the reply to a request that is not kept. It bears the number of the last update before it.
func (r *request) passing(view *reserve.View, failure *problem, fields payload.Fields) *response {
	state := succeeded
	if failure != nil {
		state = failed
	}
	return &response{r.result(view.Sequence(), state, failure, fields), r, view.Now()}
}

// repeat answers a request whose Transaction-ID has a receipt.
func (s *Service) repeat(view *reserve.View, r *request, receipt *reserve.Receipt) (*response, error) {
	if !bytes.Equal(receipt.Digest, r.digest()) {
		return r.passing(view, problemf(transactionReused, "that Transaction-ID was used for another request"), nil), nil
	}
	return s.stored(view, receipt)
}

func (s *Service) stored(view *reserve.View, receipt *reserve.Receipt) (*response, error) {
	first, err := reopen(view.Request(receipt.Outcome.Sequence), s.Seal)
	if err != nil {
		return nil, err
	}
	m, err := codec.Decode[memo](receipt.Answer)
	if err != nil {
		return nil, err
	}
	return &response{cmp.Or(m.Verbatim, m.result(first, receipt.Outcome)), first, receipt.Outcome.At}, nil
}

func (m *memo) result(r *request, outcome reserve.Outcome) string {
	decided := payload.Field{Keyword: timeField, Value: fmt.Sprint(int64(outcome.At))}
	if refusal := outcome.Refusal; refusal != nil {
		return r.result(outcome.Sequence, failed, cmp.Or(m.Failure, &problem{codes[refusal.Reason], refusal.Text}), payload.Fields{decided})
	}
	fields, last := slices.Clone(m.Fields), reserve.Result{}
	if len(outcome.Results) > 0 {
		last = outcome.Results[len(outcome.Results)-1]
	}
	if m.Contacts && last.Host != nil {
		fields.Add("Contact-Handle", shown(contactIn(last.Host.Contacts, reserve.Tech)))
	} else if m.Contacts && last.Domain != nil {
		fields = append(fields, contactFields(last.Domain)...)
	}
	if m.Expiry && last.Domain != nil {
		fields.Add(expiryField, payload.Date(last.Domain.Expires.Time()))
	}
	return r.result(outcome.Sequence, succeeded, m.Warning, append(fields, decided))
}

// sign returns the messages of a response: an ack and a certificate (1.1.5.2), or a short reply alone.
func (s *Service) sign(reply *response) ([][]byte, error) {
	contents := [][]byte{pgpmime.Plain(reply.result)}
	if reply.request != nil {
		fields, _ := payload.Parse(reply.result) // we wrote it
		ack := reply.request.head("ack")
		ack.Add(sequenceField, fields.Value(sequenceField))
		contents = [][]byte{pgpmime.Plain(ack.String()), pgpmime.Mixed(contents[0], reply.request.raw)}
	}
	for i, content := range contents {
		var err error
		if contents[i], err = pgpmime.Sign(content, s.Signer, reply.at.Time()); err != nil {
			return nil, err
		}
	}
	return contents, nil
}
