package encode

import (
	"errors"
	"io"
	"testing"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

func TestWriterFitsItsThreadsToTheBudget(t *testing.T) {
	for mebibytes, threads := range map[int64]int{30: 0, 80: 1, 4000: 64} {
		j := job.New(t.Context(), job.Hooks{}, job.Options{Threads: 64})
		w := NewWriter(j, io.Discard, job.NewBudget(mebibytes<<20), Settings{Kind: sniff.Zstd})
		if err := w.Close(); errors.Is(err, format.ErrLimit) != (threads == 0) || w.out.Workers() != max(threads, 1) {
			t.Errorf("%d MiB: %d threads, %v", mebibytes, w.out.Workers(), err)
		}
	}
}
