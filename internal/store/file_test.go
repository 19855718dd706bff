package store

import (
	"context"
	"os/exec"
	"sync"
	"testing"
)

// A child that is being started shares every open file, and with it any lock that was not given up.
func TestOpensWhileProgramsStart(t *testing.T) {
	dir := t.TempDir()
	must(t, Create(dir))
	ctx, stop := context.WithCancel(t.Context())
	var starters sync.WaitGroup
	defer starters.Wait()
	defer stop()
	for range 4 {
		starters.Go(func() {
			for ctx.Err() == nil {
				if err := exec.CommandContext(t.Context(), "true").Run(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for range 200 {
		s, err := Open(dir, quiet)
		must(t, err)
		must(t, s.Close())
	}
}
