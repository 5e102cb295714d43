package convert

import (
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/foreign/encode"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/internal/scratch"
)

func (c *conversion) fromForeign(in *foreign.Archive) error {
	if in.IsEncrypted() && c.From.Keys.HasSecrets() { // otherwise each entry reports the missing key
		warnings, err := c.From.Keys.CheckRewrite(c.Rewrite, keys.Access{Passphrase: true})
		if err != nil {
			return err
		}
		c.job.WarnAll(warnings)
	}
	if c.mayUseScratch && (c.To.Foreign.Sparse || in.MayGiveBareLinks()) {
		return c.commit(func(out medium.Output) error { return c.throughScratch(in, out) })
	}
	return c.retryIfNamesRepeat(func() error {
		return c.commit(func(out medium.Output) error {
			return c.copyForeign(in, c.To.NewWriter(c.job, out, c.memory), out.Traits().Atomic)
		})
	})
}

// For the last entry of a name to win, a tar must be read once beforehand. Few
// repeat a name, so where the output can be thrown away, the first attempt does without.
func (c *conversion) copyForeign(in *foreign.Archive, w entry.Writer, canStartOver bool) error {
	if c.namesRepeat || !canStartOver && !c.in.IsStream() {
		return c.copy(w, func(add addFunc) error { return in.Each(selection.All(), add) })
	}
	return c.copy(w, in.EachInOnePass)
}

func (c *conversion) retryIfNamesRepeat(attempt func() error) error {
	switch err := attempt(); {
	case !errors.Is(err, foreign.ErrNameRepeats):
		return err
	case c.in.IsStream():
		return fmt.Errorf("%w, and in a pipe the earlier entry can't be taken back; convert from a file instead", err)
	}
	c.namesRepeat = true
	return attempt()
}

func (c *conversion) scratchTarget() Target {
	return Target{Foreign: encode.Settings{Kind: sniff.HFR}, HFR: write.Options{Method: codec.LZ, Level: 1, Threads: c.To.HFR.Threads}}
}

// throughScratch goes through a huffar archive in a scratch file, which finds the
// holes for a sparse tar, and gives a zip the content of hard links.
func (c *conversion) throughScratch(in *foreign.Archive, out medium.Output) error {
	file := new(scratch.File)
	defer file.Close()
	err := c.retryIfNamesRepeat(func() error {
		w := write.NewWriter(c.job.Context(), io.NewOffsetWriter(file, 0), c.scratchTarget().HFR.For(c.job, c.memory))
		return c.copyForeign(in, w, true)
	})
	if err != nil {
		return err
	}
	between, err := read.Open(c.job, medium.NewInput(file, c.stats.Packed), keys.Policy{})
	if err != nil {
		return err
	}
	defer between.Close()
	return c.copy(c.To.NewWriter(c.job, out, c.memory), func(add addFunc) error { return between.Each(selection.All(), add) })
}
