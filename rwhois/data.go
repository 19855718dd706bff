package rwhois

import (
	"context"
	"net"
	"sync"

	"github.com/shared-tld/stld/rwhois/internal/data"
)

// Data names a registrar's records.
type Data struct {
	// Path is a CSV file with a header row and a domain column, a file of
	// rwhoisd records, or a folder of such files.
	Path string
	// Private names the attributes that are neither shown nor searched. Each must be in the data.
	Private []string
	// Encoding is that of the files that are not Unicode, such as "windows-1252". Without it they are refused.
	Encoding string
}

// Serve reads the data, answers RWhois queries from it until the context ends, and closes the listener.
// It reads the files again when they change. A broken edit is logged, and the last good data stays in service.
func (d Data) Serve(ctx context.Context, listener net.Listener, options Options) error {
	source, err := data.Open(d.Path, d.Private, d.Encoding, options.withDefaults().Log)
	if err != nil {
		_ = listener.Close()
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer stop()
	watcher.Go(func() { source.Watch(ctx) })
	return serve(ctx, listener, source, options)
}
