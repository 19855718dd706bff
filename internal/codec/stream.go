package codec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
)

// Send writes a value to a stream, behind its length.
func Send[T any](w io.Writer, value T) error {
	data := Encode(value)
	_, err := w.Write(append(binary.BigEndian.AppendUint64(make([]byte, 0, 8+len(data)), uint64(len(data))), data...))
	return err
}

// Receive reads what [Send] wrote, if it is at most limit bytes. It reads no further.
func Receive[T any](r io.Reader, limit int64) (*T, error) {
	var size uint64
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	if size > uint64(limit) {
		return nil, fmt.Errorf("a message of %d bytes passes the limit of %d", size, limit)
	}
	// Memory grows with what really comes, not with what is announced.
	data := bytes.NewBuffer(make([]byte, 0, min(size, 1<<20)+bytes.MinRead))
	if _, err := io.CopyN(data, r, int64(size)); err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	return Decode[T](data.Bytes())
}
