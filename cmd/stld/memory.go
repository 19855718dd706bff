package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// How much garbage is worth no collection. An import builds millions of small objects, which each collection must visit.
const (
	servingGarbage   = 128 << 20
	importingGarbage = 512 << 20
)

// limitGarbage lets garbage grow to a third of the live heap, or to a floor, where Go's
// default would double it. The zone has few pointers, so collecting more often costs little.
func limitGarbage(ctx context.Context, floor uint64) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for {
		metrics.Read(live)
		debug.SetGCPercent(int(min(max(100*floor/(live[0].Value.Uint64()+1), 33), 800)))
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}
