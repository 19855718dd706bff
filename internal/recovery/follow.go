package recovery

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/store"
)

// A follower's folder holds numbered files of entries. Each connection starts a new
// file, so one that a crash left with half an entry at its end is never added to.
const (
	segmentPattern = "*.journal"
	segmentSize    = 256 << 20
	retryEvery     = time.Second
)

// Follower keeps a master's journal in a folder.
type Follower struct {
	Server, Dir string
	Certificate tls.Certificate
	Authority   *x509.CertPool
	Log         *slog.Logger

	last    store.Position
	segment *os.File
	size    int
}

// Run follows until the context ends, and connects again after every break.
func (f *Follower) Run(ctx context.Context) error {
	if err := os.MkdirAll(f.Dir, 0o700); err != nil {
		return err
	}
	for complaint := ""; ; {
		if err := f.findLast(); err != nil {
			return err
		}
		err := f.follow(ctx)
		if err := f.closeSegment(); err != nil || ctx.Err() != nil {
			return err
		}
		if err.Error() != complaint {
			f.Log.Warn("not following; trying again", "error", err)
		}
		select {
		case <-time.After(retryEvery):
			complaint = err.Error()
		case <-ctx.Done():
			return nil
		}
	}
}

func (f *Follower) findLast() error {
	for _, path := range slices.Backward(segments(f.Dir)) {
		if f.last.Index != 0 {
			break
		}
		if err := readSegment(path, func(entry *store.Entry) error { f.last = entry.Position(); return nil }); err != nil {
			return err
		}
	}
	return nil
}

func (f *Follower) follow(ctx context.Context) error {
	dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: heartbeat}, Config: &tls.Config{
		MinVersion: tls.VersionTLS13, ServerName: feedName, RootCAs: f.Authority, Certificates: []tls.Certificate{f.Certificate},
	}}
	conn, err := dialer.DialContext(ctx, "tcp", f.Server)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if err := codec.Send(conn, f.last); err != nil {
		return err
	}
	f.Log.Info("following", "server", f.Server, "after_entry", f.last.Index)
	in := bufio.NewReaderSize(patient{conn}, 256<<10)
	for {
		data, err := codec.Receive[[]byte](in, maxEntry)
		if err == nil && len(*data) > 0 {
			err = f.keep(*data)
		}
		if err == nil && in.Buffered() == 0 && f.segment != nil {
			err = f.segment.Sync()
			f.Log.Debug("kept", "entry", f.last.Index)
		}
		if err != nil {
			return err
		}
	}
}

// patient gives up on a connection only when nothing at all comes.
type patient struct{ net.Conn }

func (p patient) Read(data []byte) (int, error) {
	_ = p.SetReadDeadline(time.Now().Add(silence)) // if that fails, so does the read
	return p.Conn.Read(data)
}

func (f *Follower) keep(data []byte) error {
	entry, err := store.DecodeEntry(data)
	if err != nil {
		return err
	}
	if !entry.After.Is(f.last) {
		f.Log.Warn("the journal starts afresh here: only a backup made from this entry on can be brought forward", "entry", entry.After.Index)
	}
	if f.segment == nil || f.size > segmentSize {
		if err := f.openSegment(); err != nil {
			return err
		}
	}
	if err := codec.Send(f.segment, data); err != nil {
		return err
	}
	f.last, f.size = entry.Position(), f.size+len(data)
	return nil
}

func (f *Follower) openSegment() (err error) {
	if err := f.closeSegment(); err != nil {
		return err
	}
	number := 0
	if all := segments(f.Dir); len(all) > 0 {
		if _, err := fmt.Sscanf(filepath.Base(all[len(all)-1]), "%d.journal", &number); err != nil {
			return fmt.Errorf("%s is not one of the follower's files", all[len(all)-1])
		}
	}
	path := filepath.Join(f.Dir, fmt.Sprintf("%08d.journal", number+1))
	if f.segment, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
		return err
	}
	return store.SyncDir(f.Dir)
}

func (f *Follower) closeSegment() error {
	segment := f.segment
	if f.segment, f.size = nil, 0; segment == nil {
		return nil
	}
	return errors.Join(segment.Sync(), segment.Close())
}

func segments(dir string) (paths []string) {
	files, _ := os.ReadDir(dir) // a folder that cannot be read has none
	for _, file := range files {
		if matches, _ := filepath.Match(segmentPattern, file.Name()); matches {
			paths = append(paths, filepath.Join(dir, file.Name()))
		}
	}
	return paths
}

// eachEntry reads the entries that a follower kept, in the order in which they came.
func eachEntry(dir string, use func(*store.Entry) error) error {
	paths := segments(dir)
	if len(paths) == 0 {
		return fmt.Errorf("%s holds no followed journal", dir)
	}
	for _, path := range paths {
		if err := readSegment(path, use); err != nil {
			return err
		}
	}
	return nil
}

func readSegment(path string, use func(*store.Entry) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	for in := bufio.NewReaderSize(file, 256<<10); ; {
		data, err := codec.Receive[[]byte](in, maxEntry)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		}
		var entry *store.Entry
		if err == nil {
			entry, err = store.DecodeEntry(*data)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if err := use(entry); err != nil {
			return err
		}
	}
}
