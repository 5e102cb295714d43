package extract

import (
	"cmp"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

func (x *extractor) Withdraw(h entry.Header, successor format.Kind) {
	x.mu.Lock()
	failed := x.failed[h.Name]
	delete(x.failed, h.Name)
	x.mu.Unlock()
	if failed {
		return // the file of that name is not this job's
	}
	x.entries.Add(-1)
	if h.Kind == format.Dir && successor == format.Dir {
		x.dirsRepeat = true
		return
	}
	// If any of this fails, the successor finds its name taken, and reports that.
	dir, base, err := x.dest.Worker(x.dispatcher()).Parent(x.path(h.Name), false)
	switch {
	case err != nil:
	case h.Kind != format.Dir:
		if info, err := dir.Stat(base, false); err == nil && info.Mode.IsRegular() {
			x.size.Add(-info.Size)
		}
		_ = dir.Remove(base)
	case x.forgetDir(h.Name):
		_ = dir.RemoveDir(base)
	}
}

// forgetDir drops a directory's mode and time, and reports whether this job made it.
func (x *extractor) forgetDir(name string) (made bool) {
	x.dirs = slices.DeleteFunc(x.dirs, func(d pendingDir) bool {
		made = made || d.Name == name && !d.existed
		return d.Name == name
	})
	return made
}

// lastOfEach drops the directories whose names come again.
func lastOfEach(dirs []pendingDir) []pendingDir {
	var kept []pendingDir
	seen := map[string]bool{}
	for _, d := range slices.Backward(dirs) {
		if !seen[d.Name] {
			kept = append(kept, d)
			seen[d.Name] = true
		}
	}
	return kept
}

func (x *extractor) FailLink(h entry.Header, cause error) {
	path, err := x.dest.Worker(x.dispatcher()).TempPath(x.path(h.Name), "")
	if err == nil {
		err = path.CheckFree()
	}
	x.recordOutcome(h.Name, 0, cmp.Or(err, cause))
}
