package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/scratch"
)

// ConvertOptions say what [Convert] and [ConvertFile] write. For a tar or a
// zip, Level is that of its own compressor, and of the methods only Store has
// an effect: it makes a zip without compression.
type ConvertOptions struct {
	WriterOptions
	FileOptions // for ConvertFile
	Hooks

	To       Format
	Devices  bool   // keep the FIFOs and devices of a tar
	Sparse   bool   // write files with holes as a tar's sparse entries, which not every reader knows
	Encoding string // as in [ForeignOptions]

	// Decrypt lets the output be plain, or lack a kind of key, where the input is
	// encrypted. Without it, that is [ErrRecipients].
	Decrypt bool
}

// Convert writes the entries of src to w in another format. src is a huffar
// archive, or anything that [ForeignOptions] describes.
//
// Nothing is unpacked to disk, and a tar is converted as it streams in. Other
// streams, and a tar that becomes a zip or a sparse tar, keep packed data in an
// unlinked file in [os.TempDir].
//
// Whatever the output can't hold gets a warning, as do a tar's devices and FIFOs. An
// entry that is encrypted, has ".." in its name or lies below a link is left out
// and reported. Where a name is repeated the last entry wins, but in a tar that
// is a stream this can't be known in time, and is an error. So is any damage to
// src; [Extract] saves what it can.
//
// A huffar archive keeps its parity. If it or the output is encrypted, or Parity is
// set, and no option says how to pack, its data is copied as it is packed.
func Convert(ctx context.Context, src *Source, w io.Writer, opts *ConvertOptions) (Stats, error) {
	return ConvertTo(ctx, src, NewStreamDestination(w), opts)
}

// ConvertFile is [Convert] to the named file, which appears only if the
// conversion runs to its end. If that is the file that src reads, the call takes
// turns with [Update] and [Remove], and converts the version that they leave.
func ConvertFile(ctx context.Context, src *Source, name string, opts *ConvertOptions) (Stats, error) {
	return ConvertTo(ctx, src, NewFileDestination(name), opts)
}

// converter holds one conversion.
//
// For the last entry of a name to win, a tar must be read once beforehand. Few
// repeat a name, so where the output can be thrown away it first tries without.
type converter struct {
	job     *job.Job
	opts    ConvertOptions
	keys    keys.Policy
	memory  job.Budget // the writer's
	src     *medium.Input
	dest    medium.Destination
	locked  *medium.Input    // nil unless the output replaces the input
	foreign *foreign.Archive // nil if src is a huffar archive

	keepsPacking bool // a huffar archive's data is copied as it is packed, as in a merge

	mayGoByWayOfHFR bool

	repeats bool  // an attempt has found that names repeat
	named   int64 // entries that the job has been told of, by any attempt
	stats   job.Stats
}

// ConvertTo is [Convert] to any Destination, with the care of [ConvertFile] for an existing archive.
func ConvertTo(ctx context.Context, src *Source, dest *Destination, options *ConvertOptions) (Stats, error) {
	opts := orDefault(options)
	accepted, err := ForeignOptions{Foreign: true, Encoding: opts.Encoding}.internal(member.Everything)
	err = cmp.Or(err, opts.checkFor(opts.To))
	if err != nil {
		return Stats{}, err
	}
	accepted.SkipSpecial = !opts.Devices
	c := &converter{opts: opts, dest: dest.medium(), keepsPacking: opts.keepsPacking(src.keys), keys: src.keys.Writing(opts.recipients())}
	err = run(ctx, opts.Hooks, job.Options{Threads: opts.Threads, Memory: opts.Memory, Verifies: c.keepsPacking}, func(j *job.Job) (err error) {
		j.Forecast(c.forecast)
		c.job = j
		if opts.Force {
			c.locked, err = dest.lockIfHolds(j, src.bytes)
			if err != nil {
				return err
			}
		}
		if c.locked != nil {
			defer c.locked.Close()
		}
		c.src, err = cmp.Or(c.locked, src.bytes).ForJob(j.Context())
		if err != nil {
			return err
		}
		c.mayGoByWayOfHFR = opts.mayGoByWayOfHFR(c.src)
		c.memory = c.reserveForWriter()
		c.foreign, err = openForeign(j, c.src, c.keys, accepted)
		if err != nil {
			return err
		}
		if c.foreign != nil {
			defer c.foreign.Close()
			return c.run()
		}
		return c.ifHFR()
	})
	return Stats(c.stats), err
}

// reserveForWriter sets aside half of the job's memory, or what one thread needs.
func (c *converter) reserveForWriter() job.Budget {
	if c.opts.To == FormatHFR {
		return c.opts.internal().ReserveBeside(c.job)
	}
	need := foreign.Settings{Kind: formats[c.opts.To].kind, Sparse: c.opts.Sparse}.LeastMemory()
	if c.mayGoByWayOfHFR {
		need = max(need, (&WriterOptions{Level: 1}).internal().LeastMemory()+4<<20)
	}
	return c.job.Reserve(max(need, c.job.Memory().Bytes()/2))
}

// mayGoByWayOfHFR is goesByWayOfHFR before the input is open.
func (o *ConvertOptions) mayGoByWayOfHFR(src *medium.Input) bool {
	if o.To != FormatZip && !o.Sparse {
		return false
	}
	start, _ := src.Peek(sniff.MagicSize) // a failure comes again
	kind := sniff.Identify(start)
	return kind != sniff.HFR && (o.Sparse || kind != sniff.Zip)
}

