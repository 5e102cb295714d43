package archive

import (
	"context"

	"github.com/huffar/huffar/archive/internal/compare"
	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
)

// VerifyOptions are the options of [Verify].
type VerifyOptions struct {
	ForeignOptions
	Hooks
	Threads int   // 0 means all cores
	Memory  int64 // the budget in bytes; see [DefaultMemory]

	// Against is a directory to compare the entries with, as if they had been
	// extracted there. These are faults of class [ErrDiffers]:
	//   - a difference in type, content, target, permissions, a file's time, or a
	//     stored owner or attributes. The owners in a tar or a zip are not compared.
	//   - a file that the archive lacks, in Against or in a directory that it has.
	// These are only warnings:
	//   - files beside the top directory, if all entries are under that one.
	//   - what extraction would have changed: a setuid or setgid bit, or a mode on a
	//     disk that stores none.
	Against string
	// Follow follows all symbolic links under Against. Without it, only those are
	// followed that were followed in packing.
	Follow bool

	// StoredOnly checks only the checksums of the stored bytes, and the parity. It
	// needs no key and decodes nothing, so it finds damage but not tampering.
	StoredOnly bool
}

// Verify checks every checksum and rule of an archive: the stored bytes, the
// decoded bytes, and the index against the segments. It continues after a fault,
// and reports each damaged place, and each entry that is lost, as an [*Error].
// Damage that the archive's parity can repair is of the class [ErrRepairable] too.
func Verify(ctx context.Context, src *Source, opts *VerifyOptions) (Stats, error) {
	o := orDefault(opts)
	var stats job.Stats
	err := run(ctx, o.Hooks, job.Options{Threads: o.Threads, Memory: o.Memory, Verifies: true}, func(j *job.Job) (err error) {
		if o.StoredOnly {
			stats.Packed, err = o.verifyStored(j, src)
		} else {
			stats, err = o.verify(j, src)
		}
		return err
	})
	return Stats(stats), err
}

func (o *VerifyOptions) verify(j *job.Job, src *Source) (job.Stats, error) {
	accepted, err := o.internal(member.Names)
	if err != nil {
		return job.Stats{}, err
	}
	a, err := open(j, src, accepted)
	if err != nil {
		return job.Stats{}, err
	}
	defer a.Close()
	if o.Against == "" {
		return a.Verify(nil)
	}
	own := []disk.ID{src.bytes.File().ID}
	if s, ok := a.(*snapshot.Snapshot); ok {
		for _, base := range s.Inputs()[1:] {
			own = append(own, base.File().ID)
		}
	}
	return compare.WithDir(j, a, o.Against, own, o.Follow)
}

func (o *VerifyOptions) verifyStored(j *job.Job, src *Source) (length int64, err error) {
	if o.Against != "" {
		return 0, job.Invalid("the stored bytes can't be compared with files")
	}
	in, err := src.bytes.ForJob(j.Context())
	if err != nil {
		return 0, err
	}
	return frame.CheckStored(j, in)
}
