package tests

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

// fill opens as many connections as a listener admits, and fails unless exactly the next is closed.
func fill(t *testing.T, network, address string, most int) {
	var open []net.Conn
	for range most + 1 {
		conn, err := net.Dial(network, address)
		check(t, err)
		t.Cleanup(func() { conn.Close() })
		open = append(open, conn)
	}
	// The earlier connection was accepted first, so any limit of time would have ended it first.
	open[most].SetReadDeadline(time.Now().Add(patience))
	if _, err := open[most].Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Fatalf("connection %d was not closed: %v", most+1, err)
	}
	open[most-1].SetReadDeadline(time.Now().Add(10 * time.Millisecond))
	if _, err := io.Copy(io.Discard, open[most-1]); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("connection %d was closed: %v", most, err)
	}
}

// It runs alone, since each listener must be full before its first connections time out.
func TestEachListenerCapsItsConnections(t *testing.T) {
	r, nodes := newRegistry(t), freeAddress(t)
	r.stld("cluster", "init", "--addr", nodes)
	r.serve()
	for name, most := range map[string]int{"rrp": 4096, "srrp": 4096, "epp": 4096, "srsp": 1024, "smtp": 256, "https": 1024, "metrics": 1024, "journal": 64} {
		t.Run(name, func(t *testing.T) { fill(t, "tcp", r.addr[name], most) })
	}
	t.Run("nodes", func(t *testing.T) { fill(t, "tcp", nodes, 512) })
	t.Run("operator", func(t *testing.T) {
		t.Chdir(r.dir) // a socket's path must be short
		fill(t, "unix", "stld-data/run/control.sock", 64)
		contains(t, r.fails("status"), "64 commands at once")
	})
	eventually(t, "a registrar gets in again", func() bool { return r.session("srrp", "alpha").register("kiwi.example") == nil })
}

func TestABackupThatAnnouncesTooMuchIsRefused(t *testing.T) {
	t.Parallel()
	var backup bytes.Buffer
	zipped := gzip.NewWriter(&backup)
	io.WriteString(zipped, "stld backup\n\x00\x00\x00\x00\x20\x00\x00\x01")
	check(t, zipped.Close())
	r := newFolder(t)
	contains(t, r.fails("restore", r.write("backup", backup.String())), "536870913 bytes passes the limit")
}
