package wire

import (
	"bytes"
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
)

// Writer assembles a reply, section by section. It is meant to be used again, and then allocates nothing.
type Writer struct {
	// Bytes is the message so far.
	Bytes Header
	// DNSSEC adds each set's signatures.
	DNSSEC bool
	limit  int
	start  Mark // just after the question

	// known are the names that later ones can point to, and spelled their bytes.
	known   []knownName
	spelled []byte
}

type knownName struct{ offset, start, size uint16 }

const (
	maxKnown   = 96
	maxPointer = 0x3fff
)

// Mark is a place in a message to go back to.
type Mark struct {
	size, known, spelled int
	counts               [8]byte
}

// Reply starts the reply to a request in buffer, repeating the question in its own letter case.
// Sets are added only while the message stays within limit.
func (w *Writer) Reply(buffer []byte, r *Request, limit int) {
	w.Bytes = buffer[:0]
	w.Bytes = append(w.Bytes, r.Raw[0], r.Raw[1], 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
	w.Bytes.Set(Response | r.Raw.flags()&opcodeBits)
	if r.Raw.Opcode() == dns.OpcodeQuery {
		w.Bytes.Set(r.Raw.flags() & (RecursionDesired | CheckingDisabled))
	}
	w.DNSSEC, w.limit, w.known, w.spelled = r.DNSSEC, limit, w.known[:0], w.spelled[:0]
	if r.Name != nil {
		w.learn(r.Name, len(r.Name)-1)
		w.Bytes = append(w.Bytes, r.Raw[HeaderSize:HeaderSize+len(r.Name)+4]...)
		w.Bytes.AddCount(Question, 1)
	}
	w.start = w.Mark()
}

// Room returns how much more fits within the limit.
func (w *Writer) Room() int { return w.limit - len(w.Bytes) }

// Mark returns the present place.
func (w *Writer) Mark() Mark {
	return Mark{len(w.Bytes), len(w.known), len(w.spelled), [8]byte(w.Bytes[4:])}
}

// Rewind takes back all that was written since a mark.
func (w *Writer) Rewind(m Mark) {
	w.Bytes, w.known, w.spelled = w.Bytes[:m.size], w.known[:m.known], w.spelled[:m.spelled]
	copy(w.Bytes[4:], m.counts[:])
}

// Clear takes back all but the question.
func (w *Writer) Clear() { w.Rewind(w.start) }

// Forget stops later names from pointing past the question, which keeps the search short in a transfer.
func (w *Writer) Forget() { w.known, w.spelled = w.known[:w.start.known], w.spelled[:w.start.spelled] }

// learn notes the labels of name, before end, that are about to be written.
func (w *Writer) learn(name []byte, end int) {
	if len(w.known) >= maxKnown || len(w.Bytes)+end > maxPointer || end == 0 {
		return
	}
	for at := 0; at < end; at += 1 + int(name[at]) {
		w.known = append(w.known, knownName{uint16(len(w.Bytes) + at), uint16(len(w.spelled) + at), uint16(len(name) - at)})
	}
	w.spelled = append(w.spelled, name...)
}

// name writes a lower-case name, compressed.
func (w *Writer) name(name []byte) {
	at := 0
	for ; name[at] != 0; at += 1 + int(name[at]) {
		for _, k := range w.known {
			if int(k.size) == len(name)-at && bytes.Equal(w.spelled[k.start:k.start+k.size], name[at:]) {
				w.learn(name, at)
				w.Bytes = binary.BigEndian.AppendUint16(append(w.Bytes, name[:at]...), 0xc000|k.offset)
				return
			}
		}
	}
	w.learn(name, at)
	w.Bytes = append(w.Bytes, name...)
}

// Set adds a set under an owner's name, whole with its signatures or not at all.
func (w *Writer) Set(section Section, owner []byte, set rrset.Set) bool {
	mark := w.Mark()
	w.list(section, owner, set.Type, set.TTL, set.Data)
	if w.DNSSEC {
		w.list(section, owner, record.RRSIG, set.TTL, set.Signatures)
	}
	if len(w.Bytes) > w.limit {
		w.Rewind(mark)
		return false
	}
	return true
}

func (w *Writer) list(section Section, owner []byte, t record.Type, ttl record.TTL, list rrset.List) {
	for len(list) > 0 {
		var data []byte
		data, list = list.Cut()
		w.name(owner)
		w.Bytes = append(w.Bytes, byte(t>>8), byte(t), 0, dns.ClassINET, byte(ttl>>24), byte(ttl>>16), byte(ttl>>8), byte(ttl), 0, 0)
		start := len(w.Bytes)
		switch t {
		case record.NS, record.CNAME:
			w.name(data)
		case record.SOA:
			for range 2 {
				size := dnsname.WireLen(data)
				w.name(data[:size])
				data = data[size:]
			}
			fallthrough
		default:
			w.Bytes = append(w.Bytes, data...)
		}
		binary.BigEndian.PutUint16(w.Bytes[start-2:], uint16(len(w.Bytes)-start))
		w.Bytes.AddCount(section, 1)
	}
}

// OPTSize is the size of an OPT record without options.
const OPTSize = 1 + FixedSize

// OPT adds the OPT record, which does not count against the limit.
func (w *Writer) OPT(size uint16, code Rcode, dnssec bool, options []byte) {
	var do byte
	if dnssec {
		do = 0x80
	}
	w.Bytes = append(w.Bytes, 0, 0, byte(record.OPT), byte(size>>8), byte(size), byte(code>>4), 0, do, 0)
	w.Bytes = append(binary.BigEndian.AppendUint16(w.Bytes, uint16(len(options))), options...)
	w.Bytes.AddCount(Additional, 1)
}
