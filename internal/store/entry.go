package store

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"

	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/packed"
	"github.com/shared-tld/stld/internal/record"
	"github.com/shared-tld/stld/internal/rrset"
	"github.com/shared-tld/stld/zone"
)

// Index is an entry's place in the journal. The first is 1.
type Index uint64

// Position names the state after an entry. The checksum tells apart two histories that forked.
type Position struct {
	Index Index     `json:"index"`
	Sum   uint32    `json:"sum"`
	Time  time.Time `json:"time"`
}

// Is reports whether two positions name the same state.
func (p Position) Is(other Position) bool { return p.Index == other.Index && p.Sum == other.Sum }

// Entry is all that one round changed. Applying it needs no clock, no randomness and no key.
type Entry struct {
	// After is the state on which the round was decided, without its time.
	After Position
	Time  time.Time
	// Settings is set if keys, registrars or other settings changed.
	Settings bool
	Diffs    []zone.Diff
	Writes   []packed.Pair

	encoded []byte
	// from and to remember [Snapshot.After], which a round calls before its commit does.
	from, to *Snapshot
}

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errDamagedEntry = errors.New("a journal entry is damaged")
)

const sumSize = 4

// IsEmpty reports whether the entry changes nothing.
func (e *Entry) IsEmpty() bool { return len(e.Writes)+len(e.Diffs) == 0 }

// Position returns the state that the entry leads to.
func (e *Entry) Position() Position {
	data := e.Bytes()
	return Position{e.After.Index + 1, binary.BigEndian.Uint32(data[len(data)-sumSize:]), e.Time}
}

// Bytes returns the entry as it is stored and sent. The entry must not change afterwards.
// The zones' serials come first, so that an IXFR finds its start without reading whole entries.
func (e *Entry) Bytes() []byte {
	if e.encoded != nil {
		return e.encoded
	}
	out := make(encoder, 0, e.size())
	settings := uint64(0)
	if e.Settings {
		settings = 1
	}
	out.numbers(uint64(e.After.Index), uint64(e.After.Sum), uint64(e.Time.UnixMilli()), settings, uint64(len(e.Diffs)))
	for _, diff := range e.Diffs {
		out.fields([]byte(diff.Origin.Key()))
		out.numbers(uint64(diff.From), uint64(diff.To))
	}
	for _, diff := range e.Diffs {
		out.numbers(uint64(len(diff.New)))
		for i, node := range diff.New {
			out.fields(node.Key, node.Value, diff.Old[i])
		}
	}
	out.numbers(uint64(len(e.Writes)))
	for _, write := range e.Writes {
		out.fields(write.Key, write.Value)
	}
	e.encoded = binary.BigEndian.AppendUint32(out, crc32.Checksum(out, castagnoli))
	return e.encoded
}

func (e *Entry) size() int {
	size := 64
	for _, diff := range e.Diffs {
		size += 32 + len(diff.Origin.Key())
		for i, node := range diff.New {
			size += 6 + len(node.Key) + len(node.Value) + len(diff.Old[i])
		}
	}
	for _, write := range e.Writes {
		size += 4 + len(write.Key) + len(write.Value)
	}
	return size
}

// DecodeEntry reads [Entry.Bytes]. The entry points into data.
func DecodeEntry(data []byte) (*Entry, error) {
	body := len(data) - sumSize
	if body < 0 || crc32.Checksum(data[:body], castagnoli) != binary.BigEndian.Uint32(data[body:]) {
		return nil, errDamagedEntry
	}
	in := &decoder{data: data[:body]}
	e := in.head()
	for i := range e.Diffs {
		count := in.count()
		diff := &e.Diffs[i]
		diff.New, diff.Old = make([]packed.Pair, count), make([]rrset.Node, count)
		for j := range count {
			diff.New[j], diff.Old[j] = packed.Pair{Key: in.field(), Value: in.field()}, in.field()
		}
	}
	e.Writes = make([]packed.Pair, in.count())
	for i := range e.Writes {
		e.Writes[i] = packed.Pair{Key: in.field(), Value: in.field()}
	}
	if in.failed || len(in.data) > 0 {
		return nil, errDamagedEntry
	}
	e.encoded = data
	return e, nil
}

// head reads an entry up to its zones' serials.
func (d *decoder) head() *Entry {
	e := &Entry{After: Position{Index: Index(d.number()), Sum: uint32(d.number())}}
	e.Time, e.Settings = time.UnixMilli(int64(d.number())).UTC(), d.number() != 0
	e.Diffs = make([]zone.Diff, d.count())
	for i := range e.Diffs {
		e.Diffs[i] = zone.Diff{Origin: dnsname.FromKey(string(d.field())), From: record.Serial(d.number()), To: record.Serial(d.number())}
	}
	return e
}

type encoder []byte

func (e *encoder) numbers(numbers ...uint64) {
	for _, n := range numbers {
		*e = binary.AppendUvarint(*e, n)
	}
}

func (e *encoder) fields(fields ...[]byte) {
	for _, field := range fields {
		*e = append(binary.AppendUvarint(*e, uint64(len(field))), field...)
	}
}

type decoder struct {
	data   []byte
	failed bool
}

func (d *decoder) number() uint64 {
	n, size := binary.Uvarint(d.data)
	if size <= 0 {
		d.failed, d.data = true, nil
		return 0
	}
	d.data = d.data[size:]
	return n
}

// count reads a number of things, each of which takes at least a byte.
func (d *decoder) count() int {
	n := d.number()
	if n > uint64(len(d.data)) {
		d.failed, d.data = true, nil
		return 0
	}
	return int(n)
}

func (d *decoder) field() []byte {
	size := d.count()
	field := d.data[:size:size]
	if d.data = d.data[size:]; size == 0 {
		return nil
	}
	return field
}
