package store

import (
	"cmp"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// forecast adds what reading the archive needs. The index tells that; without
// one, it assumes that the rest is like the part that was read.
func (a *Archive) forecast(d *job.Demand) {
	const usualSegment = 13 << 20
	settings := a.frames.Settings()
	d.Dense = d.Dense || settings.Method == codec.Dense
	d.Level = max(d.Level, settings.Level)
	d.Parity = max(d.Parity, a.frames.Protection().Parity)
	if a.index == nil || a.index.pages == nil {
		d.Reading = max(d.Reading, usualSegment, d.Refused+d.Refused/4)
		d.Records += 4 * a.memory.held.Load()
		return
	}
	d.Size += max(0, a.index.totals.Size)
	decoded := map[int64]int64{} // by the segment's offset
	var segment, run int64
	for c, err := range a.index.from("") {
		if err != nil { // as when the job has closed its own file
			const usualEntry = 288
			run = min(max(0, a.index.totals.Size), int64(cmp.Or(settings.SegmentSize, format.MaxSegment)))
			segment = 2*run + decoderMemory(&format.Record{Method: uint8(settings.Method)})
			d.Records += min(max(0, a.index.totals.Entries), a.length) * usualEntry
			break
		}
		d.Records += c.memory()
		for _, r := range c {
			if r.Data == format.Own {
				decoded[r.Home.Offset] += r.Size
				segment = max(segment, int64(r.Home.Length)+decoded[r.Home.Offset]+decoderMemory(r))
				run = max(run, r.Size)
				d.Dense = d.Dense || codec.Method(r.Method) == codec.Dense
			}
		}
	}
	d.Reading = max(d.Reading, segment*3/2+2*run+a.frames.Protection().ReadingMemory(a.length))
}

// memory returns what holding the entry's records takes.
func (c Chain) memory() (bytes int64) {
	for _, r := range c {
		bytes += int64(r.Weight()) + job.RecordMemory
	}
	return bytes
}

// holdChain counts an entry that a job keeps until its end. A survey has counted its own.
func (a *Archive) holdChain(c Chain) error {
	if a.surveyed {
		return nil
	}
	return a.memory.hold("reading so many entries", c.memory())
}
