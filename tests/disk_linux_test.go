package tests

import (
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// A limit on the size of its files makes a process's writes fail, as a full disk does.
func TestAFullDisk(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	limit := func(size uint64) {
		check(t, unix.Prlimit(r.server.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
	}
	l := r.startLoad()
	for _, size := range []uint64{0, 2 * 4096} {
		l.await(t, 10)
		limit(size)
		r.update("SERVFAIL", "beta.tsig", `update add kiwi.example 300 TXT "reserve"`)
		contains(t, r.delv("kiwi.example", "TXT"), "NXDOMAIN")
		contains(t, r.get("/healthz"), "503", "file too large")
		status, _ := try(t, r.dir, "", binary, "status")
		contains(t, status, "updates fail")
		limit(unix.RLIM_INFINITY)
	}
	l.await(t, 10)
	contains(t, r.server.log(), "level=ERROR", "journal.db", "updates work again")
	limit(0)
	r.server.stop(syscall.SIGTERM) // its last fold fails too
	l.stop()
	r.holdsWhole(l.names())
}
