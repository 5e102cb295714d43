package archive

import (
	"io/fs"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Type is the kind of an entry.
type Type uint8

// The kinds of entry.
const (
	TypeFile     = Type(format.File)
	TypeDir      = Type(format.Dir)
	TypeSymlink  = Type(format.Symlink)
	TypeHardlink = Type(format.Hardlink) // a further name of an earlier file

	TypeFIFO        = Type(format.FIFO)
	TypeCharDevice  = Type(format.CharDevice)
	TypeBlockDevice = Type(format.BlockDevice)
)

// String returns "file", "dir", "symlink", "hardlink", "fifo", "chardev" or "blockdev".
func (t Type) String() string { return entry.KindName(format.Kind(t)) }

// Owner is who an entry belongs to. Either name may be empty.
type Owner = format.Owner

// Xattr is an extended attribute. Its value is any bytes.
type Xattr = format.Xattr

// Header describes an entry, without its content.
type Header struct {
	// Name is any bytes but NUL: relative, separated by "/", and with no
	// empty, "." or ".." part.
	Name    string
	Type    Type
	Mode    fs.FileMode // the permission, setuid, setgid and sticky bits, with no default
	ModTime time.Time
	Target  string // of a symbolic link; of a hard link, its file's Name
	Owner   *Owner
	Xattrs  []Xattr

	Major, Minor uint32 // the numbers of a device
}

// FileInfoHeader returns the header for a file, directory or symbolic link. The
// caller sets a link's Target, and the whole Name in place of its last part.
func FileInfoHeader(info fs.FileInfo) (*Header, error) {
	kind, ok := entry.KindOf(info.Mode())
	if !ok || kind.IsSpecial() {
		return nil, job.Invalid("a %s can't be stored", entry.DescribeType(info.Mode()))
	}
	return &Header{Name: info.Name(), Type: Type(kind), Mode: info.Mode() & disk.Permissions, ModTime: info.ModTime()}, nil
}

func (h *Header) internal() entry.Header {
	return entry.Header{
		Name: h.Name, Kind: format.Kind(h.Type), Mode: h.Mode, ModTime: h.ModTime, Target: h.Target, Owner: h.Owner, Xattrs: h.Xattrs,
		Major: h.Major, Minor: h.Minor,
	}
}

// Entry is an entry as an archive holds it.
type Entry struct {
	Header
	Size   int64        // of the content
	Packed int64        // bytes of data stored for it: none for copies, hard links and holes
	CRC32  uint32       // of the content, as [hash/crc32.ChecksumIEEE] gives it
	Method codec.Method // Store if it has no data

	// These are set only for the entries of other formats.
	NoCRC       bool   // the format has none, so CRC32 is 0
	Compression string // the method's name if Method has no value for it, such as "bzip2"
}

func publicEntry(e *entry.Entry) *Entry {
	return &Entry{
		Header: Header{
			Name: e.Name, Type: Type(e.Kind), Mode: e.Mode, ModTime: e.ModTime, Target: e.Target, Owner: e.Owner, Xattrs: e.Xattrs,
			Major: e.Major, Minor: e.Minor,
		},
		Size: e.Size, Packed: e.Packed, CRC32: e.CRC, Method: e.Method, Compression: e.Compression, NoCRC: e.NoCRC,
	}
}
