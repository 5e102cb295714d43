// Package against compares the entries of an archive with a directory, as if
// they had been extracted there.
package against

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Verify verifies an archive, and tells the job of each difference from dir.
// self is the archive's own file, which dir may hold.
func Verify(j *job.Job, a entry.Archive, dir string, self disk.ID) (job.Stats, error) {
	root, err := disk.Cwd.OpenDir(dir, true)
	if err != nil {
		return job.Stats{}, job.ErrorIn(dir, err)
	}
	defer root.Close()
	c := &comparison{job: j, self: self, cursor: disk.NewCursor(root, 8), room: make([]byte, 1<<20)}
	defer c.cursor.Close()
	c.cursor.Follow = true // a path that was packed may have led through a link

	stats, err := a.Verify(c.compare)
	if err != nil {
		return stats, err
	}
	return stats, c.findAllUnpacked()
}

type comparison struct {
	job    *job.Job
	self   disk.ID
	cursor *disk.Cursor
	room   []byte // half for the archive's content, and half for the disk's

	names []string // of all entries, the lost ones too
	dirs  []string // those that are directories on both sides
}

func differs(what string, args ...any) error {
	return fmt.Errorf("%w: %s", job.ErrDiffers, fmt.Sprintf(what, args...))
}

func (c *comparison) compare(e *entry.Entry, content io.Reader) error {
	c.names = append(c.names, e.Name)
	if e.Fault == nil {
		c.report(e.Name, c.compareEntry(e, content))
	}
	return c.job.Err()
}

func (c *comparison) report(name string, err error) {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, disk.ErrNotDir) {
		err = differs("it is not on disk")
	}
	if err != nil && c.job.Err() == nil {
		c.job.Fail(job.ErrorIn(name, err))
	}
}

func (c *comparison) compareEntry(e *entry.Entry, content io.Reader) error {
	dir, base, err := c.cursor.Parent(e.Name, false)
	if err != nil {
		return err
	}
	follow := e.Kind != format.Symlink // the pack may have
	info, err := dir.Stat(base, follow)
	if err != nil {
		return err
	}
	if want := entry.TypeBits(e.Kind); info.Mode.Type() != want {
		return differs("it is a %s on disk, but a %s in the archive", entry.DescribeType(info.Mode), entry.DescribeType(want))
	}

	switch e.Kind {
	case format.Symlink:
		target, err := dir.Readlink(base)
		if err == nil && target != e.Target {
			err = differs("the link leads to %s on disk, but to %s in the archive", target, e.Target)
		}
		return err
	case format.Dir:
		c.dirs = append(c.dirs, e.Name)
	default:
		if info.Size != e.Size {
			return differs("its size is %d on disk, but %d in the archive", info.Size, e.Size)
		}
		err = c.compareContent(dir, base, content)
	}
	switch mode := info.Mode & disk.Permissions; {
	case err != nil:
		return err
	case mode != e.Mode:
		return differs("its mode is %04o on disk, but %04o in the archive", disk.UnixMode(mode), disk.UnixMode(e.Mode))
	case entry.HasContent(e.Kind) && !info.ModTime.Equal(e.ModTime):
		return differs("its content is the same, but its time is %s on disk and %s in the archive",
			info.ModTime.Format(time.RFC3339Nano), e.ModTime.Format(time.RFC3339Nano))
	case e.Owner != nil && (e.Owner.UID != info.UID || e.Owner.GID != info.GID):
		return differs("it belongs to %d:%d on disk, but to %d:%d in the archive", info.UID, info.GID, e.Owner.UID, e.Owner.GID)
	case e.Xattrs != nil:
		xattrs, err := dir.Xattrs(base, follow)
		if err == nil && format.EncodeFields(nil, xattrs) != format.EncodeFields(nil, e.Xattrs) {
			err = differs("its extended attributes are not the same")
		}
		return err
	}
	return nil
}

func (c *comparison) compareContent(dir disk.Dir, base string, content io.Reader) error {
	f, err := dir.Open(base, true)
	if err != nil {
		return err
	}
	defer f.Close()
	onDisk := io.NewSectionReader(f, 0, math.MaxInt64)
	for half := len(c.room) / 2; ; {
		want, err := fill(content, c.room[:half])
		if err != nil || len(want) == 0 {
			return err
		}
		got, err := fill(onDisk, c.room[half:][:len(want)])
		if err != nil {
			return err
		}
		if !bytes.Equal(got, want) {
			return differs("its content is not the same")
		}
	}
}

// fill returns less than all of p only at the end.
func fill(r io.Reader, p []byte) ([]byte, error) {
	n, err := io.ReadFull(r, p)
	if err == io.EOF || err == io.ErrUnexpectedEOF { //nolint:errorlint // these are ReadFull's own
		err = nil
	}
	return p[:n], err
}
