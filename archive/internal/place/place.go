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
	// Track records which files the job made, at a system call each.
	// Those are never replaced, and are not reported as ErrExists.
	Track bool
}

// Destination is the directory that a job writes under.
type Destination struct {
	path    string
	policy  Policy
	root    disk.Dir
	workers []Worker
	opened  bool

	// names makes creating and tracking a file atomic for whoever would replace it.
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
	path, err := d.Worker(1).Make(name, func(dir disk.Dir, base string) error { return dir.Link(base, from, old) })
	if err != nil {
		return err
	}
	return path.Finish(nil)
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

// existsError explains a name that exists. The caller holds names for writing.
func (d *Destination) existsError(info disk.Info) error {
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

// Path is where an entry is being written: under its name, or beside it.
type Path struct {
	Dir  disk.Dir // valid until the worker moves
	Base string

	final string
	dest  *Destination
}

// TempPath returns a path beside name, under a temporary name that the caller makes.
func (w *Worker) TempPath(name, temp string) (Path, error) {
	dir, final, err := w.Parent(name, true)
	return Path{dir, temp, final, w.dest}, err
}

// Make calls create, which must fail if its name is taken, for name; and again
// for a temporary name if that is taken but may be replaced.
func (w *Worker) Make(name string, create func(dir disk.Dir, base string) error) (Path, error) {
	dir, base, err := w.Parent(name, true)
	if err != nil {
		return Path{}, err
	}
	path := Path{dir, base, base, w.dest}
	err = path.make(create)
	if !errors.Is(err, fs.ErrExist) {
		return path, err
	}
	err = path.CheckFree()
	if err == nil {
		path.Base = disk.TempName()
		err = create(dir, path.Base)
	}
	return path, err
}

func (p Path) make(create func(dir disk.Dir, base string) error) error {
	if p.dest.policy.Track {
		p.dest.names.RLock()
		defer p.dest.names.RUnlock()
	}
	err := create(p.Dir, p.Base)
	if err == nil {
		p.dest.track(p.Dir, p.Base)
	}
	return err
}

// CheckFree returns the error that Finish would, if the name is taken.
func (p Path) CheckFree() error {
	if p.dest.policy.Replace {
		return nil
	}
	p.dest.names.Lock()
	defer p.dest.names.Unlock()
	if info, err := p.Dir.Stat(p.final, false); err == nil {
		return p.dest.existsError(info)
	}
	return nil
}

// Finish gives the entry its name, or removes it if writing it ended in an error.
func (p Path) Finish(err error) error {
	if err == nil && p.Base != p.final {
		err = p.Rename()
	}
	if err != nil {
		_ = p.Dir.Remove(p.Base) // the first error is returned
	}
	return err
}

// Rename gives an entry that was written under a temporary name its own.
func (p Path) Rename() error {
	p.dest.names.Lock()
	defer p.dest.names.Unlock()
	info, err := p.Dir.Stat(p.final, false)
	replace := err == nil
	if replace {
		if err := p.dest.existsError(info); !p.dest.policy.Replace || errors.Is(err, errClash) {
			return err
		}
		if info.Mode.IsDir() && p.Dir.RemoveDir(p.final) != nil {
			return errors.New("a directory of this name is in the way, and is not empty")
		}
	}
	err = p.Dir.Rename(p.Base, p.final, replace)
	if err == nil {
		p.dest.track(p.Dir, p.final)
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
	if err := d.existsError(info); errors.Is(err, errClash) {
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

// HasMode reports whether a file that was just created with mode has exactly
// that. The umask and default ACLs apply per directory, so after one
// file there, the next needs no system call.
func (w *Worker) HasMode(f disk.File, name string, mode fs.FileMode) bool {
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
