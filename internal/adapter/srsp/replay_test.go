package srsp

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/adapter/srsp/pgpmime"
	"github.com/shared-tld/stld/internal/master"
	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

// backUp returns the function that takes the registry back to how it is now.
func (w *world) backUp() (restore func()) {
	saved := w.t.TempDir()
	check(w.t, w.Close())
	check(w.t, os.CopyFS(saved, os.DirFS(w.Dir)))
	w.Master = must(master.Open(w.Dir, w.Options))
	return func() {
		check(w.t, w.Close())
		w.Dir = saved
		w.Master = must(master.Open(w.Dir, w.Options))
		w.Pass(0)
	}
}

func (w *world) replay(files ...File) Report { return must(w.service().Replay(w.t.Context(), files)) }

func TestReplayArrivesAtTheSameRegistry(t *testing.T) {
	w := newWorld(t)
	w.create("alpha", "old")
	w.ask("alpha", "create domain", named("early"), "Status: reserved", details("early", "")).ok()
	restore := w.backUp()

	step := func(r reply) reply {
		w.Pass(1234 * time.Millisecond)
		return r
	}
	agent := newKey(0)
	step(w.ask("alpha", "modify domain", named("early"), "Status: production").ok())
	made := step(w.create("alpha", "kiwi"))
	step(w.ask("beta", "create domain", reservation).fails(codes[reserve.NameTaken]))
	step(w.ask("alpha", "inquire domain", named("kiwi")).ok())
	robot := step(w.ask("beta", "create contact", person("", agent.auth(""))).ok()).get("Contact-Handle")
	step(w.ask("beta", "modify registrar", "Enable-Agents: "+robot).ok())
	proof := "Signer-Handle: " + made.get("Admin-Contact-Handle") + "\nAuthenticating-Key: " + secret
	copied := step(w.send(w.sign(w.payload("beta", "transfer domain", proof, named("kiwi")), agent)).ok()).get("Admin-Contact-Handle")
	step(w.ask("beta", "modify contact", "Handle: "+copied, "City: Nelson").ok())
	step(w.ask("beta", "renew domain", named("kiwi")).ok())
	step(w.ask("alpha", "remove domain", named("old")).ok()) // in its add grace, which is over by the time of the replay
	w.Pass(30 * 24 * time.Hour)

	unchanged, kept := w.unchanged(), slices.Clone(w.kept)
	restore()
	if w.Domain("early.example") != nil {
		t.Fatal("the reservation should have lapsed")
	}
	slices.Reverse(kept)
	if report := w.replay(append(kept, kept[0])...); report.Replayed != 10 || report.Known != 2 || len(report.Gaps)+len(report.Refused)+len(report.Differing) > 0 {
		t.Fatalf("%+v", report)
	}
	unchanged()
	if again := w.send(made.request.raw); !bytes.Equal(again.Message, made.Message) {
		t.Fatalf("the certificate was\n%s\nand is\n%s", made.Message, again.Message)
	}
	if report := w.replay(kept...); report.Replayed != 0 || report.Known != 12 {
		t.Fatalf("the second time: %+v", report)
	}
	unchanged()
}

func TestReplayReportsGapsAndRefusesForgeries(t *testing.T) {
	w := newWorld(t)
	restore := w.backUp()
	first := w.create("alpha", "kiwi")
	w.Pass(time.Second)
	late := w.ask("alpha", "modify domain", named("kiwi"), "Organization: Late").ok()
	w.Must("alpha", reserve.Renew{Name: registrytest.Name("kiwi.example")})
	w.Pass(time.Second)
	renewed := w.ask("alpha", "renew domain", named("kiwi")).ok()
	fig := w.create("beta", "fig")
	restore()

	content := must(must(pgpmime.Parse(fig.Message)).Open()).Content.Raw
	files := []File{
		{"mailbox", slices.Concat([]byte("From registry\nSubject: reply\n"), first.Message, []byte("\nFrom registry\n"), renewed.Message)},
		{"changed", bytes.Replace(fig.Message, []byte("Resolver-Time: 1"), []byte("Resolver-Time: 0"), 1)},
		{"self-made", must(signAt(content, w.keys["beta"], w.Now()))},
		{"notes", []byte("not a certificate\n")},
		{"empty", nil},
	}
	unchanged := w.unchanged()
	surveyed := must(w.service().Survey(files))
	unchanged()
	report := w.replay(files...)
	if report.Replayed != 2 || surveyed.Replayed != 2 || len(report.Refused) != 4 || w.Domain("fig.example") != nil ||
		!slices.Equal(report.Gaps, []Gap{{late.Sequence(), late.Sequence() + 1}}) || len(report.Differing) != 1 || !strings.Contains(report.Differing[0].Text, expiryField) {
		t.Fatalf("%+v", report)
	}
	if report := w.replay(File{"late", late.Message}); len(report.Refused) != 1 || w.Domain("kiwi.example").Organization != "Fruit" {
		t.Fatalf("a late certificate: %+v", report)
	}

	// What the rules refuse now is not spent, and can be replayed once the way is clear.
	if next := w.ask("alpha", "create domain", named("fig"), "Status: reserved").ok(); next.Sequence() != renewed.Sequence()+1 {
		t.Fatalf("number %d follows %d", next.Sequence(), renewed.Sequence())
	}
	if report := w.replay(File{"fig", fig.Message}); len(report.Refused) != 1 {
		t.Fatalf("%+v", report)
	}
	w.Pass(time.Hour)
	if report := w.replay(File{"fig", fig.Message}); report.Replayed != 1 || w.Domain("fig.example").Holder != "beta" {
		t.Fatalf("%+v", report)
	}
	check(t, w.Check())
}
