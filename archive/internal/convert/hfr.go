package convert

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive/internal/hfr/change"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// errOtherData refuses to replace a file that holds more than the archive.
var errOtherData = job.Classed(frame.ErrRepairable, "the file has other data beside the archive, which replacing it would discard")

// fromHFR also tries an input that does not look like a huffar archive, since parity may restore its ends.
func (c *conversion) fromHFR() error {
	start, peekErr := c.in.Peek(sniff.MagicSize)
	looksRight := peekErr != nil || sniff.Identify(start) == sniff.HFR || !c.in.IsStream() && sniff.EndsAsHFR(c.in, c.in.Size())
	fill := c.repack
	if c.Splice != nil && (c.KeepBase || !snapshot.StartsAsIncrement(c.in)) {
		fill = c.splice
	}
	err := c.commit(fill)
	isNoArchive := errors.Is(err, format.ErrNotArchive)
	if looksRight || !isNoArchive && !errors.Is(err, keys.ErrRecipients) && len(start) >= 4 {
		return err
	}
	if !isNoArchive {
		err = sniff.Describe(start, false)
	}
	return cmp.Or(sniff.Diagnose(start), fmt.Errorf("%w; the formats that are read include hfr, zip, 7z, RAR, tar and tar.gz", err))
}

func (c *conversion) splice(out medium.Output) (err error) {
	merger := change.Merger{Job: c.job, Options: &change.Options{Keys: c.From.Keys, Rewrite: c.Rewrite, Writing: c.Splice, KeepBase: c.KeepBase}}
	c.stats, err = merger.To(out, []change.Part{{Source: c.in}})
	return err
}

func (c *conversion) repack(out medium.Output) error {
	policy := c.From.Keys
	entries, err := snapshot.OpenArchive(c.job, c.in, snapshot.Options{Keys: policy, Search: c.Search})
	if err != nil {
		return err
	}
	defer entries.Close()
	in := entries.Newest()
	c.contentSize = entries.Totals().Size
	warnings, err := policy.CheckRewrite(c.Rewrite, in.Protection().Access)
	if err != nil && policy.HasSecrets() { // otherwise the reading reports the missing key, which comes first
		return err
	}
	c.job.WarnAll(warnings)
	if c.To.isHFR() {
		c.inherit(in)
	}
	return c.copy(c.To.NewWriter(c.job, out, c.memory), func(add addFunc) error {
		err := entries.Each(selection.All(), add)
		if err == nil && c.Output.IfUnchanged != nil && in.HasOtherData() {
			return errOtherData
		}
		return err
	})
}

// inherit fills in what the target leaves open from the input. Naming a method or a
// level asks for another kind of packing, so then its method, deduplication and recoding are not kept.
func (c *conversion) inherit(in *read.Archive) {
	o := &c.To.HFR
	if !c.To.HasParity {
		o.Frames.Parity = in.Protection().Parity
	}
	s := in.Settings()
	if !c.To.HasMethod && o.Level == 0 {
		if s.Method != codec.Store && (!o.Recode || write.CanRecode(s.Method)) {
			o.Method = s.Method
		}
		o.Dedup = o.Dedup || in.WillBeSliced() && !s.NoSolid && !o.NoSolid
	} else {
		s.Recode = false
	}
	*o = o.Inherit(s)
	if missing := o.LeastMemory() - c.memory.Bytes(); missing > 0 {
		c.memory = c.memory.Sub(-c.job.Reserve(missing + recordsReserve).Bytes())
	}
}
