// Package hint lets an error carry the next step, for the command line to print.
package hint

import "errors"

type hinted struct {
	error
	next string
}

func (h hinted) Unwrap() error { return h.error }

// With attaches the next step to err.
func With(err error, next string) error { return hinted{err, next} }

// Of returns the next step that err carries, or "".
func Of(err error) string {
	h, _ := errors.AsType[hinted](err)
	return h.next
}
