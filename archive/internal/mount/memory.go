package mount

import (
	"math"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
)

// threadMemory and minCache are for segments of the default size.
const (
	indexMemory  = 12 << 20 // the pages that are kept, and the reorder buffer's records
	threadMemory = 16 << 20 // one segment for a reader and one ahead of it, each stored and decoded
	minCache     = 8 << 20  // the two segments that are always kept
)

// TreeOptions returns as much of a cache, and as many threads, as the job's budget has room for.
// largest may be zero, if segments are taken to have the default size.
func TreeOptions(j *job.Job, wantedCache int64, largest index.Needs, slowSource bool) (tree.Options, error) {
	thread := max(threadMemory, 2*(largest.Stored+largest.Decoded)+largest.Working)
	kept := max(minCache, 2*largest.Decoded)
	if err := j.Memory().Need("mounting", indexMemory+thread+kept); err != nil {
		return tree.Options{}, err
	}
	budget := j.Memory().Sub(indexMemory)
	// The other half is for threads, and for what the collector has yet to free.
	share := max(min(budget.Bytes()/2, budget.Bytes()-thread), kept)
	indexSize := min(tree.MaxIndexSize, share/4)
	cache := min(wantedCache, share-indexSize, math.MaxInt/2)
	opts := tree.NewOptions(int(cache), j.Threads(), slowSource)
	opts.IndexSize = int(indexSize)
	opts.Threads = budget.Sub(max(cache+indexSize, kept)).Fit(thread, opts.Threads)
	opts.ReadsOnce = true // the kernel has a cache of its own
	return opts, nil
}
