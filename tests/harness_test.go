// Package tests judges the built program from outside, with the tools that its users have.
package tests

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/registrytest"
)

// binary is the program under test.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "stld-bin")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "stld")
	build := exec.Command("go", "build", fmt.Sprintf("-race=%t", raceEnabled), "-o", binary, "../cmd/stld")
	build.Stderr = os.Stderr
	code := 1
	if build.Run() == nil {
		// A program built with the race detector would otherwise linger for a second at its exit.
		os.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0")
		code = m.Run()
	}
	os.RemoveAll(dir)
	os.Exit(code)
}

var check = registrytest.Check

// patience bounds every wait for a condition or a program.
var patience = 90 * time.Second

// eventually waits until a condition holds.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// contains fails unless text holds every part. Runs of white space count as one space.
func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(squeeze(text), squeeze(part)) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func lacks(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(squeeze(text), squeeze(part)) {
			t.Fatalf("%q should not be in:\n%s", part, text)
		}
	}
}

func squeeze(text string) string { return strings.Join(strings.Fields(text), " ") }

// try runs a program in a folder, and returns all that it prints.
func try(t testing.TB, dir, input, program string, args ...string) (string, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	command := exec.CommandContext(ctx, registrytest.Tool(t, program), args...)
	command.Dir, command.Stdin = dir, strings.NewReader(input)
	out, err := command.CombinedOutput()
	return string(out), err
}

// run is try for what must succeed.
func run(t testing.TB, dir, input, program string, args ...string) string {
	t.Helper()
	out, err := try(t, dir, input, program, args...)
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", filepath.Base(program), strings.Join(args, " "), err, out[max(0, len(out)-6000):])
	}
	return out
}

var lastPort atomic.Int32

