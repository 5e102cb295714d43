package write

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/format"
)

func TestRecordsAreSortedFromAnyNumberOfRuns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for count := range 200 {
		var want []*format.Record
		for i := range count {
			want = append(want, &format.Record{Name: "a", Start: int64(i)})
		}
		stored := slices.Clone(want)
		for range random.IntN(count + 1) {
			i, j := random.IntN(count), random.IntN(count)
			stored[i], stored[j] = stored[j], stored[i]
		}
		if got := sortedRecords([]*table{{stored[:count/3]}, {stored[count/3:]}}); !slices.Equal(got, want) {
			t.Fatalf("%d records are not sorted", count)
		}
	}
}
