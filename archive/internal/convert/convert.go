// Package convert writes the entries of an archive of any format as another archive.
package convert

import (
	"cmp"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/hfr/change"
	"github.com/huffar/huffar/archive/internal/hfr/increment"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// Options describe a conversion.
type Options struct {
	From    foreign.Options // its Keys are for both archives
	To      Target
	Rewrite keys.Rewrite

	// Splice, if set, copies the packed data of a huffar archive, as a merge of that one does.
	Splice func(method codec.Method, parity int) change.Writing

	Search   snapshot.Search // for the bases of an input that is an increment
	KeepBase bool            // the input is an increment, and Splice copies it as one
	Base     *increment.Base // if set, the output is an increment of it

	Output medium.Options // with IfUnchanged, the output replaces the input
}

type conversion struct {
	Options
	job    *job.Job
	in     *medium.Input
	dest   medium.Destination
	memory job.Budget // the writer's

	mayUseScratch bool  // see throughScratch
	namesRepeat   bool  // an attempt has found that they do
	handled       int64 // entries that the job has been told of, by any attempt
	contentSize   int64 // of a huffar archive, if its index is known
	stats         job.Stats
}

// Run converts the job's input.
func Run(j *job.Job, in *medium.Input, dest medium.Destination, opts Options) (job.Stats, error) {
	c := &conversion{Options: opts, job: j, in: in, dest: dest}
	if to := c.To.Foreign; to.Kind == sniff.Zip || to.Sparse {
		start, _ := in.Peek(sniff.MagicSize) // the next read gets any error again
		from := sniff.Identify(start)
		c.mayUseScratch = from != sniff.HFR && (to.Sparse || from != sniff.Zip && from != sniff.SevenZip && from != sniff.RAR)
	}
	j.Forecast(c.forecast)
	if c.Base == nil {
		c.reserveForWriter()
	}
	c.From.LinkContent = c.To.Foreign.Kind == sniff.Zip
	other, hfr, err := foreign.Open(j, in, c.From)
	c.in = cmp.Or(hfr, in)
	switch {
	case err != nil:
	case c.Base != nil:
		err = c.toIncrement(other)
	case other != nil && c.KeepBase:
		err = errors.Join(errors.New("it is no increment, so it has no base to keep"), other.Close())
	case other == nil:
		err = c.fromHFR()
	default:
		defer other.Close()
		err = c.fromForeign(other)
	}
	return c.stats, err
}

// reserveForWriter sets aside half of the job's memory, or what one thread needs.
func (c *conversion) reserveForWriter() {
	if c.To.isHFR() {
		c.memory = c.To.HFR.ReserveBeside(c.job)
		return
	}
	need := c.To.Foreign.LeastMemory()
	if c.mayUseScratch {
		need = max(need, c.scratchTarget().HFR.LeastMemory()+recordsReserve)
	}
	c.memory = c.job.Reserve(max(need, c.job.Memory().Bytes()/2))
}

// recordsReserve is the room for records in what is set aside for one thread.
const recordsReserve = 4 << 20

func (c *conversion) forecast(d *job.Demand) {
	if c.Splice != nil {
		c.To.ForecastChange(d)
		return
	}
	writer := c.To.Memory(d)
	if c.mayUseScratch {
		writer = max(writer, c.scratchTarget().Memory(d))
		d.Reading += 20 << 20
		d.Records *= 2
	}
	keepsRecords := c.To.isHFR() || c.To.Foreign.Kind == sniff.Zip || c.mayUseScratch
	if keepsRecords && d.Records > recordsReserve/2 { // then they must fit the writer's half
		d.Other += 2*max(writer+d.Records, d.Total()) - d.Total()
	} else {
		d.Other += max(writer+recordsReserve, d.Total())
	}
}

// commit gives the destination what fill writes.
func (c *conversion) commit(fill func(medium.Output) error) error {
	c.Output.InputSize = func() int64 { return max(c.in.Size(), c.contentSize) }
	return medium.Write(c.job, c.dest, c.Output, func(out medium.Output) (medium.Outcome, error) {
		err := fill(out)
		return medium.Outcome{Incomplete: c.job.Failed(), NoContent: c.Output.IfUnchanged == nil && c.stats.Size == 0}, err
	})
}

type addFunc = func(*entry.Entry, io.Reader) error

// copy adds the entries that each gives, and then closes or aborts the writer.
func (c *conversion) copy(w entry.Writer, each func(addFunc) error) error {
	var added int64
	err := each(func(e *entry.Entry, content io.Reader) error {
		if err := c.checkDamage(); err != nil {
			return err
		}
		err := w.Add(e, content)
		if errors.Is(err, format.ErrLimit) && w.Err() == nil {
			c.job.Fail(err) // it costs only this entry
			return nil
		}
		if err == nil && e.Kind == format.File {
			err = checkConsumed(e, content)
		}
		added++
		if err == nil && added > c.handled {
			c.handled = added
			c.job.Handled(e.Name)
		}
		return err
	})
	err = cmp.Or(err, c.checkDamage())
	if err == nil {
		err = w.Close()
	} else {
		w.Abort(err)
	}
	c.stats = w.Stats()
	return err
}

// checkConsumed catches content that is longer than its entry says, which a tar or
// a zip would cut short. Only a zip that needs zip64 and lacks it has such entries.
func checkConsumed(e *entry.Entry, content io.Reader) error {
	var more [1]byte
	if n, _ := content.Read(more[:]); n > 0 {
		return job.ErrorIn(e.Name, errors.New("the zip understates its size, which passes 4 GiB; extract it, or convert to .hfr first"))
	}
	return nil
}

// checkDamage keeps an output with entries missing from being finished.
func (c *conversion) checkDamage() error {
	if c.job.Damaged() {
		return remedy.Errorf("stopped, since the input is not whole; %s saves what it can", remedy.Extract)
	}
	return nil
}
