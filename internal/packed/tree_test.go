package packed

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

type model map[string]string

func (m model) pairs() []Pair {
	var pairs []Pair
	for _, key := range slices.Sorted(maps.Keys(m)) {
		pairs = append(pairs, Pair{[]byte(key), []byte(m[key])})
	}
	return pairs
}

func randomKey(rng *rand.Rand) string { return fmt.Sprintf("%x", rng.IntN(5000)) }

func randomChanges(rng *rand.Rand, deleting float64) model {
	changes := model{}
	for range 1 << rng.IntN(13) {
		key := randomKey(rng)
		if changes[key] = ""; rng.Float64() >= deleting {
			changes[key] = strings.Repeat(key, 1+rng.IntN(1<<rng.IntN(9)))
		}
	}
	return changes
}

func (m model) with(changes model) model {
	next := maps.Clone(m)
	maps.Copy(next, changes)
	maps.DeleteFunc(next, func(_, value string) bool { return value == "" })
	return next
}

func (m model) compare(t *testing.T, tree Tree, rng *rand.Rand) {
	t.Helper()
	keys, got := slices.Sorted(maps.Keys(m)), []string(nil)
	for key, value := range tree.From(nil) {
		if got = append(got, string(key)); m[string(key)] != string(value) {
			t.Fatalf("%s holds %q", key, value)
		}
	}
	if !slices.Equal(got, keys) {
		t.Fatalf("the tree has %d keys, not %d", len(got), len(keys))
	}
	for range 100 {
		probe := randomKey(rng)
		at, found := slices.BinarySearch(keys, probe)
		floor := at - 1
		if found {
			floor = at
		}
		for name, try := range map[string]struct {
			find func([]byte) (Pair, bool)
			want int
		}{"floor": {tree.Floor, floor}, "before": {tree.Before, at - 1}, "ceiling": {tree.Ceiling, at}} {
			pair, ok := try.find([]byte(probe))
			if ok != (try.want >= 0 && try.want < len(keys)) || ok && string(pair.Key) != keys[try.want] {
				t.Fatalf("the %s of %s is %q, %t", name, probe, pair.Key, ok)
			}
		}
	}
}

func TestEveryVersionStaysAsAMapWould(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	trees, models := []Tree{{}}, []model{{}}
	for step := range 40 {
		changes := randomChanges(rng, []float64{0.1, 1}[step/10%2])
		trees, models = append(trees, trees[step].Apply(changes.pairs())), append(models, models[step].with(changes))
	}
	for i, m := range models {
		m.compare(t, trees[i], rng)
	}
}

func TestAnOverlayHidesAndReplaces(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		base, changes := model{}.with(randomChanges(rng, 0)), randomChanges(rng, 0.5)
		lower, upper := Tree{}.Apply(base.pairs()), Tree{}.Overlay(changes.pairs())
		got := model{}
		for key, value := range Over(upper.Cursor(nil, nil), lower.From(nil)) {
			got[string(key)] = string(value)
		}
		if !maps.Equal(got, base.with(changes)) {
			t.Fatalf("%d entries, not %d", len(got), len(base.with(changes)))
		}
	}
}
