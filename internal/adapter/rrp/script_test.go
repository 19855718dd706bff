package rrp

import (
	"cmp"
	"fmt"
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
//	! VERB ARGUMENT                 what the operator, the clock or another door does
//
// {date+N} and {year+N} are N years after the script's start.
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
			w, sessions := newWorld(t), map[string]peer{}
			start := reserve.At(w.Clock.Now())
			for _, step := range steps {
				as, rest, _ := strings.Cut(withDates(step, start), " ")
				if as == "!" {
					w.act(rest)
					continue
				}
				if sessions[as].Client == nil {
					sessions[as] = w.logIn(as)
				}
				request, want, _ := strings.Cut(rest, " => ")
				w.exchange(sessions[as], request, want)
			}
		})
	}
}

func withDates(step string, start reserve.Instant) string {
	return regexp.MustCompile(`\{\w+\+\d+\}`).ReplaceAllStringFunc(step, func(field string) string {
		kind, number, _ := strings.Cut(strings.Trim(field, "{}"), "+")
		years, _ := strconv.Atoi(number)
		return start.AddYears(reserve.Years(years)).Time().Format(map[string]string{"date": time.DateTime + ".0", "year": "2006"}[kind])
	})
}

func (w *world) exchange(p peer, request, want string) {
	before := w.Snapshot().Index
	response, err := p.Send(strings.Split(request, "|"))
	check(w.t, err)
	if got := strings.Join(response, "|"); got != want && got[:3] != want {
		w.t.Fatalf("%s\n got %s\nwant %s", request, got, want)
	}
	if !response.Succeeded() && w.Snapshot().Index != before {
		w.t.Fatalf("the refusal of %s changed something", request)
	}
}

func (w *world) act(step string) {
	verb, argument, _ := strings.Cut(step, " ")
	edit := func(by reserve.RegistrarID, edits reserve.Edits) {
		w.Must(by, reserve.Modify{Name: registrytest.Name(argument), Edits: edits})
	}
	map[string]func(){
		"hold":        func() { edit(reserve.Operator, reserve.Edits{Set: reserve.ServerHold}) },
		"lock":        func() { edit(reserve.Operator, reserve.Edits{Set: reserve.ServerLock}) },
		"lift":        func() { edit(reserve.Operator, reserve.Edits{Unset: reserve.ServerHold | reserve.ServerLock}) },
		"no-transfer": func() { edit("alpha", reserve.Edits{Set: reserve.ClientTransferProhibited}) },
		"reserve":     func() { w.Must("alpha", reserve.Reserve{Name: registrytest.Name(argument), For: time.Hour}) },
		"lock-host": func() {
			w.Must("alpha", reserve.ModifyHost{Name: registrytest.Name(argument), Set: reserve.ClientDeleteProhibited | reserve.ClientUpdateProhibited})
		},
		"strict-addresses": func() {
			policy := *w.Policy()
			policy.UniqueAddresses, policy.PublicAddresses = true, true
			w.SetPolicy(&policy)
		},
		"days": func() {
			days, _ := strconv.Atoi(argument)
			w.Pass(time.Duration(days) * 24 * time.Hour)
		},
		"fail-read":   func() { n, _ := strconv.Atoi(argument); w.faults.failingRead.Store(int32(n)) },
		"fail-writes": func() { w.faults.noWrites.Store(true) },
	}[verb]()
}

func TestScriptsReachEveryCode(t *testing.T) {
	var all string
	for _, steps := range scripts(t) {
		all += strings.Join(steps, "\n")
	}
	// The tests of sessions reach these.
	elsewhere := []code{missingOption, reconnect, tooManySessions, notAuthenticated}
	for c := range descriptions {
		if !strings.Contains(all, fmt.Sprint(" => ", int(c))) && !slices.Contains(elsewhere, c) {
			t.Errorf("no script reaches %d", c)
		}
	}
}

// TestCodesSuitTheirCommands holds the scripts against the lists in the RFCs themselves.
func TestCodesSuitTheirCommands(t *testing.T) {
	allowed := map[string]string{}
	for _, file := range []string{"rfc2832.txt", "rfc3632.txt"} {
		text, err := os.ReadFile(registrytest.Shared(t, "specs/rfc/"+file))
		check(t, err)
		flat := regexp.MustCompile(`(?s)Hollenbeck[^\n]*\[Page \d+\].*?RFC \d+[^\n]*`).ReplaceAllString(string(text), "")
		for _, list := range regexp.MustCompile(`Command: (\w+)\s+Success:([\d,\s]+)Failure:([\d,\s]+)`).FindAllStringSubmatch(flat, -1) {
			allowed[list[1]] += list[2] + list[3]
		}
	}
	for _, steps := range scripts(t) {
		for _, step := range steps {
			if parts := regexp.MustCompile(`^\w+ (\w+).* => (\d+)`).FindStringSubmatch(step); parts != nil {
				if list := cmp.Or(allowed[strings.ToUpper(parts[1])], "500"); !strings.Contains(list, parts[2]) {
					t.Errorf("the RFCs do not give that code to that command: %s", step)
				}
			}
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
