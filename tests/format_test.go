package tests

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/codec"
	"github.com/shared-tld/stld/internal/config"
	"github.com/shared-tld/stld/internal/control"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/store"
	"github.com/shared-tld/stld/reserve"
)

// testdata/format1 holds the folder of a registry that was killed with entries still unfolded, its
// registrars' credentials, a backup, a followed journal, and a list of what was in it. None of
// these files is ever written again. The keys in them were made for this test, and guard nothing.

func unpackFormat1(t *testing.T) *registry {
	r := newFolder(t)
	run(t, "testdata/format1", "", "tar", "-xzf", "registry.tar.gz", "-C", r.dir)
	return r
}

type stoppedClock time.Time

func (c stoppedClock) Now() time.Time      { return time.Time(c) }
func (stoppedClock) Uptime() time.Duration { return 0 }

// contents lists all that a registry holds, by the names that its JSON has promised.
func contents(view *reserve.View, state *store.Snapshot) map[string]any {
	all := map[string]any{
		"hosts": slices.Collect(view.HostsUnder(reserve.Name{})), "contacts": slices.Collect(view.Contacts()), "clusters": slices.Collect(view.Clusters()),
		"operator": slices.Collect(view.AllOperatorRecords()), "requests": slices.Collect(view.Requests(0)),
	}
	for name := range view.ChangedSince(0) {
		all["history "+name.String()] = slices.Collect(view.History(name))
	}
	for d := range view.Domains(reserve.Name{}, reserve.Name{}) {
		all["name "+d.Name.String()] = []any{d, view.StoredRecords(d), d.Password.Matches("a long transfer secret")}
	}
	for r := range view.Registrars() {
		all["registrar "+string(r.ID)] = []any{r, view.Account(r.ID), slices.Collect(view.Ledger(r.ID, 0)), slices.Collect(view.Messages(r.ID, 0))}
	}
	for _, z := range state.Zones {
		all["zone "+z.Origin().String()] = z.At(z.Origin())
	}
	return all
}

// includes reports whether got has all of want. A later release may add fields.
func includes(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for key := range want {
			if !includes(object[key], want[key]) {
				return false
			}
		}
		return true
	case []any:
		list, _ := got.([]any)
		return slices.EqualFunc(list, want, includes)
	}
	return reflect.DeepEqual(got, want)
}

// sameAgain fails if the objects of a table lose a field, also one that JSON does not show, when they are read and written.
func sameAgain[T any](t *testing.T, state *store.View, table string) {
	for key, stored := range state.Scan([]byte(table), []byte(table)) {
		object, err := codec.Decode[T](stored)
		if check(t, err); !bytes.Equal(codec.Encode(object), stored) {
			t.Errorf("%q is read as %+v, which is not all of it", key, object)
		}
	}
}

func TestFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	r := unpackFormat1(t)
	settings, err := config.Load(r.path("stld-data"))
	check(t, err)
	options, err := control.Options(settings, slog.New(slog.DiscardHandler))
	check(t, err)
	written, err := time.Parse(time.RFC3339, strings.TrimSpace(r.read("written")))
	check(t, err)
	options.Clock = stoppedClock(written)
	m, err := master.Open(settings.Dir, options)
	check(t, err)
	defer m.Close()
	check(t, m.Check())

	var got, want map[string]any
	check(t, m.ReadAll(func(view *reserve.View, state *store.Snapshot) error {
		text, err := json.Marshal(contents(view, state))
		check(t, err)
		return json.Unmarshal(text, &got)
	}))
	text, err := os.ReadFile("testdata/format1/contents.json")
	check(t, err)
	check(t, json.Unmarshal(text, &want))
	for key := range want {
		if !includes(got[key], want[key]) {
			t.Errorf("%s was\n%v\nand is\n%v", key, want[key], got[key])
		}
	}
	check(t, m.Store.Read(func(state *store.View) error {
		for _, table := range []byte("#ZdfhckogalmevrRntiuKCAH") {
			count := 0
			for range state.Scan([]byte{table}, []byte{table}) {
				count++
			}
			if count == 0 {
				t.Errorf("the table %c is empty", table)
			}
		}
		sameAgain[reserve.Domain](t, state, "d")
		sameAgain[reserve.Host](t, state, "h")
		sameAgain[reserve.Contact](t, state, "c")
		sameAgain[reserve.Cluster](t, state, "k")
		sameAgain[reserve.Registrar](t, state, "g")
		sameAgain[reserve.LedgerLine](t, state, "l")
		sameAgain[reserve.Message](t, state, "m")
		sameAgain[reserve.Request](t, state, "v")
		sameAgain[reserve.Receipt](t, state, "R")
		return nil
	}))
}

func TestFormat1ServesWithItsCredentials(t *testing.T) {
	t.Parallel()
	r := unpackFormat1(t)
	r.stld("restore", "backup.stld", "--journal", "journal", "--dir", "restored")
	contains(t, r.stld("history", "late.example", "--dir", "restored"), "confirm by alpha")
	r.stld("secondary", "remove", "127.0.0.1:5399")
	r.serve().update("NOERROR", "alpha.private", "update add today.example 3600 NS ns.host.test.")
	r.update("NOERROR", "beta.tsig", `update add tomorrow.example 300 TXT "reserve"`)
	eventually(t, "its signatures are renewed", func() bool { _, err := try(t, r.dir, "", binary, "check"); return err == nil })
	r.delv("today._owner.example", "TXT")
}
