package convert

import (
	"cmp"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/encode"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/codec"
)

// Target says what archive a job writes.
type Target struct {
	Foreign encode.Settings // its Kind is HFR for a huffar archive
	HFR     write.Options

	// An archive that is written anew keeps these unless they were given.
	HasMethod, HasParity bool
}

func (t Target) isHFR() bool { return t.Foreign.Kind == sniff.HFR }

// NewWriter returns a writer of the target's format.
func (t Target) NewWriter(j *job.Job, out medium.Output, memory job.Budget) entry.Writer {
	if t.isHFR() {
		return write.NewWriter(j.Context(), out, t.HFR.For(j, memory))
	}
	t.Foreign.Hole = out.Hole
	return encode.NewWriter(j, out, memory, t.Foreign)
}

// Memory returns what the writer needs on one thread, beyond one copy of the records.
func (t Target) Memory(d *job.Demand) int64 {
	if !t.isHFR() {
		return t.Foreign.LeastMemory()
	}
	o := t.HFR
	if !t.HasMethod && d.Dense {
		o.Method = codec.Dense
	}
	if !t.HasParity {
		o.Frames.Parity = d.Parity
	}
	o.Level = cmp.Or(o.Level, d.Level)
	hashes := d.Records/2 + d.Size>>12 // that find equal files and pieces
	if o.Dedups() {
		hashes += d.Size >> 7
	}
	return o.LeastMemory() + job.WithHeadroom(hashes) + 1<<20
}

// ForecastChange adds what update, remove and merge need to write the target. They hold
// the old records, the plan and the new records, and both copy and decode segments.
func (t Target) ForecastChange(d *job.Demand) {
	d.Other += job.WithHeadroom(t.Memory(d) + 2*d.Records + 2*d.Reading)
}
