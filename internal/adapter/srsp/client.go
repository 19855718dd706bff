package srsp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/payload"
	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/pgp"
	"github.com/shared-tld/stld/reserve"
)

// maxResponse holds the largest request, the longest result, and a mail's header.
const maxResponse = 4 * MaxRequest

// Response is an ack or a reply whose signature has verified.
type Response struct {
	// Message is the whole of it, which is worth keeping if it is a certificate.
	Message []byte
	Result  string

	fields  payload.Fields
	request *request // nil in an ack and in a short reply
}

// openResponse verifies a message against the registry's key.
func openResponse(message *pgpmime.Entity, registryKey []byte, now time.Time) (*Response, error) {
	signed, err := message.Open()
	if err != nil {
		return nil, err
	}
	if err := signed.Signature.Verify(registryKey, signed.Content.Raw, pgp.Modern, now); err != nil {
		return nil, fmt.Errorf("it is not signed by the registry: %w", err)
	}
	r, result := &Response{Message: message.Raw}, signed.Content
	if result.IsMixed() {
		var quoted *pgpmime.Entity
		if result, quoted, err = result.Halves(); err != nil {
			return nil, err
		}
		var failure *problem
		if r.request, failure = openRequest(quoted); failure != nil {
			return nil, failure
		}
	}
	r.Result, err = result.Text()
	r.fields, _ = payload.Parse(r.Result) // a long list of addresses passes a request's limits, and is not needed here
	return r, err
}

// IsCertificate reports whether the response is the proof of a transaction, which a replay can use.
func (r *Response) IsCertificate() bool { return r.request != nil && r.at() != 0 }

// Sequence returns the Resolver-Sequence.
func (r *Response) Sequence() reserve.Sequence {
	number, _ := strconv.ParseUint(r.fields.Value(sequenceField), 10, 64)
	return reserve.Sequence(number)
}

func (r *Response) at() reserve.Instant {
	number, _ := strconv.ParseInt(r.fields.Value(timeField), 10, 64)
	return reserve.Instant(number)
}

// Err is nil if the request succeeded.
func (r *Response) Err() error {
	if state := r.fields.Value(stateField); state != succeeded {
		return fmt.Errorf("request %s: %s %s", state, r.fields.Value("Error-Code"), r.fields.Value("Error-Text"))
	}
	return nil
}

// Exchange sends a signed request, and returns the reply once that has proved to be the registry's answer to it.
func Exchange(conn io.ReadWriter, message, registryKey []byte) (*Response, error) {
	entity, err := pgpmime.Parse(message)
	if err != nil {
		return nil, err
	}
	sent, failure := openRequest(entity)
	if failure != nil {
		return nil, failure
	}
	if _, err := conn.Write(message); err != nil {
		return nil, err
	}
	in := pgpmime.NewReader(conn, maxResponse)
	for range 2 {
		next, err := in.Next()
		if err != nil {
			return nil, fmt.Errorf("no reply: %w", err)
		}
		r, err := openResponse(next, registryKey, time.Now())
		switch {
		case err != nil:
			return nil, fmt.Errorf("the reply is refused: %w", err)
		case r.fields.Value(typeField) == "ack":
			continue
		case r.answers(sent):
			return r, nil
		}
		break
	}
	return nil, errors.New("the reply is not to this request")
}

func (r *Response) answers(sent *request) bool {
	switch {
	case r.request == nil:
		return r.fields.Value(typeField) == "reply" && r.Err() != nil
	case sent.kind() == statusRequest && r.IsCertificate():
		return r.request.transaction() == sent.transaction()
	case r.IsCertificate():
		return bytes.Equal(r.request.digest(), sent.digest()) // a repeat is answered with the request as it was first signed
	}
	return bytes.Equal(r.request.raw, sent.raw)
}
