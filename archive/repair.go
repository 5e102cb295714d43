package archive

import (
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/convert"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
)

// RepairOptions are the options of [Repair] and [RepairFile].
type RepairOptions struct {
	FileOptions // for RepairFile
	Hooks
	Threads int   // 0 means all cores
	Memory  int64 // the budget in bytes; see [DefaultMemory]
}

// Repair writes the archive of src to w as it was first written, byte for byte,
// using its parity. It needs no key, and reports whether there was
// anything to repair. Whatever follows the archive is left out, with or without parity.
// Damage beyond the parity gives [ErrDamaged], and then nothing is written.
// A stream or a web address is first copied to a temporary file.
func Repair(ctx context.Context, src *Source, w io.Writer, opts *RepairOptions) (repaired bool, err error) {
	return RepairTo(ctx, src, NewStreamDestination(w), opts)
}

// RepairFile is [Repair] to the named file, which appears only once every
// checksum in it has held. That may be the file that src reads: it is then
// replaced without Force, but only if there was something to repair and no other
// program has replaced it meanwhile. The call then takes turns with [Update] and [Remove].
// A file that has more than 12 KiB of other data than the archive and zeros is not
// replaced, and gives an error of class [ErrRepairable].
func RepairFile(ctx context.Context, src *Source, name string, opts *RepairOptions) (repaired bool, err error) {
	return RepairTo(ctx, src, NewFileDestination(name), opts)
}

// RepairTo is [Repair] to any Destination, and treats an existing archive as [RepairFile] does.
func RepairTo(ctx context.Context, src *Source, dest *Destination, opts *RepairOptions) (repaired bool, err error) {
	o := orDefault(opts)
	err = run(ctx, o.Hooks, job.Options{Threads: o.Threads, Memory: o.Memory, OutputMemory: dest.medium().Memory()}, func(j *job.Job) error {
		output := o.medium()
		return dest.rewriting(j, src, &output, true, func(in *medium.Input) (err error) {
			output.InputSize = in.Size
			guarded := dest.guarded(src.keys())
			guarded.SameTree = output.IfUnchanged != nil
			guarded.Copies = true
			repaired, err = convert.Repair(j, in, guarded, output)
			return err
		})
	})
	return repaired && err == nil, err
}
