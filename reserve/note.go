package reserve

import (
	"bytes"
	"iter"
	"slices"
)

// NoteName names a note: something that the rules keep for another part of the
// program without reading it, such as signing keys or the list of secondaries.
// Notes are committed, copied and backed up like everything else.
type NoteName string

// Note returns a note's content, or nil.
func (v *View) Note(name NoteName) []byte {
	return slices.Clone(v.state.Get(noteTable.key().text(string(name))))
}

// Notes yields the notes whose names start with prefix, in order.
func (v *View) Notes(prefix NoteName) iter.Seq2[NoteName, []byte] {
	return func(yield func(NoteName, []byte) bool) {
		start := noteTable.key().text(string(prefix))
		for k, value := range v.state.Scan(start, start) {
			if !yield(NoteName(k[1:]), slices.Clone(value)) {
				return
			}
		}
	}
}

// CountNotes counts the notes whose names start with prefix.
func (v *View) CountNotes(prefix NoteName) (count int) {
	start := noteTable.key().text(string(prefix))
	for range v.state.Scan(start, start) {
		count++
	}
	return count
}

// SetNote replaces a note that still holds Was. An empty Value deletes it.
// It is the operator's, and refuses with [Conflict].
type SetNote struct {
	Name       NoteName
	Was, Value []byte
}

func (op SetNote) apply(c *change) *Refusal {
	if !bytes.Equal(c.Note(op.Name), op.Was) {
		return refuse(Conflict, "%s changed meanwhile: try again", op.Name)
	}
	if len(op.Value) == 0 {
		op.Value = nil
	}
	c.draft.put(noteTable.key().text(string(op.Name)), op.Value)
	c.settings = true
	return c.operatorOnly()
}
