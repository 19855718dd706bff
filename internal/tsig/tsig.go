// Package tsig verifies and makes TSIG signatures (RFC 8945) on messages as they are on the wire.
package tsig

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash"
	"time"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/wire"
)

// MaxFudge is the most that a sender's fudge counts for.
const MaxFudge = 300

// hmacSHA256 is the one algorithm that our keys have.
var hmacSHA256 = dnsname.MustParse(dns.HmacSHA256)

// ErrMalformed reports a TSIG that deserves FORMERR.
var ErrMalformed = errors.New("the TSIG record is malformed")

// Exchange is one signed request and its replies.
type Exchange struct {
	// Key is the name that the request gives, and Failure the TSIG error, if it did not verify.
	Key     dnsname.Name
	Failure uint16
	// MAC is the request's and, later, the last reply's.
	MAC []byte

	algorithm  dnsname.Name
	signed     uint64
	fudge      uint16
	originalID uint16
	failure    uint16 // as the request has it
	other      []byte
	hash       hash.Hash
	replies    int
}

// Read reads the TSIG that closes a request.
func Read(r *wire.Request) (*Exchange, error) {
	key, fixed, ok := wire.ReadName(r.Raw, r.Signature)
	if !ok || binary.BigEndian.Uint16(r.Raw[fixed+2:]) != dns.ClassANY || binary.BigEndian.Uint32(r.Raw[fixed+4:]) != 0 {
		return nil, ErrMalformed
	}
	algorithm, at, ok := wire.ReadName(r.Raw, fixed+wire.FixedSize)
	if !ok || len(r.Raw)-at < 16 {
		return nil, ErrMalformed
	}
	data := r.Raw[at:]
	size := int(binary.BigEndian.Uint16(data[8:]))
	if len(data) < 16+size || len(data) != 16+size+int(binary.BigEndian.Uint16(data[14+size:])) {
		return nil, ErrMalformed
	}
	if algorithm == hmacSHA256 && (size > sha256.Size || size < sha256.Size/2) {
		return nil, ErrMalformed
	}
	return &Exchange{
		Key: key, MAC: append([]byte(nil), data[10:10+size]...), algorithm: algorithm,
		signed: binary.BigEndian.Uint64(data) >> 16, fudge: binary.BigEndian.Uint16(data[6:]),
		originalID: binary.BigEndian.Uint16(data[10+size:]), failure: binary.BigEndian.Uint16(data[12+size:]), other: data[16+size:],
	}, nil
}

// Verify checks the request in the order of section 5.2, and sets Failure. A nil secret is an unknown key.
func (e *Exchange) Verify(r *wire.Request, secret []byte, now time.Time) {
	if len(secret) == 0 || e.algorithm != hmacSHA256 {
		e.Failure = dns.RcodeBadKey
		return
	}
	header := wire.Header(append(make([]byte, 0, 128), r.Raw[:wire.HeaderSize]...))
	binary.BigEndian.PutUint16(header, e.originalID)
	header.AddCount(wire.Additional, -1)
	e.hash = hmac.New(sha256.New, secret)
	e.hash.Write(header)
	e.hash.Write(r.Raw[wire.HeaderSize:r.Signature])
	e.hash.Write(e.appendVariables(header[:0], e.signed, e.failure, e.other))
	switch age := now.Unix() - int64(e.signed); {
	case !hmac.Equal(e.MAC, e.hash.Sum(header[:0])[:len(e.MAC)]):
		e.Failure, e.hash = dns.RcodeBadSig, nil
	case max(age, -age) > int64(min(e.fudge, MaxFudge)):
		e.Failure = dns.RcodeBadTime
	case len(e.MAC) < sha256.Size:
		e.Failure = dns.RcodeBadTrunc
	}
}

// Until returns when the request stops being accepted.
func (e *Exchange) Until() time.Time {
	return time.Unix(int64(e.signed)+int64(min(e.fudge, MaxFudge))+1, 0)
}

func (e *Exchange) appendTimers(dst []byte, signed uint64) []byte {
	return binary.BigEndian.AppendUint64(dst, signed<<16|uint64(e.fudge))
}

func appendSized(dst, data []byte) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(len(data))), data...)
}

var classAndTTL = []byte{0, dns.ClassANY, 0, 0, 0, 0}

func (e *Exchange) appendVariables(dst []byte, signed uint64, failure uint16, other []byte) []byte {
	dst = e.algorithm.AppendWire(append(e.Key.AppendWire(dst), classAndTTL...))
	return appendSized(binary.BigEndian.AppendUint16(e.appendTimers(dst, signed), failure), other)
}

// Size returns the most that [Exchange.Sign] adds to a message.
func (e *Exchange) Size() int {
	return len(e.Key.Key()) + len(e.algorithm.Key()) + 2 + wire.FixedSize + 16 + sha256.Size + 6
}

// Sign appends the TSIG to the next reply. After a bad key or MAC it is left unsigned,
// but keeps the request's time, or nsupdate would blame the clock.
func (e *Exchange) Sign(reply wire.Header, now time.Time) wire.Header {
	signed, other := uint64(now.Unix()), []byte(nil)
	if e.Failure == dns.RcodeBadTime {
		other = binary.BigEndian.AppendUint64(nil, signed)[2:]
	}
	if e.Failure != 0 {
		signed = e.signed
	}
	previous := e.MAC
	if e.MAC = nil; e.hash != nil {
		e.hash.Reset()
		scratch := appendSized(make([]byte, 0, 128), previous)
		e.hash.Write(binary.BigEndian.AppendUint16(scratch, e.originalID))
		e.hash.Write(reply[2:])
		if e.replies++; e.replies == 1 {
			e.hash.Write(e.appendVariables(scratch[:0], signed, e.Failure, other))
		} else {
			e.hash.Write(e.appendTimers(scratch[:0], signed))
		}
		e.MAC = e.hash.Sum(scratch[:0])
	}
	reply = append(append(e.Key.AppendWire(reply), 0, byte(wire.TSIG)), classAndTTL...)
	start := len(reply) + 2
	reply = appendSized(e.appendTimers(e.algorithm.AppendWire(append(reply, 0, 0)), signed), e.MAC)
	reply = appendSized(binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(reply, e.originalID), e.Failure), other)
	binary.BigEndian.PutUint16(reply[start-2:], uint16(len(reply)-start))
	reply.AddCount(wire.Additional, 1)
	return reply
}
