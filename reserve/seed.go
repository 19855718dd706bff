package reserve

import (
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"slices"
)

// Seed is a value that belongs to one request and that nobody else can foresee. Handles drawn from
// it come out the same when the request is replayed, whatever else the registry has lost.
type Seed []byte

// Handle returns the handle for one purpose: the letter, and twelve more letters and digits.
func (s Seed) Handle(letter rune, purpose string) string {
	sum := sha256.Sum256(slices.Concat(s, []byte(purpose)))
	return string(letter) + base32.StdEncoding.EncodeToString(sum[:])[:12]
}

// drawHandle returns another contact handle at each call.
func (c *change) drawHandle() ContactID {
	if c.seed == nil {
		return ContactID(fmt.Sprintf("C%04d", c.newID()))
	}
	c.handles++
	return ContactID(c.seed.Handle('C', fmt.Sprint("copy ", c.handles)))
}
