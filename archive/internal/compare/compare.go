// Package compare compares the entries of an archive with a directory, as if
// they had been extracted there.
package compare

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// WithDir verifies an archive, and reports each difference from dir.
// own are the files of the archive and its bases, which dir may hold. With follow, any link on
// disk stands for what it leads to, and not only one that did when it was packed.
func WithDir(j *job.Job, a entry.Archive, dir string, own []disk.ID, follow bool) (job.Stats, error) {
	root, err := disk.Cwd.OpenDir(dir, true)
	if err != nil {
		return job.Stats{}, job.ErrorIn(dir, err)
	}
	defer root.Close()
	c := &comparison{job: j, own: own, follow: follow, traits: root.Traits(), cursor: disk.NewCursor(root, 8), buf: make([]byte, 1<<20)}
	defer c.cursor.Close()
	c.cursor.Follow = true // a path that was packed may have led through a link

	stats, err := a.Verify(c.compare)
	if err != nil {
		return stats, err
	}
	return stats, c.findAllExtra()
}

type comparison struct {
	job    *job.Job
	own    []disk.ID
	follow bool
	traits disk.Traits
	owners disk.Owners
	cursor *disk.Cursor
	buf    []byte // half for the archive's content, and half for the disk's

	names []string // of all entries, the lost ones too
	dirs  []string // those that are directories on both sides

	tolerated map[string]bool // the kinds of difference that have had their warning
}

func differs(what string, args ...any) error {
	return fmt.Errorf("%w: %w", job.ErrDiffers, remedy.Errorf(what, args...))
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
	follow := e.Kind != format.Symlink && (e.Followed || c.follow)
	info, err := dir.Stat(base, follow)
	if err != nil {
		return err
	}
	switch want := entry.TypeBits(e.Kind); {
	case info.Mode.Type() == want:
	case info.Mode&fs.ModeSymlink != 0:
		return differs("it is a symbolic link on disk, but a %s in the archive; %s compares what it leads to", entry.DescribeType(want), remedy.Follow)
	default:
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
	case format.FIFO, format.CharDevice, format.BlockDevice:
		if info.Major != e.Major || info.Minor != e.Minor {
			return differs("it is device %d,%d on disk, but %d,%d in the archive", info.Major, info.Minor, e.Major, e.Minor)
		}
	default:
		if info.Size != e.Size {
			return differs("its size is %d on disk, but %d in the archive", info.Size, e.Size)
		}
		err = c.compareContent(dir, base, info.Sparse, content)
	}
	if err == nil {
		err = c.compareMetadata(e, info)
	}
	if err != nil || e.Xattrs == nil {
		return err
	}
	xattrs, err := dir.Xattrs(base, follow)
	if err == nil && format.EncodeFields(nil, xattrs) != format.EncodeFields(nil, e.Xattrs) {
		err = differs("its extended attributes are not the same")
	}
	return err
}

func (c *comparison) compareContent(dir disk.Dir, base string, sparse bool, content io.Reader) error {
	f, err := dir.OpenWaiting(c.job.Context(), base, true)
	if err != nil {
		return err
	}
	defer f.Close()
	half := len(c.buf) / 2
	skipper, skips := content.(entry.HoleSkipper)
	for offset := int64(0); ; {
		if skips && sparse {
			hole := skipper.SkipHole(1)
			if err := c.compareHole(f, offset, offset+hole); err != nil {
				return err
			}
			offset += hole
		}
		want, err := fill(content, c.buf[:half])
		if err != nil || len(want) == 0 {
			return err
		}
		got, err := fill(io.NewSectionReader(f, offset, int64(len(want))), c.buf[half:])
		if err != nil {
			return err
		}
		if !bytes.Equal(got, want) {
			return errOtherContent
		}
		offset += int64(len(want))
	}
}

var errOtherContent = differs("its content is not the same")

// compareHole checks that f has zeros from start to end. It reads only what is no hole there too.
func (c *comparison) compareHole(f disk.File, start, end int64) error {
	for start < end {
		if err := c.job.Err(); err != nil {
			return err
		}
		if hole := f.HoleAt(start); hole > 0 {
			start += hole
			continue
		}
		got, err := fill(io.NewSectionReader(f, start, end-start), c.buf)
		if err != nil {
			return err
		}
		if len(got) == 0 || !entry.IsZero(got) {
			return errOtherContent
		}
		start += int64(len(got))
	}
	return nil
}

// fill returns less than all of p only at the end.
func fill(r io.Reader, p []byte) ([]byte, error) {
	n, err := io.ReadFull(r, p)
	if err == io.EOF || err == io.ErrUnexpectedEOF { // these are ReadFull's own
		err = nil
	}
	return p[:n], err
}
