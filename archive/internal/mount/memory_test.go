package mount

import (
	"testing"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
)

func TestASlowSourceGetsOnlyAsManyRequestsAsFitTheBudget(t *testing.T) {
	for mebibytes, want := range map[int64]int{64: 1, 100: 2, 1024: 4} {
		j := job.New(t.Context(), job.Hooks{}, job.Options{Threads: 1, Memory: mebibytes << 20})
		opts, err := TreeOptions(j, 256<<20, index.Needs{}, true)
		j.Close()
		if err != nil || opts.Threads != want {
			t.Errorf("%d MiB give %d threads, want %d (error: %v)", mebibytes, opts.Threads, want, err)
		}
	}
}
