// Package epptest lets tests have xmllint judge every frame that an EPP server sends.
package epptest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/shared-tld/stld/internal/registrytest"
)

// Frames collects documents, and validates them against EPP's schemas when the test ends.
type Frames struct {
	mu        sync.Mutex
	documents [][]byte
}

// NewFrames lets a test run without xmllint or the schemas, but it then counts as skipped.
func NewFrames(t testing.TB) *Frames {
	t.Helper()
	f, dir := &Frames{}, t.TempDir()
	t.Cleanup(func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		if len(f.documents) == 0 {
			return
		}
		lint := exec.Command(registrytest.Tool(t, "xmllint"), "--nonet", "--noout", "--schema", registrytest.Shared(t, "specs/xsd/epp/all.xsd"))
		for i, document := range f.documents {
			lint.Args = append(lint.Args, fmt.Sprint(i, ".xml"))
			registrytest.Check(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(i, ".xml")), document, 0o600))
		}
		lint.Dir = dir
		if out, err := lint.CombinedOutput(); err != nil {
			t.Errorf("xmllint: %v\n%s", err, f.complaints(string(out)))
		}
	})
	return f
}

// complaints returns what xmllint said of the invalid documents, each followed by the document.
func (f *Frames) complaints(out string) string {
	var text strings.Builder
	for line := range strings.Lines(out) {
		var i int
		if _, err := fmt.Sscanf(line, "%d.xml fails to validate", &i); err == nil {
			line = string(f.documents[i]) + "\n"
		}
		if !strings.HasSuffix(line, " validates\n") {
			text.WriteString(line)
		}
	}
	return text.String()
}

// Add takes one document.
func (f *Frames) Add(document []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.documents = append(f.documents, bytes.Clone(document))
}

// Watch returns a client's connection, from which each frame that is read is added.
func (f *Frames) Watch(conn io.ReadWriter) io.ReadWriter {
	return &watched{ReadWriter: conn, frames: f}
}

type watched struct {
	io.ReadWriter
	frames  *Frames
	pending []byte
}

func (w *watched) Read(data []byte) (int, error) {
	const header = 4
	n, err := w.ReadWriter.Read(data)
	for w.pending = append(w.pending, data[:n]...); len(w.pending) >= header; {
		size := int(binary.BigEndian.Uint32(w.pending))
		if len(w.pending) < size {
			break
		}
		w.frames.Add(w.pending[header:size])
		w.pending = w.pending[size:]
	}
	return n, err
}
