// Package codec is the stored form of every object: CBOR, whose numbered or
// named fields let a later release add to an object and still read the old ones.
package codec

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

var (
	encoding, _ = cbor.EncOptions{Sort: cbor.SortCanonical, Time: cbor.TimeRFC3339Nano}.EncMode()
	decoding, _ = cbor.DecOptions{MaxArrayElements: 1<<31 - 1, UTF8: cbor.UTF8DecodeInvalid}.DecMode()
)

// Encode returns the stored form of value.
func Encode[T any](value T) []byte {
	data, err := encoding.Marshal(value)
	if err != nil {
		panic(fmt.Sprintf("%T cannot be stored: %v", value, err))
	}
	return data
}

// Decode reads a stored value. The result shares no memory with data.
func Decode[T any](data []byte) (*T, error) {
	value := new(T)
	if err := decoding.Unmarshal(data, value); err != nil {
		return nil, fmt.Errorf("a stored %T is damaged: %w", *value, err)
	}
	return value, nil
}
