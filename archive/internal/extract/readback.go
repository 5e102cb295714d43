package extract

import (
	"fmt"
	"io/fs"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
)

// readBack detects a disk that drops times or modes and reports success. Reading
// them back costs a system call, so that is done only where a loss is likely.
type readBack struct {
	traits disk.Traits // set before any worker starts

	checkedOne             atomic.Bool // an entry has been read back
	timeWarned, modeWarned atomic.Bool
}

const (
	// No file system rounds a time by more than FAT does.
	coarsestStep = 2 * time.Second
	// FAT's first time is the start of 1980, in some zone.
	firstFATSecond = 315_619_200
)

func (x *extractor) checkRestored(dir disk.Dir, base string, h *entry.Header, mode fs.FileMode) {
	a := &x.readBack
	seconds := h.ModTime.Unix()
	// Windows has no modes to lose, and nobody there expects any.
	checksMode := a.traits.Foreign && runtime.GOOS != "windows" && !a.modeWarned.Load()
	isWide := seconds != int64(int32(seconds)) // a file system clamps what it can't hold
	checksTime := !a.checkedOne.Load() || isWide || a.traits.Foreign && seconds < firstFATSecond
	if !checksMode && !checksTime {
		return
	}
	a.checkedOne.Store(true)
	info, err := dir.Stat(base, false)
	if err != nil {
		return
	}
	if info.ModTime.Sub(h.ModTime).Abs() > coarsestStep && (isWide || a.timeWarned.CompareAndSwap(false, true)) {
		x.job.Warn(job.ErrorIn(h.Name, fmt.Errorf("this disk can't hold its time, and made it %v", info.ModTime)))
	}
	if checksMode && info.Mode.Perm() != mode.Perm() && a.modeWarned.CompareAndSwap(false, true) {
		x.job.Warn(job.ErrorIn(h.Name, fmt.Errorf("this disk keeps no permissions, and made them %04o; so too for other entries", uint32(info.Mode.Perm()))))
	}
}
