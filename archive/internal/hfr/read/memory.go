package read

import (
	"cmp"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// memory fits a job's reading into its budget. The sizes of segments are known only as they
// come, so it keeps all workers and lowers the limits of the pools that they wait on. It is
// safe for concurrent use.
type memory struct {
	job *job.Job
	// A segment takes its payload buffer before its decoded one, and has at most
	// one of each, so the pools can't deadlock.
	payloads, decoded *buffer.Pool
	held              atomic.Int64 // by records, and by batches of pieces
}

func newMemory(j *job.Job) *memory {
	return &memory{job: j, payloads: buffer.NewPool(poolLimit(j)), decoded: buffer.NewPool(poolLimit(j))}
}

// poolLimit is enough for ordinary segments on every thread, but for few of the largest.
func poolLimit(j *job.Job) int { return 128<<20 + min(j.Threads(), 64)*(6<<20) }

// left returns the budget for segments.
func (m *memory) left() job.Budget { return m.job.Memory().Sub(m.held.Load()) }

// hold counts memory that stays in use to the end of the job.
func (m *memory) hold(what string, bytes int64) error {
	m.held.Add(bytes)
	return m.left().Need(what, 0)
}

func (m *memory) holdRecords(bytes int64) error { return m.hold("reading so many entries", bytes) }

// need fails unless the budget has room for a segment's buffers. Each pool lends up to a sixth
// of the budget, or else one buffer of any size, so the other two thirds must be enough.
func (m *memory) need(span format.Span, decoding int64) error {
	return job.ErrorAt(span.Offset, m.left().Need("reading this segment", (span.Length+decoding)*3/2))
}

// admit is need for a segment whose table is known. It also sizes the pools for it.
func (m *memory) admit(g *segment.Segment) error {
	size, working := int64(g.DecodedSize()), g.WorkingMemory()
	if size > 0 {
		sixth := max(0, m.left().Bytes()) / 6
		share := min(sixth, int64(poolLimit(m.job)))
		m.payloads.SetBudget(int(share))
		m.decoded.SetBudget(int(min(share, sixth/(1+working/size))))
	}
	return m.need(g.Span, size+working)
}

// holdChains counts records that a job keeps until its end. A survey has counted its own.
func (a *Archive) holdChains(bytes int64) error {
	if a.found.Load() != nil {
		return nil
	}
	return a.memory.holdRecords(bytes)
}

// forecast adds what reading the archive needs. The index tells that; without
// one, it assumes that the rest is like the part that was read.
func (a *Archive) forecast(d *job.Demand) {
	const usualSegment, usualEntry = 13 << 20, 288
	settings, protection, totals := a.Settings(), a.Protection(), a.Totals()
	d.Dense = d.Dense || settings.Method == codec.Dense
	d.Level = max(d.Level, settings.Level)
	d.Parity = max(d.Parity, protection.Parity)
	if a.stored == nil || a.found.Load() != nil {
		d.Reading = max(d.Reading, usualSegment, d.Refused+d.Refused/4)
		d.Records += 4 * a.memory.held.Load()
		return
	}
	needs, err := index.Measure(a.stored)
	if err != nil { // as when the job has closed its own file
		size := min(max(0, totals.Size), int64(cmp.Or(settings.SegmentSize, format.MaxSegment)))
		_, working := codec.WorkingMemory(settings.Method, 0)
		needs = index.Needs{Records: min(max(0, totals.Entries), a.length) * usualEntry, Stored: size, Decoded: size, Piece: size, Working: int64(working)}
	}
	d.Size += max(0, totals.Size)
	d.Records += needs.Records
	d.Dense = d.Dense || needs.Dense
	d.Reading = max(d.Reading, (needs.Stored+needs.Decoded+needs.Working)*3/2+2*needs.Piece+protection.ReadingMemory(a.length))
}
