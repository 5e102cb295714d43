package archive

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

type madeDir struct {
	record  *format.Record
	existed bool
}

func (x *extractor) makeDir(r *format.Record) {
	existed, err := x.dest.Worker(x.coordinator()).Mkdir(x.target(r.Name), x.mode(r).Perm())
	if err == nil && (!existed || !x.opts.SkipExisting) {
		x.dirs = append(x.dirs, madeDir{r, existed})
	}
	x.conclude(r, 0, err)
}

// finishDirs comes last, since writing changes a directory's time.
func (x *extractor) finishDirs() {
	const ownerEnters = 0o500
	var open, closed []madeDir
	for _, d := range x.dirs {
		if d.record.Mode&ownerEnters == ownerEnters && !x.opts.Owner {
			open = append(open, d)
		} else {
			closed = append(closed, d)
		}
	}
	x.crew.all(len(open), func(worker, i int) { x.finishDir(worker, open[i]) })

	// These may bar the way in, so they go from the inside out.
	slices.SortStableFunc(closed, func(a, b madeDir) int {
		return format.CompareNames(x.target(b.record.Name), x.target(a.record.Name))
	})
	for _, d := range closed {
		x.finishDir(x.coordinator(), d)
	}
}

func (x *extractor) finishDir(worker int, d madeDir) {
	dir, base, err := x.dest.Worker(worker).Parent(x.target(d.record.Name), false)
	var info disk.Info
	if err == nil {
		info, err = dir.Stat(base, false)
	}
	if err == nil && !info.Mode.IsDir() {
		err = disk.ErrNotDir
	}
	switch {
	case err != nil:
		x.report.fail(errorIn(d.record.Name, err))
	case d.existed && errors.Is(dir.SetModTime(base, info.ModTime), fs.ErrPermission):
		x.report.warn(errorIn(d.record.Name, errors.New("belongs to someone else, so it keeps its mode and time")))
	default:
		x.restore(dir, base, d.record, info.Mode&disk.Permissions != x.mode(d.record))
	}
}
