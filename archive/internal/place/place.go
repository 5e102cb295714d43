// Package place gives extracted entries their names under a destination. It
// decides what happens when a name is taken, and never leaves the
// destination or removes a directory that holds anything.
package place

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/huffar/huffar/archive/internal/disk"
)

// ErrExists is returned for a name that was taken before the job began.
var ErrExists = fmt.Errorf("%w", fs.ErrExist)

var errClash = errors.New("clashes with another entry that was just extracted: their names are the same on this disk")

// Policy says what to do about names that are taken.
type Policy struct {
	Replace  bool
	KeepDirs bool // leave the modes of existing directories alone
	// KeepDirLinks takes a symbolic link for the directory that it leads to, if
	// that lies within the destination.
	KeepDirLinks bool
	// Track tells the job's own files from earlier ones, at a system call each.
	// Its own are never replaced, and never pass for ErrExists.
	Track bool
}

// Destination is the directory that a job writes under.
type Destination struct {
	path    string
	policy  Policy
	root    disk.Dir
	workers []Worker
	opened  bool

	// Making a name and tracking it is one step to whoever would replace it.
	names sync.RWMutex
	ownMu sync.Mutex
	own   map[disk.ID]struct{}
}

// New returns a destination that so many goroutines can write to at once.
func New(path string, policy Policy, workers int) *Destination {
	return &Destination{path: path, policy: policy, workers: make([]Worker, workers), own: map[disk.ID]struct{}{}}
}

// Open makes the directory if it is missing. It does nothing once it has succeeded.
func (d *Destination) Open() (err error) {
	if d.opened {
		return nil
	}
	if err := os.MkdirAll(d.path, fs.ModePerm); err != nil {
		return err
	}
	d.root, err = disk.Cwd.OpenDir(d.path, true)
	if err != nil {
		return &fs.PathError{Op: "open", Path: d.path, Err: err}
	}
	handles := min(18, disk.SpareHandles()/2) // among all workers, but each has one
	for i := range d.workers {
		d.workers[i] = Worker{Cursor: disk.NewCursor(d.root, max(1, handles/len(d.workers))), dest: d}
	}
	d.opened = true
	return nil
}

// IsOpen reports whether Open has succeeded.
func (d *Destination) IsOpen() bool { return d.opened }

// Close releases all handles.
func (d *Destination) Close() {
	if d.opened {
		for i := range d.workers {
			d.workers[i].Close()
		}
		d.root.Close()
	}
}

// Traits returns those of the open destination's file system.
func (d *Destination) Traits() disk.Traits { return d.root.Traits() }

// Worker returns the view of the open destination for one goroutine.
func (d *Destination) Worker(i int) *Worker { return &d.workers[i] }

// Link makes name a hard link to origin. No worker may be in use.
func (d *Destination) Link(name, origin string) error {
	from, old, err := d.Worker(0).Parent(origin, false)
	if err != nil {
		return err
	}
	spot, err := d.Worker(1).Make(name, func(dir disk.Dir, base string) error { return dir.Link(base, from, old) })
	if err != nil {
		return err
	}
	return spot.Finish(nil)
}

func (d *Destination) track(dir disk.Dir, base string) {
	if !d.policy.Track {
		return
	}
	if info, err := dir.Stat(base, false); err == nil {
		d.ownMu.Lock()
		defer d.ownMu.Unlock()
		d.own[info.ID] = struct{}{}
	}
}

// taken explains a name that exists. The caller holds names for writing.
func (d *Destination) taken(info disk.Info) error {
	if _, own := d.own[info.ID]; own {
		return errClash
	}
	return ErrExists
}

// Worker is one goroutine's view of a Destination.
type Worker struct {
	*disk.Cursor
	dest *Destination

	exactDir  string // where exactMode was last seen to come through
	exactMode fs.FileMode
}

// Spot is where an entry is being written: under its name, or beside it.
type Spot struct {
	Dir  disk.Dir // good until the worker moves
	Base string

	final string
	dest  *Destination
}

// Aside returns a spot beside name, under a temporary name that the caller makes.
func (w *Worker) Aside(name, temp string) (Spot, error) {
	dir, final, err := w.Parent(name, true)
	return Spot{dir, temp, final, w.dest}, err
}

// Make calls create, which must fail if its name is taken, for name; and again
// for a temporary name if that is taken but may be replaced.
func (w *Worker) Make(name string, create func(dir disk.Dir, base string) error) (Spot, error) {
	dir, base, err := w.Parent(name, true)
	if err != nil {
		return Spot{}, err
	}
	spot := Spot{dir, base, base, w.dest}
	err = spot.make(create)
	if !errors.Is(err, fs.ErrExist) {
		return spot, err
	}
	err = spot.CheckFree()
	if err == nil {
		spot.Base = disk.TempName()
		err = create(dir, spot.Base)
	}
	return spot, err
}

