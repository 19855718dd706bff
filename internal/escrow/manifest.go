package escrow

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/shared-tld/stld/reserve"
)

// manifestFile, in the registry's folder, lists every object as of the last deposit, with a
// hash of each. A differential deposit is the registry merged against it, so it needs
// neither memory nor history, and is right even after a restore from an older backup.
//
// It holds a [head], then the entries in order, then an empty entry.
const manifestFile = "escrow.last"

type head struct {
	ID                  DepositID
	Watermark, LastFull reserve.Instant
	// Agent is the fingerprint of the key to which the deposits since the last full one are encrypted.
	Agent string
}

type entry struct {
	_    struct{} `cbor:",toarray"`
	Kind kind
	// Place sorts as the store does, and ID is what a delete names.
	Place, ID string
	Hash      [16]byte
}

func (e entry) compare(other entry) int {
	return cmp.Or(slices.Index(written, e.Kind)-slices.Index(written, other.Kind), cmp.Compare(e.Place, other.Place), cmp.Compare(e.ID, other.ID))
}

// A name's key is not always UTF-8.
var manifestDecoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()

// manifest is read once, from start to end.
type manifest struct {
	head
	io.Closer
	decoder *cbor.Decoder
	next    entry
	err     error
}

func openManifest(path string) (*manifest, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	m := &manifest{Closer: file, decoder: manifestDecoding.NewDecoder(bufio.NewReaderSize(file, 64<<10))}
	if m.err = m.decoder.Decode(&m.head); m.err == nil {
		m.advance()
	}
	if m.err != nil {
		file.Close()
		return nil, m.damage()
	}
	return m, nil
}

type damagedManifest struct{ error }

func (m *manifest) damage() error {
	if m.err == nil {
		return nil
	}
	return damagedManifest{fmt.Errorf("%s is damaged: %w", manifestFile, m.err)}
}

func (m *manifest) advance() {
	if m.err = m.decoder.Decode(&m.next); m.err != nil {
		m.next = entry{}
	}
}

// seek passes each entry before e to gone, and reports whether e is listed just as it is. A nil e is the end.
func (m *manifest) seek(e *entry, gone func(entry)) (unchanged bool) {
	for m.next.Kind != "" && (e == nil || m.next.compare(*e) < 0) {
		gone(m.next)
		m.advance()
	}
	if e != nil && m.next.Kind != "" && m.next.compare(*e) == 0 {
		unchanged = m.next.Hash == e.Hash
		m.advance()
	}
	return unchanged
}