// ifHFR does the work on an input that is no tar or zip. One that does not look like a
// huffar archive is tried too, since parity may restore its ends.
func (c *converter) ifHFR() error {
	start, peekErr := c.src.Peek(sniff.MagicSize)
	looksRight := peekErr != nil || sniff.Identify(start) == sniff.HFR || !c.src.IsStream() && sniff.EndsAsHFR(c.src, c.src.Size())
	err := c.run()
	if looksRight || !errors.Is(err, ErrNotArchive) && !errors.Is(err, ErrRecipients) && len(start) >= 4 {
		return err
	}
	if err := sniff.Diagnose(start); err != nil {
		return err
	}
	if !errors.Is(err, ErrNotArchive) {
		err = sniff.Describe(start, false)
	}
	return fmt.Errorf("%w; the formats are hfr, zip, tar, tar.gz, tar.zst, tar.bz2 and tar.xz", err)
}

// run writes the output and commits it.
func (c *converter) run() error {
	opts := c.opts.FileOptions.medium()
	opts.IfUnchanged = c.locked
	return c.retrying(func() error {
		return medium.Write(c.job, c.dest, opts, func(out medium.Output) (medium.Outcome, error) {
			err := c.write(out)
			return medium.Outcome{Incomplete: c.job.Failed(), NoContent: c.locked == nil && c.stats.Size == 0}, err
		})
	})
}

// retrying makes a second attempt if the first finds that names repeat.
func (c *converter) retrying(attempt func() error) error {
	err := attempt()
	if !errors.Is(err, foreign.ErrNameRepeats) || c.src.IsStream() {
		return err
	}
	c.repeats = true
	return attempt()
}

// write makes the whole output.
func (c *converter) write(w medium.Output) error {
	switch {
	case c.foreign == nil && c.keepsPacking:
		return c.reprotect(w)
	case c.foreign == nil:
		return c.fromHFR(c.src, c.keys, w)
	case c.goesByWayOfHFR():
		return c.byWayOfHFR(w)
	}
	return c.fromForeign(c.newWriter(w), w.Traits().Atomic)
}

func (c *converter) newWriter(w medium.Output) entry.Writer {
	// Only a tar lacks CRCs, and that doesn't go straight to a zip.
	return c.opts.newWriterOf(c.job, c.opts.To, w, c.memory, foreign.Settings{Sparse: c.opts.Sparse, FromArchive: true, Detail: member.Everything})
}

func (c *converter) goesByWayOfHFR() bool {
	return c.foreign != nil && (c.opts.To == FormatZip && c.foreign.IsSequential() || c.opts.Sparse && c.opts.To.isTar())
}

// byWayOfHFR goes through a huffar archive, which finds the holes for a tar and
// gives a zip the content of hard links.
func (c *converter) byWayOfHFR(w medium.Output) error {
	between := new(scratch.File)
	defer between.Close()
	quick := WriterOptions{Level: 1, Threads: c.opts.Threads}
	err := c.retrying(func() error {
		return c.fromForeign(quick.newWriter(c.job, io.NewOffsetWriter(between, 0), c.memory), true)
	})
	if err != nil {
		return err
	}
	return c.fromHFR(medium.NewInput(between, c.stats.Packed), keys.Policy{}, w)
}

func (c *converter) fromHFR(src *medium.Input, policy keys.Policy, w medium.Output) error {
	in, err := read.Open(c.job, src, policy)
	if err != nil {
		return err
	}
	defer in.Close()
	from := in.Protection()
	warnings, err := c.keys.CheckRewrite(c.opts.rewrite(), from.Access)
	if err != nil && c.keys.HasSecrets() { // otherwise the reading reports the missing key, which comes first
		return err
	}
	c.job.WarnAll(warnings)
	if c.opts.To == FormatHFR {
		c.opts.Parity = cmp.Or(c.opts.Parity, from.Parity)
	}
	c.inheritSettings(in)
	return c.copy(c.newWriter(w), func(add addFunc) error {
		err := in.Each(selection.All(), add)
		if err == nil && c.locked != nil && in.HasOtherData() {
			return errOtherData
		}
		return err
	})
}

func (c *converter) fromForeign(out entry.Writer, disposable bool) error {
	if c.repeats || !disposable && !c.src.IsStream() {
		return c.copy(out, func(add addFunc) error { return c.foreign.Each(selection.All(), add) })
	}
	err := c.copy(out, c.foreign.EachInOnePass)
	if errors.Is(err, foreign.ErrNameRepeats) && c.src.IsStream() {
		return fmt.Errorf("%w, and in a pipe the earlier entry can't be taken back; convert from a file instead", err)
	}
	return err
}

type addFunc = func(*entry.Entry, io.Reader) error

// copy gives out the entries that each yields, and then closes or aborts it.
func (c *converter) copy(out entry.Writer, each func(addFunc) error) error {
	var added int64
	err := each(func(e *entry.Entry, content io.Reader) error {
		if err := c.damage(); err != nil {
			return err
		}
		err := out.Add(e, content)
		if errors.Is(err, ErrLimit) && out.Err() == nil {
			c.job.Fail(err) // it costs only this entry
			return nil
		}
		if err == nil && e.Kind == format.File {
			err = checkConsumed(e, content)
		}
		added++
		if err == nil && added > c.named {
			c.named = added
			c.job.Handled(e.Name)
		}
		return err
	})
	err = cmp.Or(err, c.damage())
	if err == nil {
		err = out.Close()
	} else {
		out.Abort(err)
	}
	c.stats = out.Stats()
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

// damage ends a conversion once the reading has reported a damaged place, so
// that an output with entries missing is never finished.
func (c *converter) damage() error {
	if c.job.Damaged() {
		return errors.New("stopped, since the input is not whole; huffar extract saves what it can")
	}
	return nil
}
