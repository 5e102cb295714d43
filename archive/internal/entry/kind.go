package entry

import (
	"fmt"
	"io/fs"

	"github.com/huffar/huffar/format"
)

// SetIDs are the mode bits that make a program run as its owner or group.
const SetIDs = fs.ModeSetuid | fs.ModeSetgid

// kinds has a row for each kind of entry. A kind of record that is none has no name.
var kinds = [...]struct {
	name     string
	typeBits fs.FileMode
}{
	format.File:     {"file", 0},
	format.Dir:      {"dir", fs.ModeDir},
	format.Symlink:  {"symlink", fs.ModeSymlink},
	format.Hardlink: {"hardlink", 0},

	format.FIFO:        {"fifo", fs.ModeNamedPipe},
	format.CharDevice:  {"chardev", fs.ModeDevice | fs.ModeCharDevice},
	format.BlockDevice: {"blockdev", fs.ModeDevice},
}

// isKind reports whether an entry can be of this kind.
func isKind(kind format.Kind) bool { return int(kind) < len(kinds) && kinds[kind].name != "" }

// IsDevice reports whether entries of a kind have a major and a minor number.
func IsDevice(kind format.Kind) bool { return kind == format.CharDevice || kind == format.BlockDevice }

// KindName returns the name that archive.Type has for a kind.
func KindName(kind format.Kind) string {
	if !isKind(kind) {
		return fmt.Sprintf("Type(%d)", kind)
	}
	return kinds[kind].name
}

// TypeBits returns the type bits of the file that an entry of this kind becomes.
func TypeBits(kind format.Kind) fs.FileMode { return kinds[kind].typeBits }

// KindOf returns the kind of entry that stores a file of this mode, if there is one.
func KindOf(mode fs.FileMode) (format.Kind, bool) {
	for kind, row := range kinds {
		if row.name != "" && row.typeBits == mode.Type() {
			return format.Kind(kind), true
		}
	}
	return 0, false
}

// DescribeType names the type of a file, for messages.
func DescribeType(mode fs.FileMode) string {
	switch mode.Type() {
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
		return "block device"
	case fs.ModeDevice | fs.ModeCharDevice:
		return "character device"
	}
	return "special file"
}
