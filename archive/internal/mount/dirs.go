//go:build (linux || darwin) && !(386 || arm || mips || mipsle)

package mount

import (
	"errors"
	"path"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

var (
	errLongName   = errors.New("left out: its name is too long for a mount")
	errLongTarget = errors.New("the link's target is too long for a mount")
)

func (f *fileSystem) Lookup(_ <-chan struct{}, in *fuse.InHeader, base string, out *fuse.EntryOut) fuse.Status {
	dir, status := f.entry(in.NodeId)
	if !status.Ok() {
		return status
	}
	c, err := f.tree.Lookup(path.Join(dir.Name(), base))
	if err != nil {
		return f.fail(err)
	}
	if c == nil {
		out.SetEntryTimeout(forever) // node 0 lets the kernel remember that there is no such name
		return fuse.OK
	}
	file, err := f.inodeOf(c)
	if err != nil {
		return f.fail(err)
	}
	f.describeEntry(file, out)
	return fuse.OK
}

func (f *fileSystem) describeEntry(file inode, out *fuse.EntryOut) {
	out.NodeId = file.node
	out.SetEntryTimeout(forever)
	out.SetAttrTimeout(f.describe(file, &out.Attr))
}

func (f *fileSystem) OpenDir(<-chan struct{}, *fuse.OpenIn, *fuse.OpenOut) fuse.Status {
	if !f.opensDirs {
		return fuse.ENOSYS
	}
	return fuse.OK
}

func (f *fileSystem) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(row fuse.DirEntry, _ inode) bool { return out.AddDirEntry(row) })
}

func (f *fileSystem) ReadDirPlus(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(row fuse.DirEntry, file inode) bool {
		details := out.AddDirLookupEntry(row)
		if details != nil && row.Off > afterDotDot {
			f.describeEntry(file, details)
		}
		return details != nil
	})
}

// A position in a listing is one of these, or afterDotDot plus the ID of the name just listed.
const (
	atStart = iota
	afterDot
	afterDotDot
)

// list gives add the rows of a directory from the position asked for, until it has no more room.
func (f *fileSystem) list(in *fuse.ReadIn, add func(fuse.DirEntry, inode) bool) fuse.Status {
	dir, status := f.entry(in.NodeId)
	if !status.Ok() {
		return status
	}
	after := ""
	if in.Offset > afterDotDot {
		// A program may seek to any number.
		last, err := f.tree.ByID(tree.ID(in.Offset - afterDotDot))
		if err != nil {
			return f.failUnlessInvalid(err)
		}
		_, after = disk.Split(last.Name())
	}

	if in.Offset == atStart && !add(fuse.DirEntry{Name: ".", Mode: fuse.S_IFDIR, Ino: in.NodeId, Off: afterDot}, inode{}) {
		return fuse.OK
	}
	if in.Offset <= afterDot {
		parent, err := f.parentOf(dir)
		if err != nil {
			return f.fail(err)
		}
		if !add(fuse.DirEntry{Name: "..", Mode: fuse.S_IFDIR, Ino: parent.node, Off: afterDotDot}, inode{}) {
			return fuse.OK
		}
	}

	for c, err := range f.tree.Children(dir.Name(), after) {
		var file inode
		if err == nil {
			file, err = f.inodeOf(c)
		}
		if err != nil {
			return f.fail(err)
		}
		_, base := disk.Split(c.Name())
		if len(base) > maxNameLength {
			f.fail(job.ErrorIn(c.Name(), errLongName))
			continue
		}
		if !add(fuse.DirEntry{Name: base, Mode: typeBits[c.Kind()], Ino: file.node, Off: afterDotDot + uint64(file.found)}, file) {
			break
		}
	}
	return fuse.OK
}

func (f *fileSystem) failUnlessInvalid(err error) fuse.Status {
	if errors.Is(err, tree.ErrNoSuchID) {
		return fuse.EINVAL
	}
	return f.fail(err)
}

func (f *fileSystem) parentOf(dir index.Chain) (inode, error) {
	name, _ := disk.Split(dir.Name())
	parent, err := f.tree.Lookup(name)
	if err != nil {
		return inode{}, err
	}
	if parent == nil || parent.Kind() != format.Dir {
		return inode{}, job.ErrorIn(dir.Name(), job.Broken(43, "it lies below something that is no directory"))
	}
	return f.inodeOf(parent)
}
