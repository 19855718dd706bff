package record

import (
	"encoding/binary"
	"slices"
)

// Serial is a zone's version, which wraps (RFC 1982).
type Serial uint32

// Before reports whether s is older than other.
func (s Serial) Before(other Serial) bool { return int32(other-s) > 0 }

// The serial and the minimum are the first and last of an SOA's five closing numbers.
const (
	serialFromEnd  = 20
	minimumFromEnd = 4
)

// Serial returns the serial of an SOA record.
func (r Record) Serial() Serial {
	return Serial(binary.BigEndian.Uint32(r.Data[len(r.Data)-serialFromEnd:]))
}

// WithSerial returns a copy of an SOA record with another serial.
func (r Record) WithSerial(serial Serial) Record {
	r.Data = slices.Clone(r.Data)
	binary.BigEndian.PutUint32(r.Data[len(r.Data)-serialFromEnd:], uint32(serial))
	return r
}

// NegativeTTL returns, for an SOA record, how long a denial may be cached (RFC 9077).
func (r Record) NegativeTTL() TTL {
	return min(r.TTL, TTL(binary.BigEndian.Uint32(r.Data[len(r.Data)-minimumFromEnd:])))
}
