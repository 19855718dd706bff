package srrp

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/shared-tld/stld/internal/registrytest"
	"github.com/shared-tld/stld/reserve"
)

// A script in testdata has a step on each line, which may go on in indented lines:
//
//	REGISTRAR REQUEST => RESPONSE   with bars between their lines; a lone code stands for any response with it
//	! VERB ARGUMENTS                what the operator, the clock or another door does, or a check
//
// {date+N} is N years after the script's start, {later+N} a week after that, and {now} the start itself.
// A capital letter in braces is the cluster ID that a response first gives in its place.
func scripts(t *testing.T) map[string][]string {
	paths, err := filepath.Glob("testdata/*.txt")
	check(t, err)
	all := map[string][]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		check(t, err)
		all[filepath.Base(path)] = slices.DeleteFunc(strings.Split(strings.ReplaceAll(string(text), "\n\t", ""), "\n"),
			func(line string) bool { return line == "" || line[0] == '#' })
	}
	return all
}

func TestScripts(t *testing.T) {
	t.Parallel()
	for name, steps := range scripts(t) {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			start := reserve.At(w.Clock.Now())
			fields := []string{"{now}", start.Time().Format(time.DateTime)}
			for years := range reserve.Years(12) {
				day := start.AddYears(years)
				fields = append(fields, fmt.Sprintf("{date+%d}", years), day.Date(), fmt.Sprintf("{later+%d}", years), day.Add(7*24*time.Hour).Date())
			}
			for _, step := range steps {
				if as, rest, _ := strings.Cut(strings.NewReplacer(fields...).Replace(step), " "); as == "!" {
					w.act(strings.Fields(rest))
				} else {
					fields = append(fields, w.exchange(as, rest)...)
				}
			}
		})
	}
}

// exchange returns a new field with its value, if the response gives one.
func (w *world) exchange(as, step string) (field []string) {
	request, want, _ := strings.Cut(step, " => ")
	before := w.Snapshot().Index
	got := w.send(as, request)
	if letter, id := regexp.MustCompile(`\{[A-Z]\}`).FindString(want), regexp.MustCompile(`cluster-id=(\d+)`).FindStringSubmatch(got); letter != "" && id != nil {
		field, want = []string{letter, id[1]}, strings.ReplaceAll(want, letter, id[1])
	}
	if got != want && got[:3] != want {
		w.t.Fatalf("%s\n got %s\nwant %s", request, got, want)
	}
	if got[0] != '2' && w.Snapshot().Index != before {
		w.t.Fatalf("the refusal of %s changed something", request)
	}
	return field
}

func (w *world) act(words []string) {
	name := func() reserve.Name { return registrytest.Name(words[1]) }
	edit := func(by reserve.RegistrarID, edits reserve.Edits) {
		w.Must(by, reserve.Modify{Name: name(), Edits: edits})
	}
	is := func(got string) {
		if want := strings.Join(words[2:], " "); got != want {
			w.t.Fatalf("%s: got %s", words, got)
		}
	}
	map[string]func(){
		"hold":   func() { edit(reserve.Operator, reserve.Edits{Set: reserve.ServerHold}) },
		"lock":   func() { edit("alpha", reserve.Edits{Set: reserve.ClientLock}) },
		"unlock": func() { edit("alpha", reserve.Edits{Unset: reserve.ClientLock}) },
		"suspend": func() {
			w.EditRegistrar(reserve.RegistrarID(words[1]), func(r *reserve.Registrar) { r.Suspended = true })
		},
		"break": func() { w.faults.broken.Store(true) },
		"address": func() {
			w.Must("alpha", reserve.ModifyHost{Name: name(), AddAddresses: []netip.Addr{netip.MustParseAddr(words[2])}})
		},
		"days": func() {
			days, _ := strconv.Atoi(words[1])
			w.Pass(time.Duration(days) * 24 * time.Hour)
		},
		"balance": func() {
			w.View(func(view *reserve.View) { is(view.Account(reserve.RegistrarID(words[1])).Balance.String()) })
		},
		"addresses": func() { w.View(func(view *reserve.View) { is(fmt.Sprint(view.Addresses(name(), "alpha"))) }) },
		"delegated": func() {
			var hosts []string
			for _, r := range w.Snapshot().Zones[0].At(name()) {
				if r.Type.String() == "NS" {
					hosts = append(hosts, r.Target().String())
				}
			}
			is(strings.Join(hosts, " "))
		},
	}[words[0]]()
}

func TestScriptsReachEveryCodeAndCommand(t *testing.T) {
	var all string
	for _, steps := range scripts(t) {
		all += strings.Join(steps, "\n")
	}
	for c := range descriptions {
		if !strings.Contains(all, fmt.Sprint(" => ", int(c))) {
			t.Errorf("no script reaches %d", c)
		}
	}
	for name := range commands {
		if !regexp.MustCompile(name + `.* => 200`).MatchString(all) {
			t.Errorf("no script succeeds with %s", name)
		}
	}
}

func TestEveryReasonHasACode(t *testing.T) {
	for _, reason := range reserve.Reasons() {
		if descriptions[refusalCodes[reason]] == "" {
			t.Errorf("%s has no code", reason)
		}
	}
}
