package tests

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
)

// door is one protocol through which registrars work. An error is a refusal by the registry:
// any other failure stops the test. Hosts lie outside the zone, and may not exist yet.
type door interface {
	create(as, name, host string) error
	// read returns a text that names the name's hosts, in any letter case.
	read(as, name string) (string, error)
	// change replaces the name's only host.
	change(as, name, oldHost, newHost string) error
	// transfer takes every step of a transfer, for both registrars.
	transfer(from, to, name string) error
	remove(as, name string) error
	// trespass tries the door's other operations, each as if the name were the caller's, and returns
	// their outcomes by name. The name's hosts are ns1.host.test and ns1.NAME, at 192.0.2.1.
	trespass(as, name string) map[string]error
}

// doors opens each door on a serving registry. It may do so more than once, also at the same time.
var doors = map[string]func(*registry) door{}

// addDoor lets the file of a protocol join the tests here: var _ = addDoor("name", open).
func addDoor(name string, open func(*registry) door) bool { //nolint:unparam // a declaration needs a value
	doors[name] = open
	return true
}

// in returns the same registry, for use in a subtest.
func (r *registry) in(t testing.TB) *registry {
	same := *r
	same.t = t
	return &same
}

// delegates fails unless DNS shows, signed, that a registrar holds a name with that host.
func (r *registry) delegates(label, holder, host string) {
	r.t.Helper()
	contains(r.t, r.dig("+dnssec", "NS", label+".example"), "AUTHORITY:", "IN NS "+host+".", "IN RRSIG NSEC3")
	contains(r.t, r.delv(label+"._owner.example", "TXT"), `"status=active" "registrar=`+holder+`"`)
}

func TestEachDoorWorksOnTheNamesOfEveryOther(t *testing.T) {
	t.Parallel()
	shared := newRegistry(t).serve()
	shared.delv("example", "SOA") // writes the trust anchor before the subtests race to do so
	for first, openFirst := range doors {
		for second, openSecond := range doors {
			t.Run(first+" then "+second, func(t *testing.T) {
				t.Parallel()
				r, label := shared.in(t), first+"-"+second
				name, oldHost, newHost := label+".example", "old."+label+".test", "new."+label+".test"
				check(t, openFirst(r).create("alpha", name, oldHost))
				r.delegates(label, "alpha", oldHost)

				other := openSecond(r)
				text, err := other.read("alpha", name)
				check(t, err)
				contains(t, strings.ToLower(text), oldHost)

				check(t, other.change("alpha", name, oldHost, newHost))
				r.delegates(label, "alpha", newHost)
				lacks(t, r.dig("NS", name), oldHost)

				check(t, other.transfer("alpha", "beta", name))
				r.delegates(label, "beta", newHost)

				check(t, other.remove("beta", name))
				contains(t, r.delv(name, "TXT"), `"status=redemption" "registrar=beta"`)
			})
		}
	}
	t.Cleanup(func() { shared.stld("check") })
}

func TestDoorsRaceForAName(t *testing.T) {
	t.Parallel()
	r := newRegistry(t).serve()
	type racer struct {
		door
		as, host string
	}
	var racers []racer
	for name, open := range doors {
		for _, as := range []string{"alpha", "beta"} {
			racers = append(racers, racer{open(r), as, name + "." + as + ".test"})
		}
	}
	for round := range 3 {
		label, outcomes := fmt.Sprint("race", round), make([]error, len(racers))
		contains(t, r.dig(label+".example"), "NXDOMAIN")
		var running sync.WaitGroup
		for i, racer := range racers {
			running.Go(func() { outcomes[i] = racer.create(racer.as, label+".example", racer.host) })
		}
		running.Wait()
		first := slices.Index(outcomes, nil)
		if first < 0 || slices.Contains(outcomes[first+1:], nil) {
			t.Fatalf("just one should win: %q", outcomes)
		}
		r.delegates(label, racers[first].as, racers[first].host)
		if answer := r.dig("NS", label+".example"); strings.Count(squeeze(answer), ".test. ") != 1 {
			t.Fatalf("only the winner's host should stand:\n%s", answer)
		}
	}
	r.stld("check")
}

func TestEveryDoorRefusesAnotherRegistrar(t *testing.T) {
	t.Parallel()
	shared := newRegistry(t).serve()
	for label, open := range doors {
		t.Run(label, func(t *testing.T) {
			t.Parallel()
			r, name := shared.in(t), label+".example"
			r.update("NOERROR", "alpha.tsig", "update add "+name+" 3600 NS ns1.host.test.",
				"update add "+name+" 3600 NS ns1."+name, "update add ns1."+name+" 3600 A 192.0.2.1")
			state := func() string {
				return r.stld("show", "--json", name) + r.stld("history", name) + r.dig("+noall", "+authority", "+additional", "NS", name)
			}
			before, d := state(), open(r)
			outcomes := d.trespass("beta", name)
			outcomes["create"] = d.create("beta", name, "ns2.host.test")
			outcomes["change"] = d.change("beta", name, "ns1.host.test", "ns2.host.test")
			outcomes["transfer"] = d.transfer("beta", "alpha", name)
			outcomes["remove"] = d.remove("beta", name)
			for operation, err := range outcomes {
				if err == nil {
					t.Errorf("%s was not refused", operation)
				}
			}
			if after := state(); after != before {
				t.Fatalf("the name was\n%s\nand is now\n%s", before, after)
			}
		})
	}
}
