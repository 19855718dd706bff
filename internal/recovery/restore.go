package recovery

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
)

// Restored says how far a registry was brought.
type Restored struct {
	Position store.Position
	// Applied counts the followed entries that were applied, and Unlinked the later ones that a gap cuts off.
	Applied, Unlinked int
}

// Finish brings an unpacked registry forward through the entries that a follower kept in a folder, if one
// is named, up to a time, if that is not zero. It then raises the serials, and verifies the whole.
func Finish(ctx context.Context, m *master.Master, followed string, until time.Time) (restored Restored, err error) {
	if !until.IsZero() && until.Before(m.Snapshot().Time) {
		return restored, fmt.Errorf("the backup already holds changes up to %s: use an older one", m.Snapshot().Time.Format(time.RFC3339))
	}
	if followed != "" {
		err = eachEntry(followed, func(entry *store.Entry) error {
			switch at := m.Snapshot().Position; {
			case !until.IsZero() && entry.Time.After(until):
			case entry.After.Is(at):
				restored.Applied++
				return m.Apply(entry)
			case entry.After.Index >= at.Index:
				restored.Unlinked++
			}
			return ctx.Err()
		})
	}
	if restored.Position = m.Snapshot().Position; err != nil {
		return restored, err
	}
	// Signatures that have aged are renewed, but nothing lapses yet: the operator may have requests to replay first.
	if err := errors.Join(m.Outrun(ctx), m.RenewSignatures(ctx)); err != nil {
		return restored, err
	}
	return restored, m.Check()
}
