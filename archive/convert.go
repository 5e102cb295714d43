package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/build"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/output"
	"github.com/huffar/huffar/archive/internal/source"
)

// ConvertOptions say what [Convert] and [ConvertFile] write. For a tar or a
// zip, Level is that of its own compressor, and of the methods only Store has
// an effect: it makes a zip without compression.
type ConvertOptions struct {
	WriterOptions
	FileOptions // for ConvertFile
	Hooks

	To Format
}

// Convert writes the entries of src to w in another format. src is recognised
// by content: a huffar archive, a zip, or a tar that is plain or compressed
// with gzip, zstd or bzip2.
//
// Nothing is unpacked to disk, and a tar becomes a huffar archive as it streams
// in. Other streams, and a conversion between two foreign formats, keep packed
// data in an unlinked file in [os.TempDir].
//
// Whatever the output can't hold gets a warning, as do devices and FIFOs. An
// entry that is encrypted, has ".." in its name or lies below a link is left out
// and reported. Where a name is repeated the last entry wins, but in a tar that
// is a stream this can't be known in time, and is an error. So is any damage to
// src; [Extract] saves what it can.
func Convert(ctx context.Context, src *Source, w io.Writer, opts *ConvertOptions) (Stats, error) {
	return convert(ctx, src, orDefault(opts), func(c *converter) error {
		return c.write(job.Writer(ctx, w), false)
	})
}

// ConvertFile is [Convert] to the named file, which appears only if the
// conversion runs to its end.
func ConvertFile(ctx context.Context, src *Source, name string, opts *ConvertOptions) (Stats, error) {
	return convert(ctx, src, orDefault(opts), func(c *converter) error {
		for {
			err := output.WriteUnlessFailed(c.job, name, output.Options(c.opts.FileOptions), func(w io.Writer) error {
				_, temporary := w.(*output.File)
				return c.write(w, temporary)
			})
			if !errors.Is(err, errStartOver) {
				return err
			}
		}
	})
}

// converter holds one conversion. It imports into a huffar archive, exports
// from one, or does both.
type converter struct {
	job       *job.Job
	opts      ConvertOptions
	src       *source.Source
	signature foreign.Signature
	importer  importer
	stats     Stats
}

func convert(ctx context.Context, src *Source, opts ConvertOptions, work func(*converter) error) (Stats, error) {
	if int(opts.To) >= len(formats) {
		return Stats{}, job.Invalid("%v is no format", opts.To)
	}
	if err := opts.internal().Check(); err != nil {
		return Stats{}, err
	}
	c := &converter{opts: opts}
	err := run(ctx, opts.Hooks, opts.Threads, func(j *job.Job) error {
		c.job, c.importer.converter = j, c
		if err := c.recognise(src.bytes); err != nil {
			return err
		}
		defer c.src.Close()
		return work(c)
	})
	return c.stats, err
}

// recognise sets c.signature, and c.src to a Source that is c's to close.
func (c *converter) recognise(src *source.Source) (err error) {
	src, err = src.ForJob(c.job.Context())
	if err != nil {
		return err
	}
	head, err := src.Peek(foreign.HeadSize)
	if err != nil {
		return err
	}
	c.src, c.signature = src, foreign.Detect(head)

	switch c.signature {
	case foreign.XZ:
		return job.Classed(ErrNotArchive, "it is an xz file; if it holds a tar, pipe it in through xz -dc")
	case foreign.Unknown:
		if src.IsStream() || !foreign.EndsAsZip(src, src.Size()) {
			return cmp.Or(source.Diagnose(head), job.Classed(ErrNotArchive, "not an archive: it is no huffar archive, tar, tar.gz, tar.zst or zip"))
		}
		c.job.Warn(errors.New("ignored what comes before the zip in this file"))
		c.signature = foreign.Zip
	}
	// A zip is read in many small steps, and each would be a request.
	if c.signature == foreign.Zip && (src.IsStream() || src.IsRemote()) {
		c.src, err = src.Spooled()
	}
	return err
}

// write makes the whole output. If w can be thrown away, it may return errStartOver.
func (c *converter) write(w io.Writer, disposable bool) (err error) {
	out := &countingWriter{w: w}
	switch {
	case c.signature == foreign.HFR:
		err = c.export(c.src, out, true)
	case c.opts.To == FormatHFR:
		err = c.importer.run(out, c.opts.WriterOptions, disposable)
	default:
		err = c.importThenExport(out)
	}
	c.stats.Packed = out.count
	return err
}

// importThenExport goes through a huffar archive, which finds the holes for a
// tar and gives a zip the content of hard links.
func (c *converter) importThenExport(w io.Writer) error {
	between := new(source.Spool)
	defer between.Close()
	packed := &countingWriter{w: io.NewOffsetWriter(between, 0)}
	if err := c.importer.run(packed, WriterOptions{Level: 1, Threads: c.opts.Threads}, false); err != nil {
		return err
	}
	return c.export(source.New(between, packed.count), w, false)
}

func (c *converter) count(e *foreign.Entry) {
	c.stats.Entries++
	c.stats.Size += e.Size
}

// entryWriter gives a Writer the form that the other formats' writers have.
type entryWriter struct{ *build.Writer }

func (w entryWriter) Add(e *foreign.Entry, content io.Reader) error {
	return w.Writer.Add(&entry.Entry{Header: entry.Header{
		Name: e.Name, Kind: e.Kind, Mode: e.Mode, ModTime: e.ModTime,
		Target: e.Target, Owner: e.Owner, Xattrs: e.Xattrs,
	}}, content)
}

type countingWriter struct {
	w     io.Writer
	count int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.count += int64(n)
	return n, err
}

// losses gathers what a conversion changed, for one warning of each kind.
type losses []lossCount

type lossCount struct {
	loss    foreign.Loss
	first   string
	entries int
}

func (l *losses) add(e *foreign.Entry) {
	for _, loss := range e.Losses {
		i := slices.IndexFunc(*l, func(c lossCount) bool { return c.loss == loss })
		if i < 0 {
			i, *l = len(*l), append(*l, lossCount{loss: loss, first: e.Name})
		}
		(*l)[i].entries++
	}
}

func (l losses) warn(j *job.Job) {
	for _, c := range l {
		text := string(c.loss)
		if c.entries > 1 {
			text += fmt.Sprintf(" (here and in %d more)", c.entries-1)
		}
		j.Warn(job.ErrorIn(c.first, errors.New(text)))
	}
}
