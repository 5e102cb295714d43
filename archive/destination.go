package archive

import (
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
)

// Destination is a place that an archive is written to, by [PackTo], [ConvertTo], [MergeTo]
// and [RepairTo], or changed in, by [UpdateAt] and [RemoveFrom]. It holds nothing open.
//
// A job fails with [ErrBase] rather than replace a file by an archive of another tree while an
// increment in the same directory needs it. If it lacks the key to check that, it warns.
type Destination medium.Handle

// NewFileDestination returns the Destination of the named file. That gets its name only once
// it is whole, so an earlier file survives any failure; its replacement grants the same
// access. A device, a FIFO or a descriptor such as /dev/stdout is written directly.
func NewFileDestination(name string) *Destination {
	return (*Destination)(medium.Wrap(medium.ToFile(name)))
}

// NewStreamDestination returns a Destination that writes to w.
func NewStreamDestination(w io.Writer) *Destination {
	return (*Destination)(medium.Wrap(medium.ToStream(w)))
}

func (d *Destination) medium() medium.Destination { return medium.Unwrap((*medium.Handle)(d)) }

// guarded returns d for a job that must not take an increment's base away. The policy is the job's.
func (d *Destination) guarded(policy keys.Policy) snapshot.Guard {
	return snapshot.Guard{Destination: d.medium(), Keys: policy.WithOutputPassphrase(), SetsKeys: policy.Encrypts()}
}

// FileOptions say how an archive is written to a [Destination] that is no stream.
type FileOptions struct {
	Force  bool // replace an existing archive
	NoSync bool // don't wait for a file to reach the disk
}

func (o FileOptions) medium() medium.Options {
	return medium.Options{Force: o.Force, NoSync: o.NoSync}
}

// rewriting calls work with the bytes of src. If mayReplace is set and d holds src, it locks d
// first, passes the locked version, which may be later than src, and sets opts.IfUnchanged.
func (d *Destination) rewriting(j *job.Job, src *Source, opts *medium.Options, mayReplace bool, work func(*medium.Input) error) error {
	in := src.bytes
	if mayReplace && d.medium().Holds(in) {
		locked, err := d.medium().Lock(j, medium.Options{Force: true})
		if err != nil {
			return err
		}
		defer locked.Close()
		in = locked
		opts.IfUnchanged = locked
	}
	in, err := in.ForJob(j.Context())
	if err != nil {
		return err
	}
	return work(in)
}
