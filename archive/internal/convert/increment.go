package convert

import (
	"cmp"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/hfr/increment"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/medium"
)

// toIncrement writes the input against the base. other is nil if the input is a huffar archive.
func (c *conversion) toIncrement(other *foreign.Archive) error {
	if other != nil {
		defer other.Close()
	}
	base, err := c.Base.Open(c.job, c.dest)
	if err != nil {
		return err
	}
	defer base.Close()
	opts := increment.Inherit(c.To.HFR, c.To.HasMethod, c.To.HasParity, base)

	in, from := c.in, snapshot.Options{Keys: c.From.Keys, Search: c.Search}
	if other != nil { // comparing takes random access
		c.memory = c.job.Memory()
		err := c.retryIfNamesRepeat(func() (err error) {
			in, err = medium.ToScratch(func(w io.Writer) error {
				return c.copyForeign(other, write.NewWriter(c.job.Context(), w, c.scratchTarget().HFR.For(c.job, c.memory)), true)
			})
			return err
		})
		if err != nil {
			return err
		}
		defer in.Close()
		from = snapshot.Options{}
	}
	return c.commit(func(out medium.Output) error {
		tree, err := snapshot.Open(c.job, in, from)
		if err != nil {
			return err
		}
		defer tree.Close()
		warnings, err := c.From.Keys.CheckRewrite(c.Rewrite, tree.Newest().Protection().Access)
		if c.Output.IfUnchanged != nil && tree.Newest().HasOtherData() {
			err = errOtherData
		}
		if err := cmp.Or(err, c.checkDamage()); err != nil {
			return err
		}
		c.job.WarnAll(warnings)
		c.stats, err = increment.Write(c.job, out, base, increment.FilesOf(c.job, tree), opts)
		return cmp.Or(err, c.checkDamage())
	})
}
