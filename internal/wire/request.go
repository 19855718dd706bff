package wire

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
)

// Request is the outline of a message. It points into the message, and is meant to be used again.
type Request struct {
	Raw Header
	// Name is the question's name in lower case, or nil if there is no question to repeat.
	Name  []byte
	Type  record.Type
	Class uint16

	EDNS    bool
	Version uint8
	DNSSEC  bool
	Size    int    // the largest UDP reply that the client takes
	Cookie  []byte // the option's data

	// Records is where the question ends. Signature is where the closing TSIG or SIG(0) starts, or zero.
	Records, Signature int
	SignatureType      record.Type

	name [dnsname.MaxWire]byte
}

// TSIG and SIG are the types of a message's signature.
const (
	TSIG = record.Type(dns.TypeTSIG)
	SIG  = record.Type(dns.TypeSIG)
)

// FixedSize is the size of a record's type, class, TTL and length.
const FixedSize = 10

// Parse outlines a message of at least [HeaderSize] bytes. It reports false for one that deserves FORMERR:
// several questions, counts that disagree with the bytes, two OPTs, or a signature that is not the last record.
func (r *Request) Parse(message []byte) bool {
	r.Raw, r.Name, r.Cookie, r.EDNS, r.DNSSEC = message, nil, nil, false, false
	r.Version, r.Size, r.Signature, r.SignatureType = 0, dns.MinMsgSize, 0, 0
	at := HeaderSize
	questions := r.Raw.Count(Question)
	if questions > 1 {
		// They are only passed over, to find the OPT that the reply must answer (RFC 6891, 7).
		for range questions {
			if at = SkipName(message, at); at == 0 {
				return false
			}
			at += 4
		}
	} else if questions == 1 {
		size := dnsname.WireLen(message[at:])
		if size == 0 || at+size+4 > len(message) {
			return false
		}
		r.Name = r.name[:size]
		for i, c := range message[at : at+size] {
			r.Name[i] = dnsname.Lower(c)
		}
		at += size + 4
		r.Type, r.Class = record.Type(binary.BigEndian.Uint16(message[at-4:])), binary.BigEndian.Uint16(message[at-2:])
	}
	r.Records = at
	additional := r.Raw.Count(Additional)
	for left := r.Raw.Count(Answer) + r.Raw.Count(Authority) + additional; left > 0; left-- {
		fixed := SkipName(message, at)
		if fixed == 0 || fixed+FixedSize > len(message) {
			return false
		}
		end := fixed + FixedSize + int(binary.BigEndian.Uint16(message[fixed+8:]))
		if end > len(message) {
			return false
		}
		switch t := record.Type(binary.BigEndian.Uint16(message[fixed:])); {
		case t == record.OPT:
			if r.EDNS || left > additional || !r.parseOPT(message[fixed:end]) || message[at] != 0 {
				return false
			}
		case t == TSIG, t == SIG && left <= additional:
			if left != 1 || additional == 0 {
				return false
			}
			r.Signature, r.SignatureType = at, t
		}
		at = end
	}
	return at == len(message) && questions <= 1
}

// SkipName returns where the name that starts at an offset ends, or zero.
func SkipName(message []byte, at int) int {
	for at < len(message) {
		switch size := int(message[at]); {
		case size == 0:
			return at + 1
		case size >= 0xc0:
			return at + 2
		case size > 63:
			return 0
		default:
			at += 1 + size
		}
	}
	return 0
}

func (r *Request) parseOPT(opt []byte) bool {
	r.EDNS, r.Version, r.DNSSEC = true, opt[5], opt[6]&0x80 != 0
	r.Size = max(int(binary.BigEndian.Uint16(opt[2:])), dns.MinMsgSize)
	for options := opt[FixedSize:]; len(options) > 0 && r.Version == 0; {
		if len(options) < 4 || len(options) < 4+int(binary.BigEndian.Uint16(options[2:])) {
			return false
		}
		data := options[4 : 4+int(binary.BigEndian.Uint16(options[2:]))]
		if binary.BigEndian.Uint16(options) == dns.EDNS0COOKIE && r.Cookie == nil {
			if len(data) != 8 && (len(data) < 16 || len(data) > 40) { // RFC 7873, 5.2.2
				return false
			}
			r.Cookie = data
		}
		options = options[4+len(data):]
	}
	return true
}
