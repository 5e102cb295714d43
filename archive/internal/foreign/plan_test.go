package foreign

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/huffar/huffar/format"
)

// The model is a directory, in which a name leads to the entry that made its file.
func TestPlanGivesWhatExtractionWould(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		var entries []Entry
		want := map[string]int{}
		for i := range rng.IntN(12) {
			e, content := Entry{Name: strconv.Itoa(rng.IntN(5))}, i
			if i > 0 && rng.IntN(2) == 0 {
				e.Kind, e.Target = format.Hardlink, slices.Sorted(maps.Keys(want))[rng.IntN(len(want))]
				content = want[e.Target]
			}
			entries, want[e.Name] = append(entries, e), content
		}
		var plan Plan
		for i := range entries {
			plan.Note(i, &entries[i])
		}
		plan.Settle()
		var tree Tree
		got := map[string]int{}
		for i, e := range entries {
			if !plan.Apply(i, &e) {
				continue
			}
			if added, err := tree.Admit(&e); !added || err != nil {
				t.Fatalf("%v: entry %d: %v, %v", entries, i, added, err)
			}
			if got[e.Name] = i; e.Kind == format.Hardlink {
				got[e.Name] = got[e.Target]
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("%v: got %v, want %v", entries, got, want)
		}
	}
}
