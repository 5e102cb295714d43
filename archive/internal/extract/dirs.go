package extract

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/place"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// pendingDir is a directory that waits for its mode and time.
type pendingDir struct {
	entry.Header
	existed bool
}

func (x *extractor) Dir(h entry.Header) {
	if err := x.checkName(h.Name); err != nil {
		x.recordOutcome(h.Name, 0, err)
		return
	}
	found, err := x.dest.Worker(x.dispatcher()).Mkdir(x.path(h.Name), x.mode(&h).Perm())
	existed := found == place.FoundDir
	if err == nil && found != place.FoundLinkKept && (!existed || !x.opts.SkipExisting) {
		x.dirs = append(x.dirs, pendingDir{h, existed})
	}
	if err == nil && found == place.FoundLinkReplaced {
		x.job.Warn(job.ErrorIn(h.Name, remedy.Errorf("replaced a symbolic link with a directory; %s extracts through such links, if they stay inside the destination", remedy.KeepDirectorySymlink)))
	}
	x.recordOutcome(h.Name, 0, err)
}

// finishDirs comes last, since writing changes a directory's time.
func (x *extractor) finishDirs() {
	if x.dirsRepeat {
		x.dirs = lastOfEach(x.dirs)
	}
	const ownerEnters = 0o500
	var open, closed []*pendingDir
	for i := range x.dirs {
		if d := &x.dirs[i]; d.Mode&ownerEnters == ownerEnters && !x.opts.Owner {
			open = append(open, d)
		} else {
			closed = append(closed, d)
		}
	}
	job.NewWorkers(x.job.Threads()).All(len(open), func(worker, i int) { x.finishDir(worker, open[i]) })

	// These may deny access to what is below them, so the deepest come first.
	slices.SortStableFunc(closed, func(a, b *pendingDir) int { return format.CompareNames(x.path(b.Name), x.path(a.Name)) })
	for _, d := range closed {
		x.finishDir(x.dispatcher(), d)
	}
}

func (x *extractor) finishDir(worker int, d *pendingDir) {
	dir, base, err := x.dest.Worker(worker).Parent(x.path(d.Name), false)
	var info disk.Info
	if err == nil {
		info, err = dir.Stat(base, false)
	}
	if err == nil && !info.Mode.IsDir() {
		err = disk.ErrNotDir
	}
	if err != nil {
		x.job.Fail(job.ErrorIn(d.Name, err))
		return
	}
	if d.existed {
		// Only its owner may set a directory's time, even to what it is.
		if err := dir.SetModTime(base, info.ModTime); errors.Is(err, fs.ErrPermission) {
			x.job.Warn(job.ErrorIn(d.Name, errors.New("belongs to someone else, so it keeps its mode and time")))
			return
		}
	}
	// A shared directory stays shared: setgid, its own or inherited, gives new files its group.
	mode := x.mode(&d.Header) | info.Mode&fs.ModeSetgid
	x.restoreAs(dir, base, &d.Header, mode, info.Mode&disk.Permissions != mode)
}
