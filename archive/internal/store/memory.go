package store

import (
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// allowance fits a job's reading into its memory budget. How large segments are is
// known only as they come, so it is not workers that it gives up: it lowers the
// limits of the pools that they wait on. It is safe for concurrent use.
type allowance struct {
	job   *job.Job
	cache *cache
	held  atomic.Int64 // by records, and by runs of pieces
}

// left returns the budget for segments.
func (a *allowance) left() job.Budget { return a.job.Memory().Sub(a.held.Load()) }

// hold counts memory that stays in use to the end of the job.
func (a *allowance) hold(what string, bytes int64) error {
	a.held.Add(bytes)
	return a.left().Need(what, 0)
}

func (a *allowance) holdRecords(records []format.Record) error {
	var bytes int64
	for i := range records {
		bytes += int64(records[i].Weight()) + job.RecordMemory
	}
	return a.hold("reading so many entries", bytes)
}

// admit comes before a segment gets its buffers. Without its records, it counts only the payload.
func (a *allowance) admit(g *segment) error {
	var size, working int64
	for i := range g.records {
		if r := &g.records[i]; r.Data == format.Own {
			if size == 0 {
				working = decoderMemory(r)
			}
			size += r.Size
		}
	}

	// Each pool lends up to a sixth of the budget, or else one buffer of any size.
	// So the other two thirds must be enough for one segment.
	left := a.left()
	if size > 0 {
		share := min(max(0, left.Bytes())/6, int64(poolLimit(a.job.Threads())))
		a.cache.payloads.SetBudget(int(share))
		a.cache.decoded.SetBudget(int(min(share, max(0, left.Bytes())/6/(1+working/size))))
	}
	if g.failedChunks() != nil {
		// decodeAround has two more buffers. Those of several segments fit the two thirds, as the pool bounds their sizes.
		working += 2 * size
	}
	return job.ErrorAt(g.span.Offset, left.Need("reading this segment", (g.span.Length+size+working)*3/2))
}

// Extent is the memory that a segment takes while it is read.
type Extent struct{ Stored, Decoded, Working int64 }

// LargestExtent returns the most of each that any segment takes, from a pass over
// the index. It comes before SalvagingTree.
func (a *Archive) LargestExtent() (largest Extent, err error) {
	if err := a.needIndex(a.keepAll); err != nil {
		return largest, err
	}
	sizes := map[int64]int64{} // by the segment's offset
	for c, err := range (fallbackIndex{a}).From("") {
		if err != nil {
			return largest, err
		}
		for _, r := range c {
			if r.Data == format.Own {
				sizes[r.Home.Offset] += r.Size
				largest.Stored = max(largest.Stored, int64(r.Home.Length))
				largest.Decoded = max(largest.Decoded, sizes[r.Home.Offset])
				largest.Working = max(largest.Working, decoderMemory(r))
			}
		}
	}
	return largest, nil
}

// decoderMemory is what decoding the segment of r needs besides its buffers.
func decoderMemory(r *format.Record) int64 {
	_, bytes := codec.WorkingMemory(codec.Method(r.Method), 0)
	return int64(bytes)
}
