package epp

import (
	"encoding/binary"
	"fmt"
	"io"
)

// headerSize is that of a frame's length, which counts itself (RFC 5734, 4).
const headerSize = 4

// sizeError reports a header after which the next frame cannot be found.
type sizeError struct{ size, limit uint32 }

func (e sizeError) Error() string {
	return fmt.Sprintf("the frame's header says %d bytes, but a frame has %d to %d, its header included", e.size, headerSize, e.limit)
}

func readFrame(r io.Reader, limit uint32) ([]byte, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(header[:])
	if size < headerSize || size > limit {
		return nil, sizeError{size, limit}
	}
	document := make([]byte, size-headerSize)
	_, err := io.ReadFull(r, document)
	return document, err
}

// writeFrame writes once, since some clients expect the header and the document in one TLS record.
func writeFrame(w io.Writer, document []byte) error {
	size := headerSize + len(document)
	_, err := w.Write(append(binary.BigEndian.AppendUint32(make([]byte, 0, size), uint32(size)), document...))
	return err
}