func (s Spot) make(create func(dir disk.Dir, base string) error) error {
	if s.dest.policy.Track {
		s.dest.names.RLock()
		defer s.dest.names.RUnlock()
	}
	err := create(s.Dir, s.Base)
	if err == nil {
		s.dest.track(s.Dir, s.Base)
	}
	return err
}

// CheckFree tells early that Finish would fail for a taken name.
func (s Spot) CheckFree() error {
	if s.dest.policy.Replace {
		return nil
	}
	s.dest.names.Lock()
	defer s.dest.names.Unlock()
	if info, err := s.Dir.Stat(s.final, false); err == nil {
		return s.dest.taken(info)
	}
	return nil
}

// Finish gives the entry its name, or removes it if writing it ended in an error.
func (s Spot) Finish(err error) error {
	if err == nil && s.Base != s.final {
		err = s.Rename()
	}
	if err != nil {
		_ = s.Dir.Remove(s.Base) // the first error is the one to tell
	}
	return err
}

// Rename gives an entry that was written aside its name.
func (s Spot) Rename() error {
	s.dest.names.Lock()
	defer s.dest.names.Unlock()
	info, err := s.Dir.Stat(s.final, false)
	replace := err == nil
	if replace {
		if err := s.dest.taken(info); !s.dest.policy.Replace || errors.Is(err, errClash) {
			return err
		}
		if info.Mode.IsDir() && s.Dir.RemoveDir(s.final) != nil {
			return errors.New("a directory of this name is in the way, and is not empty")
		}
	}
	err = s.Dir.Rename(s.Base, s.final, replace)
	if err == nil {
		s.dest.track(s.Dir, s.final)
	}
	return err
}

// Found is what stood where a directory was to be made.
type Found int

// What [Worker.Mkdir] can find.
const (
	FoundNothing      Found = iota // or a file that it replaced
	FoundDir                       // which it joined
	FoundLinkKept                  // to a directory, which it left as it is
	FoundLinkReplaced              // to a directory
)

// Mkdir makes a directory or joins one that exists. Either way its owner can
// write in it until the caller sets its real mode.
func (w *Worker) Mkdir(name string, perm fs.FileMode) (found Found, err error) {
	dir, base, err := w.Parent(name, true)
	if err != nil {
		return FoundNothing, err
	}
	d := w.dest
	d.names.Lock()
	defer d.names.Unlock()
	err = dir.Mkdir(base, perm|ownerAll)
	if errors.Is(err, fs.ErrExist) {
		found, err = d.mkdirOver(dir, base, name, perm)
	}
	if err == nil {
		d.track(dir, base)
	}
	return found, err
}

const ownerAll = 0o700

// mkdirOver is Mkdir for a name that is taken. The caller holds names for writing.
func (d *Destination) mkdirOver(dir disk.Dir, base, name string, perm fs.FileMode) (Found, error) {
	info, err := dir.Stat(base, false)
	if err != nil {
		return FoundNothing, err
	}
	if info.Mode.IsDir() {
		// A directory that is to be private is so before anything goes in.
		has := info.Mode & disk.Permissions
		if mode := has&^(fs.ModePerm&^perm) | ownerAll; mode != has && !d.policy.KeepDirs {
			_ = dir.Chmod(base, mode) // someone else's may still be writable
		}
		return FoundDir, nil
	}
	if err := d.taken(info); errors.Is(err, errClash) {
		return FoundNothing, err
	}

	found := FoundNothing
	refusal := ErrExists
	if info.Mode&fs.ModeSymlink != 0 {
		switch _, err := d.resolve(name); {
		case err == nil && d.policy.KeepDirLinks:
			return FoundLinkKept, nil
		case err == nil:
			found = FoundLinkReplaced
			refusal = &linkInTheWay{name, true}
		case errors.Is(err, errLeavesDestination):
			found = FoundLinkReplaced
			refusal = &linkInTheWay{name, false}
		}
	}
	if !d.policy.Replace {
		return FoundNothing, refusal
	}
	if err := dir.Remove(base); err != nil {
		return FoundNothing, err
	}
	return found, dir.Mkdir(base, perm|ownerAll)
}

// GotMode reports whether a file that was just created with mode has exactly
// that. The umask and default ACLs have their say per directory, so after one
// file there, the next needs no system call.
func (w *Worker) GotMode(f disk.File, name string, mode fs.FileMode) bool {
	dir, _ := disk.Split(name)
	if w.exactMode == mode && w.exactDir == dir && mode != 0 {
		return true
	}
	if info, err := f.Stat(); err != nil || info.Mode != mode {
		return false
	}
	w.exactDir = dir
	w.exactMode = mode
	return true
}
