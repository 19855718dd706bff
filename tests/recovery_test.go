package tests

import (
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

func (r *registry) follow() *process {
	return start(r.t, r.dir, binary, "follow", "--server", r.addr["journal"], "--credentials", "offsite", "--log-level", "debug")
}

// followedToNow waits until a follower has all that has been acknowledged.
func (r *registry) followedToNow(follower *process) {
	r.t.Helper()
	want, _ := strconv.Atoi(regexp.MustCompile(`"entry": (\d+)`).FindStringSubmatch(r.stld("status", "--json"))[1])
	eventually(r.t, "the follower has caught up", func() bool {
		kept := regexp.MustCompile(`msg=kept entry=(\d+)\n$`).FindStringSubmatch(follower.log())
		if kept == nil {
			return false
		}
		have, _ := strconv.Atoi(kept[1])
		return have >= want
	})
}

func TestTheMastersFolderIsLost(t *testing.T) {
	t.Parallel()
	r, address := newRegistry(t), freeAddress(t)
	r.configure(`hold_max = "2h"`)
	r.stld("secondary", "add", address, "--registrar", "alpha")
	r.stld("follow", "credentials", "--out", "offsite")
	secondary, follower, l := r.serve().named(address), r.follow(), r.startLoad()
	l.await(t, 10)
	r.stld("backup", "backup.stld")
	l.await(t, 10)
	follower.stop(syscall.SIGKILL)
	l.await(t, 10)
	follower = r.follow()
	r.restart()
	l.await(t, 10)
	followed := l.names()
	r.followedToNow(follower)
	follower.stop(syscall.SIGKILL)

	// The secondary sees serials that the follower never did.
	l.await(t, 10)
	l.stop()
	r.followedBy(secondary)
	r.server.stop(syscall.SIGKILL)
	contains(t, r.fails("restore", "backup.stld"), "already holds a registry")
	check(t, os.RemoveAll(r.path("stld-data")))
	contains(t, r.stld("restore", "backup.stld", "--journal", "stld-journal"), "restored and verified")
	r.holdsWhole(followed)
	r.serve().update("NOERROR", "beta.private", `update add kiwi.example 7200 TXT "reserve"`)
	r.followedBy(secondary)
}

func TestRestoreToAChosenTime(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	r.stld("follow", "credentials", "--out", "offsite")
	r.stld("backup", "backup.stld")
	follower, s := r.follow(), r.session("dns", "alpha")
	check(t, s.register("kiwi.example"))
	until := time.Now().Add(time.Millisecond)
	eventually(t, "that moment has passed", func() bool { return time.Since(until) > time.Millisecond })
	check(t, s.release("kiwi.example"))
	r.followedToNow(follower)
	r.stld("restore", "backup.stld", "--dir", "then", "--journal", "stld-journal", "--until", until.Format(time.RFC3339Nano))
	contains(t, r.stld("show", "kiwi.example", "--dir", "then"), "active")
	contains(t, r.fails("restore", "backup.stld", "--dir", "never", "--until", "2001-01-01"), "use an older one")
}

func TestARegistrarCannotFollow(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	check(t, os.Mkdir(r.path("offsite"), 0o700))
	for to, from := range map[string]string{"follower.crt": "alpha.crt", "follower.pem": "alpha.pem", "ca.crt": "ca.crt"} {
		r.write("offsite/"+to, r.read(from))
	}
	r.follow().await(t, "not following")
	if kept, _ := os.ReadDir(r.path("stld-journal")); len(kept) > 0 {
		t.Fatal("it got entries")
	}
}

// gnupg makes a home folder for gpg with one key, whose public part is in operator.asc, and returns gpg's flags for it.
func (r *registry) gnupg() []string {
	home, err := os.MkdirTemp("", "gpg") // short enough for its agent's socket
	check(r.t, err)
	r.t.Cleanup(func() { try(r.t, home, "", "gpgconf", "--homedir", home, "--kill", "all"); os.RemoveAll(home) })
	flags := []string{"--homedir", home, "--batch", "--no-auto-key-retrieve", "--passphrase", ""}
	run(r.t, r.dir, "", "gpg", append(flags, "--quick-gen-key", "operator@nic.example", "future-default")...)
	run(r.t, r.dir, "", "gpg", append(flags, "--armor", "--output", "operator.asc", "--export")...)
	return flags
}

func TestBackupsAreEncryptedAndVerified(t *testing.T) {
	t.Parallel()
	r := newRegistry(t)
	gpg := r.gnupg()
	r.stld("backup", "backup.gpg", "--encrypt-to", "operator.asc")
	contains(t, r.fails("backup", "backup.gpg"), "exists")
	contains(t, r.fails("restore", "backup.gpg", "--dir", "new"), "gpg --decrypt")
	run(t, r.dir, "", "gpg", append(gpg, "--output", "plain", "--decrypt", "backup.gpg")...)
	plain := r.read("plain")
	middle := len(plain) / 2
	for _, bad := range []string{"", "not a backup", plain[:len(plain)-3], plain[:middle] + string([]byte{^plain[middle]}) + plain[middle+1:]} {
		if out, err := try(t, r.dir, bad, binary, "restore", "-", "--dir", "new"); err == nil || !strings.HasPrefix(out, "stld: -: ") {
			t.Fatalf("a bad backup gave %v: %s", err, out)
		}
	}
	run(t, r.dir, plain, binary, "restore", "-", "--dir", "new")
	contains(t, r.stld("dnssec", "ds", "--dir", "new"), r.stld("dnssec", "ds"))
}
