package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// keepMemoryLow lets garbage grow to a third of the live heap, or to a floor, where Go's
// default would double it. The zone has few pointers, so collecting more often costs little.
func keepMemoryLow(ctx context.Context) error {
	const floor = 128 << 20
	if os.Getenv("GOGC") != "" {
		return nil
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for {
		metrics.Read(live)
		debug.SetGCPercent(int(min(max(100*floor/(live[0].Value.Uint64()+1), 33), 800)))
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Second):
		}
	}
}
