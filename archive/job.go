package archive

import (
	"context"
	"errors"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
)

// Hooks report a job's progress, warnings and faults. Each may be nil. They are called one
// at a time, from any goroutine, and the job waits for them.
type Hooks struct {
	// Progress gives the bytes done so far. total is 0 while it is unknown;
	// it may change, and done may exceed it.
	Progress func(done, total int64)
	// Entry names an entry that has been handled.
	Entry func(name string)
	// Warn reports something that was skipped or changed. The job can still succeed.
	Warn func(error)
	// Fail reports something that was not done. The job continues, and returns [Faults].
	Fail func(error)

	// NoTotal skips the extra pass over files that a job makes only to give Progress a total.
	NoTotal bool
}

// Stats summarizes a job.
type Stats struct {
	Entries int64
	Size    int64 // of the entries' contents; a hard link counts as its file does
	Packed  int64 // the archive's length
}

// Selection chooses entries.
type Selection struct {
	// Each of Names selects an entry, or a directory with all below it. If the archive
	// has no such name, it is a glob with *, ?, [] and **. A name that matches nothing
	// is a fault of class [ErrNoMatch]. Empty Names selects all entries.
	Names []string
	// Exclude leaves out what these gitignore patterns match.
	Exclude []string
}

// ReadOptions are common to the jobs that read chosen entries.
type ReadOptions struct {
	Selection
	ForeignOptions
	Hooks
	Threads int   // 0 means all cores
	Memory  int64 // the budget in bytes; see [DefaultMemory]

	// ReuseEntry lets [List] pass the same [Entry] to each call, which is faster.
	ReuseEntry bool
}

// DefaultMemory returns the memory budget of a job whose options set none: three
// quarters of the machine's memory, or of what a container or ulimit allows.
//
// A job keeps within its budget by using fewer threads, which has no effect on what it
// writes. If even one thread needs more than a budget that the options set, the job fails
// with [ErrLimit], and the message names a budget that is enough. The budget counts live
// memory, not garbage, so a program that must never exceed it should also
// call [runtime/debug.SetMemoryLimit].
func DefaultMemory() int64 { return job.DefaultMemory() }

// run runs work as a job, and returns its error and its faults in their public form.
func run(ctx context.Context, hooks Hooks, opts job.Options, work func(*job.Job) error) error {
	var faults Faults
	inner := job.Hooks(hooks)
	if hooks.Warn != nil {
		inner.Warn = func(err error) { hooks.Warn(publicError(err)) }
	}
	inner.Fail = func(err error) {
		err = publicError(err)
		faults.add(err)
		if hooks.Fail != nil {
			hooks.Fail(err)
		}
	}
	j := job.New(ctx, inner, opts)
	defer j.Close()

	switch fatal := publicError(j.Estimate(work(j))); {
	case faults.Count == 0:
		return fatal
	case fatal == nil:
		return &faults
	default:
		return errors.Join(fatal, &faults)
	}
}

// readSelected runs a job on the selected entries of src, in any format that opts accept.
func readSelected(ctx context.Context, src *Source, opts ReadOptions, work func(*job.Job, entry.Archive, *selection.Selector) error) error {
	accepted, err := opts.internal(member.Names)
	if err != nil {
		return err
	}
	if accepted != nil {
		accepted.LinkContent = true
	}
	return readAccepting(ctx, src, opts, accepted, work)
}

// readAccepting is readSelected with explicit options for other formats; nil accepts none.
func readAccepting(ctx context.Context, src *Source, opts ReadOptions, accepted *foreign.Options, work func(*job.Job, entry.Archive, *selection.Selector) error) error {
	return run(ctx, opts.Hooks, job.Options{Threads: opts.Threads, Memory: opts.Memory}, func(j *job.Job) error {
		s, err := selection.New(opts.Names, opts.Exclude)
		if err != nil {
			return err
		}
		a, err := open(j, src, accepted)
		if err != nil {
			return err
		}
		defer a.Close()
		if err := work(j, a, s); err != nil {
			return err
		}
		for _, warning := range s.UnusedPatterns() {
			j.Warn(warning)
		}
		return nil
	})
}

// open is the one place where a job's source becomes an archive.
func open(j *job.Job, src *Source, accepted *foreign.Options) (entry.Archive, error) {
	in, err := src.bytes.ForJob(j.Context())
	if err != nil {
		return nil, err
	}
	if accepted != nil {
		accepted.Keys = src.keys()
		var other *foreign.Archive
		if other, in, err = foreign.Open(j, in, *accepted); err != nil {
			return nil, err
		} else if other != nil {
			return other, nil
		}
	}
	return snapshot.OpenArchive(j, in, src.snapshotOptions())
}

// readOwn is readSelected for a job that describes how one huffar archive is stored. It reads no base.
func readOwn(ctx context.Context, src *Source, opts ReadOptions, work func(*read.Archive, *selection.Selector) error) error {
	return run(ctx, opts.Hooks, job.Options{}, func(j *job.Job) error {
		s, _ := selection.New(opts.Names, nil) // only a pattern can be invalid
		in, err := src.bytes.ForJob(j.Context())
		if err != nil {
			return err
		}
		a, err := read.Open(j, in, src.keys())
		if err != nil {
			return err
		}
		defer a.Close()
		a.AllowIncrement()
		return work(a, s)
	})
}

// orDefault returns a copy of the options, or the defaults for nil.
func orDefault[Options any](opts *Options) (o Options) {
	if opts != nil {
		o = *opts
	}
	return o
}
