package archive

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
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
)

// String returns "file", "dir", "symlink" or "hardlink".
func (t Type) String() string {
	if t > TypeHardlink {
		return fmt.Sprintf("Type(%d)", t)
	}
	return [...]string{"file", "dir", "symlink", "hardlink"}[t]
}

// Owner is who an entry belongs to. Either name may be empty.
type Owner = format.Owner

// Xattr is an extended attribute. Its value is any bytes.
type Xattr = format.Xattr

// Header describes an entry, but for its content.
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
}

// FileInfoHeader returns the header for a file, directory or symbolic link. The
// caller sets a link's Target, and the whole Name in place of its last part.
func FileInfoHeader(info fs.FileInfo) (*Header, error) {
	for _, t := range []Type{TypeFile, TypeDir, TypeSymlink} {
		if info.Mode().Type() == typeBits(format.Kind(t)) {
			return &Header{Name: info.Name(), Type: t, Mode: info.Mode() & disk.Permissions, ModTime: info.ModTime()}, nil
		}
	}
	return nil, invalid("a %s can't be stored", kindOfMode(info.Mode()))
}

// Entry is an entry as an archive holds it.
type Entry struct {
	Header
	Size   int64        // of the content
	Packed int64        // bytes of data stored for it: none for copies, hard links and holes
	CRC32  uint32       // of the content, as [hash/crc32.ChecksumIEEE] gives it
	Method codec.Method // Store if it has no data
}

// record checks a header and returns its entry's first record, without a piece.
func (h *Header) record() (format.Record, error) {
	r := format.Record{
		Name: h.Name, Kind: format.Kind(h.Type), Mode: uint16(disk.UnixMode(h.Mode)),
		Seconds: h.ModTime.Unix(), Nanos: uint32(h.ModTime.Nanosecond()),
	}
	if err := format.CheckName(h.Name); err != nil {
		return r, refusal(err, `a name must be relative, with no NUL and no empty, "." or ".." part`)
	}
	extra := format.Extra{Target: h.Target, Fields: format.EncodeFields(h.Owner, h.Xattrs)}
	switch {
	case h.Type > TypeHardlink:
		return r, invalid("%v is no type of entry", h.Type)
	case h.Mode.Type() != 0 && h.Mode.Type() != typeBits(r.Kind):
		return r, invalid("its Mode is that of a %s, but its Type is %v", kindOfMode(h.Mode), h.Type)
	case h.Type == TypeSymlink || h.Type == TypeHardlink:
		if err := format.CheckTarget(r.Kind, h.Target); err != nil {
			return r, refusal(err, "the link's target is empty or malformed")
		}
	case h.Target != "":
		return r, invalid("only a link has a target")
	}
	if _, _, err := format.ParseFields(extra.Fields); err != nil {
		return r, refusal(err, "the name of an attribute is empty or repeated, or a name has a NUL")
	}
	if extra != (format.Extra{}) {
		r.Extra = &format.Extra{Target: extra.Target, Fields: extra.Fields}
	}
	return r, nil
}

// refusal rewords a broken rule for a writer, whose archive is not damaged.
func refusal(err error, why string) error {
	if errors.Is(err, ErrLimit) {
		return err
	}
	return invalid("%s", why)
}

func modTime(r *format.Record) time.Time { return time.Unix(r.Seconds, int64(r.Nanos)) }

func headerOf(r *format.Record) Header {
	extra := r.Extras()
	owner, xattrs, _ := format.ParseFields(extra.Fields) // checked when the table was parsed
	return Header{
		Name: r.Name, Type: Type(r.Kind), Mode: disk.FileMode(uint32(r.Mode)),
		ModTime: modTime(r), Target: extra.Target, Owner: owner, Xattrs: xattrs,
	}
}

// entry is the records that bear one name, in order. It is never empty.
type entry []*format.Record

func (e entry) name() string      { return e[0].Name }
func (e entry) kind() format.Kind { return e[0].Kind }
func (e entry) size() int64       { return e[len(e)-1].Start + e[len(e)-1].Size }
func (e entry) hasContent() bool  { return e.kind() == format.File || e.kind() == format.Hardlink }

func (e entry) public() *Entry {
	p := &Entry{Header: headerOf(e[0]), Size: e.size(), CRC32: format.ContentCRC(e)}
	for _, r := range e {
		p.Packed += int64(r.Packed)
		if isStored(r) {
			p.Method = codec.Method(r.Method)
		}
	}
	return p
}

func totalSize(entries []entry) int64 {
	var totals format.Totals
	for _, e := range entries {
		totals.Count(&format.Record{Size: e.size()})
	}
	return totals.Size
}

// isStored reports whether a record has a piece that lies in some segment.
func isStored(r *format.Record) bool { return r.Data == format.Own || r.Data == format.Copy }

// columnCoder packs the columns of tables, at its level.
type columnCoder int

func (c columnCoder) Pack(dst, src []byte) ([]byte, error) {
	return codec.Compress(dst, src, codec.LZ, int(c))
}

func (columnCoder) Unpack(dst, src []byte) error { return codec.Decompress(dst, src, codec.LZ) }

func typeBits(kind format.Kind) fs.FileMode {
	switch kind {
	case format.Dir:
		return fs.ModeDir
	case format.Symlink:
		return fs.ModeSymlink
	}
	return 0
}

func kindOfMode(mode fs.FileMode) string {
	switch mode.Type() &^ fs.ModeCharDevice {
	case 0:
		return "file"
	case fs.ModeDir:
		return "directory"
	case fs.ModeSymlink:
		return "symbolic link"
	case fs.ModeNamedPipe:
		return "FIFO"
	case fs.ModeSocket:
		return "socket"
	case fs.ModeDevice:
		return "device"
	}
	return "special file"
}
