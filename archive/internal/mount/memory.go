package mount

import (
	"math"

	"github.com/huffar/huffar/archive/internal/job"
)

// These are for segments of the default size.
const (
	indexMemory  = 12 << 20 // the pages that are kept, and the look-ahead's records
	threadMemory = 16 << 20 // one segment for a reader and one ahead of it, each stored and decoded
	leastCache   = 8 << 20  // the two segments that are always kept
)

// Fit returns as much of a cache, and as many of the job's threads, as its budget has room for.
func Fit(j *job.Job, wantedCache int64) (cacheSize, threads int, err error) {
	if err := j.Memory().Need("mounting", indexMemory+threadMemory+leastCache); err != nil {
		return 0, 0, err
	}
	budget := j.Memory().Less(indexMemory)
	// The other half is for threads, and for what the collector has yet to free.
	cache := min(wantedCache, max(budget.Bytes()/2, leastCache), math.MaxInt/2)
	return int(cache), budget.Less(cache).Fit(threadMemory, j.Threads()), nil
}
