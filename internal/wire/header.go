// Package wire reads and writes DNS messages as bytes, for the paths on which
// building a dns.Msg costs too much or loses the bytes that were signed.
package wire

import "encoding/binary"

// HeaderSize is the size of a message's header.
const HeaderSize = 12

// MaxMessage is the largest message.
const MaxMessage = 65535

// Section is a part of a message.
type Section int

// The sections. An UPDATE calls the first three zone, prerequisite and update.
const (
	Question Section = iota
	Answer
	Authority
	Additional
)

// Flag is a bit of the header's second word.
type Flag uint16

// The flags.
const (
	Response         Flag = 1 << 15
	Authoritative    Flag = 1 << 10
	Truncated        Flag = 1 << 9
	RecursionDesired Flag = 1 << 8
	CheckingDisabled Flag = 1 << 4

	opcodeBits Flag = 0xf << 11
)

// Rcode is a response code. Its bits past the fourth travel in the OPT record.
type Rcode uint16

// Header is a message of at least [HeaderSize] bytes.
type Header []byte

// ID returns the message's ID.
func (h Header) ID() uint16 { return binary.BigEndian.Uint16(h) }

func (h Header) flags() Flag { return Flag(binary.BigEndian.Uint16(h[2:])) }

// Has reports whether a flag is set.
func (h Header) Has(flag Flag) bool { return h.flags()&flag != 0 }

// Set sets a flag.
func (h Header) Set(flag Flag) { binary.BigEndian.PutUint16(h[2:], uint16(h.flags()|flag)) }

// Unset clears a flag.
func (h Header) Unset(flag Flag) { binary.BigEndian.PutUint16(h[2:], uint16(h.flags()&^flag)) }

// Opcode returns the kind of message.
func (h Header) Opcode() int { return int(h.flags()&opcodeBits) >> 11 }

// Rcode returns the low four bits of the response code.
func (h Header) Rcode() Rcode { return Rcode(h[3] & 0xf) }

// SetRcode sets the low four bits of the response code.
func (h Header) SetRcode(code Rcode) { h[3] = h[3]&^0xf | byte(code&0xf) }

// Count returns the number of entries in a section.
func (h Header) Count(s Section) int { return int(binary.BigEndian.Uint16(h[4+2*s:])) }

// AddCount changes the number of entries in a section.
func (h Header) AddCount(s Section, n int) {
	binary.BigEndian.PutUint16(h[4+2*s:], uint16(h.Count(s)+n))
}
