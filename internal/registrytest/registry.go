// Package registrytest gives tests a real registry in a temporary folder, on a clock that they move.
package registrytest

import (
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/shared-tld/stld/dnssec"
	"github.com/shared-tld/stld/internal/dnsname"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/reserve"
)

// Password is every test registrar's.
const Password = "0123456789abcdef"

// Clock starts at the real time, and stands still until it is moved.
type Clock struct {
	start          time.Time
	passed, jumped atomic.Int64
}

// Now returns the time.
func (c *Clock) Now() time.Time { return c.start.Add(c.Uptime() + time.Duration(c.jumped.Load())) }

// Uptime returns the time that has passed.
func (c *Clock) Uptime() time.Duration { return time.Duration(c.passed.Load()) }

// Add lets time pass.
func (c *Clock) Add(d time.Duration) { c.passed.Add(int64(d)) }

// Jump sets the clock, with no time passing.
func (c *Clock) Jump(d time.Duration) { c.jumped.Add(int64(d)) }

// Registry serves the zone example, and has the registrars alpha, beta and gamma.
type Registry struct {
	*master.Master
	Clock   *Clock
	Dir     string
	Options master.Options
	t       testing.TB
}

// New makes a registry. Each option may change its plan and its rules.
func New(t testing.TB, options ...func(*master.Plan, *reserve.Policy)) *Registry {
	t.Helper()
	policy := reserve.DefaultPolicy()
	plan := master.Plan{Zones: []reserve.Name{Name("example")}, Algorithm: dnssec.P256, Denial: dnssec.NSEC3OptOut}
	for _, option := range options {
		option(&plan, &policy)
	}
	r := &Registry{Clock: &Clock{start: time.Now().Round(time.Second)}, Dir: t.TempDir(), t: t}
	r.Options = master.Options{Policy: &policy, Timing: dnssec.DefaultTiming(), Log: slog.New(slog.DiscardHandler), Clock: r.Clock}
	Check(t, master.Create(t.Context(), r.Dir, plan, r.Options))
	r.open()
	t.Cleanup(func() { Check(t, r.Close()) })
	for _, id := range []reserve.RegistrarID{"alpha", "beta", "gamma"} {
		hash, err := bcrypt.GenerateFromPassword([]byte(Password), bcrypt.MinCost)
		Check(t, err)
		r.Must(reserve.Operator, reserve.PutRegistrar{Registrar: reserve.Registrar{ID: id, Credentials: []reserve.Credential{{Kind: reserve.LoginPassword, Public: hash}}}})
	}
	return r
}

func (r *Registry) open() {
	var err error
	r.Master, err = master.Open(r.Dir, r.Options)
	Check(r.t, err)
}

// Reopen closes the registry, and opens it again.
func (r *Registry) Reopen() {
	Check(r.t, r.Close())
	r.open()
}

// Check stops the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Name reads a name.
func Name(text string) reserve.Name { return dnsname.MustParse(text) }

// Apply submits operations, and returns their outcome.
func (r *Registry) Apply(by reserve.RegistrarID, operations ...reserve.Operation) reserve.Outcome {
	r.t.Helper()
	outcome, err := r.Submit(r.t.Context(), reserve.Update{By: by, Operations: operations, Evidence: reserve.Evidence{Door: "test"}})
	Check(r.t, err)
	return outcome
}

// Must is [Registry.Apply] for what must not be refused. It returns the last result.
func (r *Registry) Must(by reserve.RegistrarID, operations ...reserve.Operation) reserve.Result {
	r.t.Helper()
	outcome := r.Apply(by, operations...)
	if outcome.Refusal != nil {
		r.t.Fatalf("refused with %s: %s", outcome.Refusal.Reason, outcome.Refusal)
	}
	return outcome.Results[len(outcome.Results)-1]
}

// View calls read with the present state.
func (r *Registry) View(read func(*reserve.View)) {
	r.t.Helper()
	Check(r.t, r.Read(func(view *reserve.View) error { read(view); return nil }))
}

// Domain returns a domain, or nil.
func (r *Registry) Domain(name string) (d *reserve.Domain) {
	r.View(func(view *reserve.View) { d = view.Domain(Name(name)) })
	return d
}

// EditRegistrar changes a registrar.
func (r *Registry) EditRegistrar(id reserve.RegistrarID, edit func(*reserve.Registrar)) {
	r.t.Helper()
	var op reserve.PutRegistrar
	r.View(func(view *reserve.View) { op.Was, op.Registrar = view.Registrar(id), *view.Registrar(id) })
	edit(&op.Registrar)
	r.Must(reserve.Operator, op)
}

// Pass lets time pass, and does what then falls due.
func (r *Registry) Pass(d time.Duration) {
	r.t.Helper()
	r.Clock.Add(d)
	Check(r.t, r.Lapse(r.t.Context()))
	Check(r.t, r.Maintain(r.t.Context()))
}

// lacks skips a test that lacks something, but in CI fails it.
func lacks(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("this test needs %s", what)
	}
	t.Skipf("this test needs %s", what)
}

// Tool returns the path of an outside program, or skips the test.
func Tool(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	lacks(t, name+", which tests/run installs")
	return ""
}

// Root returns the project's folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Shared returns the path of a file in the folder of specifications and zones beside the project, or skips the test.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		lacks(t, "../shared/"+name)
	}
	return path
}
