package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/output"
)

// RepairOptions are the options of [Repair] and [RepairFile].
type RepairOptions struct {
	FileOptions // for RepairFile
	Hooks
	Threads int   // 0 means all cores
	Memory  int64 // the budget in bytes; see [DefaultMemory]
}

var errOtherData = job.Classed(ErrRepairable, "the file has other data beside the archive, which replacing it would discard")

// Repair writes the archive of src to w as it was first written, byte for byte,
// mending it from its parity. It needs no key, and reports whether there was
// anything to mend. Whatever follows the archive is left out, with or without parity.
// Damage beyond the parity gives [ErrDamaged], and then nothing is written.
// A stream or a web address is first copied to a temporary file.
func Repair(ctx context.Context, src *Source, w io.Writer, opts *RepairOptions) (mended bool, err error) {
	err = repair(ctx, src, "", orDefault(opts), func(_ *job.Job, r *frame.Repair, _ *output.Locked) error {
		mended = r.IsNeeded
		_, err := r.WriteTo(job.Writer(ctx, w))
		return err
	})
	return mended && err == nil, err
}

// RepairFile is [Repair] to the named file, which appears only once every
// checksum in it has held. That may be the file that src reads: it is then
// replaced without Force, but only if there was something to mend and no other
// program has replaced it meanwhile. The call then takes turns with [Update] and [Remove].
// A file that has more than 12 KiB of other data than the archive and zeros is not
// replaced, and gives an error of class [ErrRepairable].
func RepairFile(ctx context.Context, src *Source, name string, opts *RepairOptions) (mended bool, err error) {
	o := orDefault(opts)
	err = repair(ctx, src, name, o, func(j *job.Job, r *frame.Repair, locked *output.Locked) error {
		mended = r.IsNeeded
		fill := func(w io.Writer) error {
			_, err := r.WriteTo(w)
			return err
		}
		switch {
		case locked == nil:
			return output.Write(j, name, output.Options(o.FileOptions), fill)
		case r.Foreign > frame.MaxForeign:
			return errOtherData
		case mended:
			return locked.Replace(j, o.NoSync, fill)
		}
		return nil
	})
	return mended && err == nil, err
}

func repair(ctx context.Context, src *Source, outputName string, o RepairOptions, write func(*job.Job, *frame.Repair, *output.Locked) error) error {
	return run(ctx, o.Hooks, job.Options{Threads: o.Threads, Memory: o.Memory}, func(j *job.Job) (err error) {
		in := src.bytes
		var locked *output.Locked
		if in.IsFile(outputName) {
			locked, in, err = src.lockInPlace(j, outputName)
			if err != nil {
				return err
			}
			defer locked.Close()
		}
		in, err = in.ForJob(j.Context())
		if err == nil && (in.IsStream() || in.IsRemote()) {
			in, err = in.Spooled()
		}
		if err != nil {
			return err
		}
		defer in.Close()
		r, err := frame.NewRepair(j, in)
		if err != nil {
			return err
		}
		err = write(j, r, locked)
		if err == nil && r.Foreign > frame.MaxForeign {
			j.Warn(errors.New("the file has other data beside the archive, which is left out"))
		} else if err == nil && r.Foreign > 0 {
			j.Warn(fmt.Errorf("%d bytes that are no part of the archive are left out", r.Foreign))
		}
		return err
	})
}
