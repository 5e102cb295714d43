// Package disk reaches files through handles of their directories, one name at
// a time. That keeps system calls few, works at any depth, and lets extraction
// refuse to pass through symbolic links.
//
// Errors have no path in them: callers add the one that the user knows.
package disk

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// Info is the result of a stat.
type Info struct {
	Mode         fs.FileMode
	Size         int64
	ModTime      time.Time
	ChangeTime   int64 // of the last change of any kind, in nanoseconds since 1970; 0 if unknown
	ID           ID
	UID, GID     uint32
	Major, Minor uint32 // of a device
	Linked       bool   // it has more than one name
	Sparse       bool   // it takes less room than its size
}

// Child is a name in a directory.
type Child struct {
	Name    string
	Regular bool // the listing shows a regular file; false may also mean unknown
}

// Children are those of one directory, in the order of their names.
type Children []Child

// Has reports whether a child has this name.
func (c Children) Has(name string) bool {
	_, found := slices.BinarySearchFunc(c, name, func(c Child, name string) int { return strings.Compare(c.Name, name) })
	return found
}

// List lists a directory. It works only once for each handle.
func (d Dir) List() (Children, error) {
	children, err := d.list()
	slices.SortFunc(children, func(a, b Child) int { return strings.Compare(a.Name, b.Name) })
	return children, err
}

// ListAfresh is List for a handle that may have listed before.
func (d Dir) ListAfresh() (Children, error) {
	fresh, err := d.OpenDir(".", false)
	if err != nil {
		return nil, err
	}
	defer fresh.Close()
	return fresh.List()
}

// Permissions are the bits of a mode that Chmod sets.
const Permissions = fs.ModePerm | fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky

// Traits say which Unix metadata a file system can't store exactly.
type Traits struct {
	// Foreign says that it may make up modes and owners, as FAT does.
	Foreign bool
	// TimeStep is the most by which it may round a time.
	TimeStep time.Duration
}

// fatTraits are those of FAT, the coarsest.
var fatTraits = Traits{Foreign: true, TimeStep: 2 * time.Second}

// ErrNotDir is returned for a path that leads through a file or a symbolic link.
var ErrNotDir = errors.New("is a file or a symbolic link, not a directory")

// Fault, while set, is asked before every "read", "write", "sync", "close", "link" and
// "rename" of a file, and its error stands in for the result. It is how tests
// get a failing disk.
var Fault atomic.Pointer[func(op string) error]

func fault(op string) error {
	if f := Fault.Load(); f != nil {
		return (*f)(op)
	}
	return nil
}
