package archive

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

// comparison holds a surveyed archive against a directory.
type comparison struct {
	*reading
	root   disk.Dir
	cursor *disk.Cursor
	room   []byte
}

func newComparison(r *reading, dir string) (*comparison, error) {
	root, err := disk.Cwd.OpenDir(dir, true)
	if err != nil {
		return nil, errorIn(dir, err)
	}
	c := &comparison{reading: r, root: root, cursor: disk.NewCursor(root, 8), room: make([]byte, 1<<20)}
	c.cursor.Follow = true // a path that was packed may have led through a link
	return c, nil
}

func (c *comparison) close() {
	c.cursor.Close()
	c.root.Close()
}

func differs(what string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDiffers, fmt.Sprintf(what, args...))
}

func (c *comparison) compare(entries []entry) error {
	top := func(e entry) string { name, _, _ := strings.Cut(e.name(), "/"); return name }
	// Nothing tells whether a directory was packed by name or by its contents.
	var beside []string
	unpacked := c.failUnpacked
	if len(entries) > 0 && top(entries[0]) == top(entries[len(entries)-1]) {
		unpacked = func(name string) { beside = append(beside, name) }
	}
	if err := c.findUnpacked("", unpacked); err != nil {
		return err
	}
	if len(beside) > 0 {
		const shown = 5
		names := strings.Join(beside[:min(len(beside), shown)], ", ")
		if len(beside) > shown {
			names += fmt.Sprintf(" and %d more", len(beside)-shown)
		}
		c.report.warn(fmt.Errorf("only %s is compared; beside it, and not in the archive: %s", top(entries[0]), names))
	}

	return c.inOrder(asAdded(entries), func(e entry, content *entryContent) error {
		err := c.compareEntry(e, content)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, disk.ErrNotDir) {
			err = differs("it is not on disk")
		}
		if err != nil && c.ctx.Err() == nil {
			c.report.fail(errorIn(e.name(), err))
		}
		return nil
	})
}

func (c *comparison) compareEntry(e entry, content *entryContent) error {
	dir, base, err := c.cursor.Parent(e.name(), false)
	if err != nil {
		return err
	}
	follow := e.kind() != format.Symlink // the pack may have
	info, err := dir.Stat(base, follow)
	if err != nil {
		return err
	}
	h := headerOf(e[0])
	if want := typeBits(e.kind()); info.Mode.Type() != want {
		return differs("it is a %s on disk, but a %s in the archive", kindOfMode(info.Mode), kindOfMode(want))
	}

	switch e.kind() {
	case format.Symlink:
		target, err := dir.Readlink(base)
		if err == nil && target != h.Target {
			err = differs("the link leads to %s on disk, but to %s in the archive", target, h.Target)
		}
		return err
	case format.Dir:
		err = c.findUnpacked(e.name(), c.failUnpacked)
	default:
		if info.Size != e.size() {
			return differs("its size is %d on disk, but %d in the archive", info.Size, e.size())
		}
		err = c.compareContent(dir, base, content)
	}
	switch mode := info.Mode & disk.Permissions; {
	case err != nil:
		return err
	case mode != h.Mode:
		return differs("its mode is %04o on disk, but %04o in the archive", disk.UnixMode(mode), e[0].Mode)
	case e.hasContent() && !info.ModTime.Equal(h.ModTime):
		return differs("its content is the same, but its time is %s on disk and %s in the archive",
			info.ModTime.Format(time.RFC3339Nano), h.ModTime.Format(time.RFC3339Nano))
	case h.Owner != nil && (h.Owner.UID != info.UID || h.Owner.GID != info.GID):
		return differs("it belongs to %d:%d on disk, but to %d:%d in the archive", info.UID, info.GID, h.Owner.UID, h.Owner.GID)
	case h.Xattrs != nil:
		xattrs, err := dir.Xattrs(base, follow)
		if err == nil && format.EncodeFields(nil, xattrs) != format.EncodeFields(nil, h.Xattrs) {
			err = differs("its extended attributes are not the same")
		}
		return err
	}
	return nil
}

func (c *comparison) compareContent(dir disk.Dir, base string, content *entryContent) error {
	f, err := dir.Open(base, true)
	if err != nil {
		return err
	}
	defer f.Close()
	for offset := int64(0); ; {
		want, err := content.take(len(c.room))
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		n, err := io.ReadFull(io.NewSectionReader(f, offset, int64(len(want))), c.room[:len(want)])
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}
		if !bytes.Equal(c.room[:n], want) {
			return differs("its content is not the same")
		}
		offset += int64(n)
	}
}

func (c *comparison) failUnpacked(name string) {
	c.report.fail(errorIn(name, differs("it is on disk, but not in the archive")))
}

// findUnpacked finds what a directory holds on disk and not in the archive.
func (c *comparison) findUnpacked(path string, found func(name string)) error {
	dir, err := c.cursor.Enter(path, false)
	if err == nil {
		dir, err = dir.OpenDir(".", false) // a handle lists only once
	}
	if err != nil {
		return err
	}
	defer dir.Close()
	children, err := dir.List()
	slices.SortFunc(children, disk.CompareChildren)
	for _, child := range children {
		name := strings.TrimPrefix(path+"/"+child.Name, "/")
		if e, _ := c.index.first(name); e != nil && within(e.name(), name) { // an index in memory can't fail
			continue
		}
		if info, err := dir.Stat(child.Name, false); err != nil || info.ID != c.src.file {
			found(name)
		}
	}
	return err
}
