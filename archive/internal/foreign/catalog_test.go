package foreign

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/format"
)

// The model is a directory, in which a name leads to the entry that made its file.
func TestCatalogGivesWhatExtractionWould(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		var c catalog
		want := map[string]int64{}
		for i := range rng.Int64N(12) {
			m, content := &member.Member{Offset: i}, i
			m.Name = strconv.Itoa(rng.IntN(5))
			if i > 0 && rng.IntN(2) == 0 {
				m.Kind, m.Target = format.Hardlink, slices.Sorted(maps.Keys(want))[rng.IntN(len(want))]
				content = want[m.Target]
			}
			want[m.Name] = content
			if _, _, err := c.add(m); err != nil {
				t.Fatal(err)
			}
		}
		c.finish()
		got := map[string]int64{}
		for _, m := range c.liveItems() {
			got[m.Name] = m.origin.Offset
			if content, ok := got[m.Target]; m.Kind == format.Hardlink && (!ok || content != m.origin.Offset) {
				t.Fatalf("%s links to %s, which has other content", m.Name, m.Target)
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
