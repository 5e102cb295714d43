package archive

import (
	"cmp"
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/convert"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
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

	// An increment is written as the whole tree that it shows, unless one of these is set.
	Base     *Source // write an increment of this archive; see [PackOptions.Base]
	KeepBase bool    // change only the keys or the parity of an increment, without reading its base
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

// ConvertTo is [Convert] to any Destination, and treats an existing archive as [ConvertFile] does.
func ConvertTo(ctx context.Context, src *Source, dest *Destination, opts *ConvertOptions) (Stats, error) {
	o := orDefault(opts)
	inner, err := o.conversion(src)
	if err != nil {
		return Stats{}, err
	}
	var stats job.Stats
	err = run(ctx, o.Hooks, job.Options{Threads: o.Threads, Memory: o.Memory, OutputMemory: dest.medium().Memory(), Verifies: inner.Splice != nil}, func(j *job.Job) error {
		return dest.rewriting(j, src, &inner.Output, o.Force, func(in *medium.Input) (err error) {
			guarded := dest.guarded(inner.From.Keys)
			guarded.SameTree = inner.Output.IfUnchanged != nil && o.To == FormatHFR
			guarded.Copies = o.KeepBase
			guarded.SetsKeys = guarded.SetsKeys || o.Decrypt
			stats, err = convert.Run(j, in, guarded, inner)
			return err
		})
	})
	return Stats(stats), err
}

func (o *ConvertOptions) conversion(src *Source) (convert.Options, error) {
	from, err := ForeignOptions{Foreign: true, Encoding: o.Encoding}.internal(member.Everything)
	if err = cmp.Or(err, o.checkFor(o.To)); err != nil {
		return convert.Options{}, err
	}
	from.SkipSpecial = !o.Devices
	from.Keys = src.keys().Writing(o.recipients())
	inner := convert.Options{From: *from, To: o.target(o.To, member.Everything), Rewrite: keys.Convert, Output: o.medium()}
	inner.To.Foreign.Sparse = o.Sparse && o.To.isTar()
	inner.To.Foreign.FromArchive = true
	if o.Decrypt {
		inner.Rewrite = keys.Decrypt
	}
	protects := src.keys().HasSecrets() || o.Encrypt != nil || o.Parity != 0
	packsAsItIs := o.To == FormatHFR && o.Method == nil && o.Level == 0 && o.SegmentSize == 0 && !o.NoSolid && !o.Dedup && !o.Recode
	if packsAsItIs && (protects || o.KeepBase) {
		inner.Splice = o.writing
	}
	inner.Search = src.search()
	inner.KeepBase = o.KeepBase
	inner.Base, err = o.Base.asBase(&o.WriterOptions, o.To)
	switch {
	case o.KeepBase && (!packsAsItIs || o.Base != nil):
		err = job.Invalid("an increment that keeps its base stays a huffar archive, and is not packed again")
	case o.Base != nil:
		inner.Splice = nil
	}
	return inner, err
}
