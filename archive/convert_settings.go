package archive

import (
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
)

// inheritSettings fills in what the options leave open from how the input was packed.
// Naming a method or a level asks for another kind of packing, so then the input's
// method and its deduplication are not kept.
func (c *converter) inheritSettings(in *read.Archive) {
	o := &c.opts
	if o.To != FormatHFR {
		return
	}
	s, sliced := in.Settings(), in.WillBeSliced()
	if o.Method == nil && o.Level == 0 {
		if s.Method != codec.Store {
			o.Method = &s.Method
		}
		o.Dedup = o.Dedup || sliced && !s.NoSolid && !o.NoSolid
	}
	inherited := o.internal().Inherit(s)
	o.Level = inherited.Level
	o.NoSolid = inherited.NoSolid
	if missing := inherited.LeastMemory() - c.memory.Bytes(); missing > 0 {
		c.memory = c.memory.Sub(-reserveMore(c.job, missing))
	}
}

// reserveMore takes the missing bytes and some room for records from the job's budget, as far as it has them.
func reserveMore(j *job.Job, missing int64) int64 {
	const forRecords = 4 << 20
	return j.Reserve(missing + forRecords).Bytes()
}
