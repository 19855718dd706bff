// Package dnsname is the domain name that every other package shares.
package dnsname

import (
	"errors"
	"iter"
	"strings"
)

const (
	maxLabel = 63
	// MaxWire is the longest name, in wire form.
	MaxWire = 255
	// MaxKey is the longest [Name.Key].
	MaxKey = 2 * MaxWire

	endOfLabel = 0
	escape     = 1 // stands before a label's 0 or 1, which is then written one higher
)

// ErrMalformed reports bytes that are not a name.
var ErrMalformed = errors.New("malformed name")

// Name is an absolute, lower-case domain name. The zero Name is the root.
type Name struct{ key string }

// Root is the name above all others.
var Root Name

// Key returns the labels from the root down, each followed by a zero byte.
// Keys sort in DNSSEC's canonical order, and a name's key is a prefix of the
// keys of just those names that lie under it.
func (n Name) Key() string { return n.key }

// FromKey is the inverse of [Name.Key].
func FromKey(key string) Name { return Name{key} }

// FromWire reads an uncompressed name from the start of wire, and returns its length too.
func FromWire(wire []byte) (Name, int, error) {
	size := WireLen(wire)
	if size == 0 {
		return Root, 0, ErrMalformed
	}
	var buf [MaxKey]byte
	return Name{string(AppendKey(buf[:0], wire))}, size, nil
}

// WireLen returns the length of the uncompressed name that starts wire, or 0 if none does.
func WireLen(wire []byte) int {
	for i := 0; i < len(wire) && i < MaxWire && wire[i] <= maxLabel; i += 1 + int(wire[i]) {
		if wire[i] == 0 {
			return i + 1
		}
	}
	return 0
}

// AppendKey appends the key of a well-formed, uncompressed name.
func AppendKey(dst, wire []byte) []byte {
	var starts [MaxWire / 2]uint8
	count := 0
	for i := 0; wire[i] != 0; i += 1 + int(wire[i]) {
		starts[count] = uint8(i)
		count++
	}
	for count--; count >= 0; count-- {
		start := int(starts[count]) + 1
		for _, c := range wire[start : start+int(wire[start-1])] {
			if c <= escape {
				dst = append(dst, escape, c+1)
			} else {
				dst = append(dst, Lower(c))
			}
		}
		dst = append(dst, endOfLabel)
	}
	return dst
}

// Lower folds a letter's case as DNS does: in ASCII only.
func Lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// AppendLabels appends the labels of a key, or of its tail, in wire form without the final zero.
func AppendLabels[K string | []byte](dst []byte, key K) []byte {
	for end := len(key) - 1; end > 0; {
		start := end
		for start > 0 && key[start-1] != endOfLabel {
			start--
		}
		size := len(dst)
		dst = append(dst, 0)
		for i := start; i < end; i++ {
			c := key[i]
			if c == escape {
				i++
				c = key[i] - 1
			}
			dst = append(dst, c)
		}
		dst[size] = byte(len(dst) - size - 1)
		end = start - 1
	}
	return dst
}

// AppendWire appends the name in canonical wire form.
func (n Name) AppendWire(dst []byte) []byte { return append(AppendLabels(dst, n.key), 0) }

// Wire returns the name in canonical wire form.
func (n Name) Wire() []byte { return n.AppendWire(make([]byte, 0, len(n.key)+1)) }

// IsRoot reports whether n is the root, which is also the zero Name.
func (n Name) IsRoot() bool { return n.key == "" }

// Labels counts the labels, leaving out the root's.
func (n Name) Labels() int { return strings.Count(n.key, "\x00") }

// Within reports whether n is top or lies under it.
func (n Name) Within(top Name) bool { return strings.HasPrefix(n.key, top.key) }

// Below reports whether n lies under top.
func (n Name) Below(top Name) bool { return n != top && n.Within(top) }

// Compare orders names canonically (RFC 4034, 6.1).
func (n Name) Compare(other Name) int { return strings.Compare(n.key, other.key) }

// Parent drops the first label. The root is its own parent.
func (n Name) Parent() Name {
	if n.IsRoot() {
		return n
	}
	return Name{n.key[:strings.LastIndexByte(n.key[:len(n.key)-1], endOfLabel)+1]}
}

// Label returns the bytes of the first label.
func (n Name) Label() string {
	if n.IsRoot() {
		return ""
	}
	label := n.key[len(n.Parent().key):]
	if strings.IndexByte(label, escape) < 0 {
		return label[:len(label)-1]
	}
	return string(AppendLabels(nil, label)[1:])
}

// Child puts a label in front. It fails if the label or the name would be too long.
func (n Name) Child(label string) (Name, bool) {
	if label == "" || len(label) > maxLabel {
		return Root, false
	}
	child, _, err := FromWire(n.AppendWire(append([]byte{byte(len(label))}, label...)))
	return child, err == nil
}

// Rebase moves n from under one name to under another. It fails if the result is too long.
func (n Name) Rebase(from, to Name) (Name, bool) {
	moved := Name{to.key + n.key[len(from.key):]}
	return moved, len(moved.Wire()) <= MaxWire
}

// UpTo yields n and then its ancestors, stopping short of top.
func (n Name) UpTo(top Name) iter.Seq[Name] {
	return func(yield func(Name) bool) {
		for at := n; at.Below(top) && yield(at); {
			at = at.Parent()
		}
	}
}

// MarshalBinary returns the key.
func (n Name) MarshalBinary() ([]byte, error) { return []byte(n.key), nil }

// UnmarshalBinary reads a key.
func (n *Name) UnmarshalBinary(key []byte) error {
	if len(key) > 0 && key[len(key)-1] != endOfLabel {
		return ErrMalformed
	}
	n.key = string(key)
	return nil
}
