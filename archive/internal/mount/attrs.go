//go:build (linux || darwin) && !(386 || arm || mips || mipsle)

package mount

import (
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

var typeBits = [...]uint32{
	format.File:        unix.S_IFREG,
	format.Hardlink:    unix.S_IFREG,
	format.Dir:         unix.S_IFDIR,
	format.Symlink:     unix.S_IFLNK,
	format.FIFO:        unix.S_IFIFO,
	format.CharDevice:  unix.S_IFCHR,
	format.BlockDevice: unix.S_IFBLK,
}

// inode is the file that a name leads to. A hard link leads to its target.
type inode struct {
	index.Chain
	node  uint64
	found tree.ID // the name by which it was found
}

func (f *fileSystem) inodeOf(c index.Chain) (inode, error) {
	id, err := f.tree.ID(c)
	own := inode{Chain: c, node: nodeOf(id), found: id}
	if err != nil || c.Kind() != format.Hardlink {
		return own, err
	}
	target, err := f.tree.Lookup(c[0].Extras().Target)
	if err == nil {
		err = format.CheckHardlink(c, target)
	}
	if job.IsDamage(err) {
		f.fail(err)
		return own, nil // its own records have the content too
	}
	if err != nil {
		return inode{}, err
	}
	targetID, err := f.tree.ID(target)
	return inode{Chain: target, node: nodeOf(targetID), found: id}, err
}

// describe fills in a file's attributes, and returns how long they hold.
func (f *fileSystem) describe(file inode, out *fuse.Attr) (valid time.Duration) {
	h := file.Header()
	if tree.IsImplied(file.Chain) {
		h.ModTime = f.started
	}
	seconds, nanos := uint64(h.ModTime.Unix()), uint32(h.ModTime.Nanosecond()) // the kernel reads seconds as signed
	*out = fuse.Attr{
		Ino:   file.node,
		Mode:  typeBits[h.Kind] | uint32(file.Chain[0].Mode),
		Nlink: 1, // for a directory, this says that its subdirectories are not counted
		Owner: f.user,
		Size:  uint64(file.Size()),
		Atime: seconds, Mtime: seconds, Ctime: seconds,
		Atimensec: nanos, Mtimensec: nanos, Ctimensec: nanos,
	}
	if h.Owner != nil {
		out.Uid, out.Gid = f.owners.Resolve(*h.Owner)
	}

	valid = forever
	switch h.Kind {
	case format.Symlink:
		out.Size = uint64(len(h.Target))
	case format.CharDevice, format.BlockDevice:
		out.Rdev = uint32(unix.Mkdev(h.Major, h.Minor))
	case format.File, format.Hardlink:
		out.Blocks = blocks(file.Chain)
		var isKnown bool
		out.Nlink, isKnown = f.links.get(h.Name)
		if !isKnown {
			valid = time.Second
		}
	}
	return valid
}

// blocks returns a file's size without its holes, in units of 512 bytes.
func blocks(c index.Chain) uint64 {
	var size uint64
	for _, r := range c {
		if r.Data != format.Hole {
			size += uint64(r.Size)
		}
	}
	return (size + 511) / 512
}

func (f *fileSystem) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	c, status := f.entry(in.NodeId)
	if status.Ok() {
		out.SetTimeout(f.describe(inode{Chain: c, node: in.NodeId}, &out.Attr))
	}
	return status
}

// Access lets every file be read, whatever its mode. The kernel asks only without
// AllowOther, and then only for the user who mounted, who can read the archive.
func (f *fileSystem) Access(_ <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	c, status := f.entry(in.NodeId)
	switch {
	case !status.Ok():
		return status
	case in.Mask&unix.W_OK != 0:
		return fuse.EROFS
	case in.Mask&unix.X_OK != 0 && c.Kind() != format.Dir && c[0].Mode&0o111 == 0:
		return fuse.EACCES
	}
	return fuse.OK
}

// xattrs returns the attributes that a request's sender may see. Those under
// "security." could grant capabilities, or be taken for the system's own labels.
func (f *fileSystem) xattrs(in *fuse.InHeader) (shown []format.Xattr, _ fuse.Status) {
	c, status := f.entry(in.NodeId)
	if !status.Ok() {
		return nil, status
	}
	for _, attr := range c.Header().Xattrs {
		isHidden := strings.HasPrefix(attr.Name, "security.") || strings.HasPrefix(attr.Name, "trusted.") && in.Uid != 0
		if !isHidden {
			shown = append(shown, attr)
		}
	}
	return shown, fuse.OK
}

func (f *fileSystem) GetXAttr(_ <-chan struct{}, in *fuse.InHeader, name string, room []byte) (uint32, fuse.Status) {
	attrs, status := f.xattrs(in)
	if !status.Ok() {
		return 0, status
	}
	for _, attr := range attrs {
		if attr.Name == name {
			return fill(room, attr.Value)
		}
	}
	return 0, fuse.ENOATTR
}

func (f *fileSystem) ListXAttr(_ <-chan struct{}, in *fuse.InHeader, room []byte) (uint32, fuse.Status) {
	attrs, status := f.xattrs(in)
	if !status.Ok() {
		return 0, status
	}
	var names strings.Builder
	for _, attr := range attrs {
		names.WriteString(attr.Name + "\x00")
	}
	return fill(room, names.String())
}

// fill returns the value's length even if room is too short, which is how a program asks for the length.
func fill(room []byte, value string) (uint32, fuse.Status) {
	if len(value) > len(room) {
		return uint32(len(value)), fuse.ERANGE
	}
	return uint32(copy(room, value)), fuse.OK
}
