package disk

import (
	"cmp"
	"errors"
	"io/fs"
	"math/rand/v2"
	"strconv"
)

// TempName returns a name for a file that is not yet whole.
func TempName() string { return ".huffar-" + strconv.FormatUint(rand.Uint64(), 36) + ".tmp" }

// Sync makes the file's content durable.
func (f File) Sync() error { return cmp.Or(f.sync(), fault("sync")) }

// Close releases the file. An error means that writes may have been lost.
func (f File) Close() error { return cmp.Or(f.close(), fault("close")) }

// Rename moves a file within d. Unless replace is set, it fails with
// fs.ErrExist if the new name is taken.
func (d Dir) Rename(old, name string, replace bool) error {
	if err := fault("rename"); err != nil {
		return err
	}
	if replace {
		return d.rename(old, name)
	}
	if err := d.renameExclusive(old, name); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if _, err := d.Stat(name, false); err == nil {
		return fs.ErrExist
	}
	return d.rename(old, name)
}

// Link gives the file old in from a further name in d.
func (d Dir) Link(name string, from Dir, old string) error {
	if err := fault("link"); err != nil {
		return err
	}
	return d.link(name, from, old)
}
