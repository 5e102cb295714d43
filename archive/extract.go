package archive

import (
	"context"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/extract"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
)

// ExtractOptions are the options of [Extract].
type ExtractOptions struct {
	ReadOptions

	// An existing file is kept, and is a fault of class [io/fs.ErrExist], unless
	// one of these is set. Directories always merge.
	Force        bool // replace it
	SkipExisting bool // keep it without a fault, and keep a directory's mode and time too

	Owner   bool   // restore owners, and the setuid and setgid bits
	Xattrs  bool   // restore extended attributes
	Strip   int    // drop this many leading parts of each name, and skip entries that have no more
	MaxSize *int64 // if set, end with [ErrLimit] rather than write more bytes, holes included

	NumericOwner      bool // like Owner, but by the stored numbers even where the names exist
	NoSamePermissions bool // apply the umask to the stored modes
	NoSparse          bool // write runs of zeros out, and leave no holes
	Devices           bool // make FIFOs and devices, which are otherwise skipped with a warning
	// KeepDirectorySymlink extracts through a symbolic link to a directory, if that
	// directory is inside the destination.
	KeepDirectorySymlink bool
}

// Extract writes the selected entries under dir, which it creates if necessary.
//
// Whatever the archive holds, nothing outside dir is touched, and nothing is
// written through a symbolic link except as KeepDirectorySymlink allows. Data is
// written only after it has passed its CRC, and a file that can't be finished is
// removed. From a damaged archive, Extract delivers every entry whose checksums
// hold and reports the others.
func Extract(ctx context.Context, src *Source, dir string, opts *ExtractOptions) (Stats, error) {
	o := orDefault(opts)
	inner := extract.Options{
		Force: o.Force, SkipExisting: o.SkipExisting, Owner: o.Owner, Xattrs: o.Xattrs, Strip: o.Strip, MaxSize: o.MaxSize,
		NumericOwner: o.NumericOwner, NoSamePermissions: o.NoSamePermissions, KeepDirectorySymlink: o.KeepDirectorySymlink, NoSparse: o.NoSparse, Devices: o.Devices,
	}
	if err := inner.Check(); err != nil {
		return Stats{}, err
	}
	accepted, err := o.internal(member.Names)
	if err != nil {
		return Stats{}, err
	}
	if accepted != nil {
		accepted.MaxSize = o.MaxSize
		if o.Owner || o.NumericOwner || o.Xattrs {
			accepted.Detail = member.Attributes
		}
	}
	o.Threads = extract.Threads(o.Threads)
	var stats job.Stats
	err = readAccepting(ctx, src, o.ReadOptions, accepted, func(j *job.Job, a entry.Archive, s *selection.Selector) (err error) {
		stats, err = extract.Run(j, a, s, dir, inner)
		return err
	})
	return Stats(stats), err
}
