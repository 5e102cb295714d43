package archive

import (
	"cmp"

	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
)

// The functions here tell a job what its writer needs; see [job.Demand].

// writerMemory returns what a writer needs for one thread, and for what it keeps
// of each entry beyond one copy of the records.
func (o WriterOptions) writerMemory(f Format, sparse bool, d *job.Demand) int64 {
	if f != FormatHFR {
		return foreign.Settings{Kind: formats[f].kind, Sparse: sparse}.LeastMemory()
	}
	if o.Method == nil && d.Dense {
		o.Method = new(codec.Dense)
	}
	o.Level = cmp.Or(o.Level, d.Level)
	o.Parity = cmp.Or(o.Parity, d.Parity)
	inner := o.internal()
	known := d.Records/2 + d.Size>>12 // the hashes that find equal files and pieces
	if inner.Dedups() {
		known += d.Size >> 7
	}
	return inner.LeastMemory() + job.WithHeadroom(known) + 1<<20
}

func (o *PackOptions) forecast(d *job.Demand) { d.Other += o.writerMemory(o.Format, false, d) }

// forecastChange is for update, remove and merge.
func (o WriterOptions) forecastChange(d *job.Demand) {
	// They hold the old records, the plan and the new records, and both copy and decode segments.
	d.Other += job.WithHeadroom(o.writerMemory(FormatHFR, false, d) + 2*d.Records + 2*d.Reading)
}

// forecast allows for reserveForWriter, which gives the writer half of the budget.
func (c *converter) forecast(d *job.Demand) {
	if c.keepsPacking {
		c.opts.forecastChange(d)
		return
	}
	const fewRecords = 2 << 20 // fit into what is reserved for one thread
	writer := c.opts.writerMemory(c.opts.To, c.opts.Sparse, d)
	if c.mayGoByWayOfHFR {
		writer = max(writer, WriterOptions{Level: 1}.writerMemory(FormatHFR, false, d))
		d.Reading += 20 << 20
		d.Records *= 2
	}
	if keepsRecords := !c.opts.To.isTar() || c.mayGoByWayOfHFR; keepsRecords && d.Records > fewRecords {
		writer += d.Records
		d.Other += 2*max(writer, d.Total()) - d.Total()
		return
	}
	d.Other += max(writer+2*fewRecords, d.Total())
}