// freeAddress returns a loopback address that is free for TCP and UDP, below the ports that the system hands out.
func freeAddress(t testing.TB) string {
	t.Helper()
	for range 1000 {
		address := fmt.Sprintf("127.0.0.1:%d", 10000+(os.Getpid()*997+int(lastPort.Add(1)))%14000)
		tcp, err := net.Listen("tcp", address)
		if err != nil {
			continue
		}
		udp, err := net.ListenPacket("udp", address)
		if tcp.Close(); err == nil {
			udp.Close()
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

func portOf(address string) string { return address[strings.LastIndex(address, ":")+1:] }

// process is a program in the background, which ends with its test.
type process struct {
	*exec.Cmd
	mu     sync.Mutex
	output bytes.Buffer
	ended  chan struct{}
}

func start(t testing.TB, dir, program string, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.Command(registrytest.Tool(t, program), args...), ended: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr, p.WaitDelay = dir, p, p, time.Second
	check(t, p.Start())
	go func() {
		p.Wait()
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.stop(syscall.SIGTERM)
		if log := p.log(); t.Failed() || strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
			t.Errorf("%s printed:\n%s", filepath.Base(program), log[max(0, len(log)-6000):])
		}
	})
	return p
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// await waits until the program has printed a text.
func (p *process) await(t testing.TB, text string) {
	t.Helper()
	eventually(t, "it prints "+text, func() bool {
		select {
		case <-p.ended:
			contains(t, p.log(), text)
		default:
		}
		return strings.Contains(p.log(), text)
	})
}

func (p *process) stop(signal syscall.Signal) {
	p.Process.Signal(signal)
	p.Process.Signal(syscall.SIGCONT)
	select {
	case <-p.ended:
	case <-time.After(20 * time.Second):
		p.Process.Kill()
		<-p.ended
	}
}

// registry is a folder with a registry in stld-data, and beside that the registrars' credentials.
type registry struct {
	t   testing.TB
	dir string
	// addr holds each listener's address, by its name. They last across restarts.
	addr   map[string]string
	server *process
}

func newFolder(t testing.TB) *registry {
	r := &registry{t: t, dir: t.TempDir(), addr: map[string]string{}}
	for _, listener := range config.Default("").All() {
		r.addr[listener.Name] = freeAddress(t)
	}
	return r
}

// newRegistry makes a registry with the registrars alpha and beta. With no flags for init, it is for example.
func newRegistry(t testing.TB, flags ...string) *registry {
	t.Helper()
	if len(flags) == 0 {
		flags = []string{"--tld", "example"}
	}
	r := newFolder(t)
	r.stld(append([]string{"init"}, flags...)...)
	r.stld("registrar", "add", "alpha")
	r.stld("registrar", "add", "beta")
	return r
}

func (r *registry) path(name string) string { return filepath.Join(r.dir, name) }

func (r *registry) read(name string) string {
	r.t.Helper()
	data, err := os.ReadFile(r.path(name))
	check(r.t, err)
	return string(data)
}

func (r *registry) write(name, text string) string {
	r.t.Helper()
	check(r.t, os.WriteFile(r.path(name), []byte(text), 0o600))
	return r.path(name)
}

// configure replaces the settings.
func (r *registry) configure(toml string) { r.write("stld-data/stld.toml", toml) }

// stld runs a command that must succeed.
func (r *registry) stld(args ...string) string {
	r.t.Helper()
	return run(r.t, r.dir, "", binary, args...)
}

// fails runs a command that must fail, and returns what it prints.
func (r *registry) fails(args ...string) string {
	r.t.Helper()
	out, err := try(r.t, r.dir, "", binary, args...)
	if err == nil {
		r.t.Fatalf("stld %s should have failed:\n%s", strings.Join(args, " "), out)
	}
	return out
}

func (r *registry) listenFlags() (flags []string) {
	for name, address := range r.addr {
		flags = append(flags, "--"+name, address)
	}
	return flags
}

// serve starts the server, with every listener on.
func (r *registry) serve(flags ...string) *registry {
	r.t.Helper()
	r.server = start(r.t, r.dir, binary, append(append([]string{"serve"}, r.listenFlags()...), flags...)...)
	r.server.await(r.t, "msg=ready")
	return r
}

func (r *registry) restart() {
	r.t.Helper()
	r.server.stop(syscall.SIGTERM)
	r.serve()
}

// dig asks the master.
func (r *registry) dig(args ...string) string {
	r.t.Helper()
	return run(r.t, r.dir, "", "dig", append([]string{"@127.0.0.1", "-p", portOf(r.addr["dns"]), "+norec", "+nosplit"}, args...)...)
}

// delv fails unless the master's answer validates, and returns it.
func (r *registry) delv(name, qtype string) string {
	r.t.Helper()
	if _, err := os.Stat(r.path("anchor")); err != nil {
		r.write("anchor", r.stld("dnssec", "anchor"))
	}
	out := run(r.t, r.dir, "", "delv", "@127.0.0.1", "-p", portOf(r.addr["dns"]), "-a", "anchor", "+root=example", "+nosplit", name, qtype)
	contains(r.t, out, "fully validated")
	return out
}

var updateFailure = regexp.MustCompile(`update failed: ([A-Z]+)`)

// nsupdate sends lines as one message for the zone example, signed with a key file, and returns the answer's code.
func (r *registry) nsupdate(key string, lines ...string) string {
	r.t.Helper()
	script := fmt.Sprintf("server 127.0.0.1 %s\nzone example\n%s\nsend\n", portOf(r.addr["dns"]), strings.Join(lines, "\n"))
	out, err := try(r.t, r.dir, script, "nsupdate", "-k", key)
	if failure := updateFailure.FindStringSubmatch(out); failure != nil {
		return failure[1]
	} else if err != nil || out != "" {
		r.t.Fatalf("nsupdate: %v\n%s", err, out)
	}
	return "NOERROR"
}

// update is nsupdate for what must get a certain answer.
func (r *registry) update(want, key string, lines ...string) {
	r.t.Helper()
	if got := r.nsupdate(key, lines...); got != want {
		r.t.Fatalf("%q got %s, not %s", lines, got, want)
	}
}
