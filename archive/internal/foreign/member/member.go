// Package member is the contract between the formats and the drivers of package
// foreign. A format gives members and their data. The drivers do the rest: they
// check names, lengths and CRCs, resolve repeated names and hard links, select,
// schedule and deliver.
package member

import (
	"errors"
	"io"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/format"
)

// Member is an entry as its format stores it. Its name may be unsafe or repeated.
// Its Fault says why its content can't be read, and has not been reported yet.
type Member struct {
	entry.Entry
	Refusal error // why it can't be an entry at all
	Losses  []Loss

	// Offset and End bound the bytes that reading it takes. Under a Scanner these are
	// its data, less its Holes. In an Index, the members of a solid block share them.
	// Both are 0 where the format does not tell.
	Offset, End int64

	// OpenEnded says that Size is only a lower bound, until the data has been read to its end.
	OpenEnded bool
	// Checked says that the data has a checksum other than CRC, whose failure is a read error.
	Checked bool
	// Check, if set, wraps the data of a Scanner's member to verify such a checksum.
	Check func(io.Reader) io.Reader

	Window int64 // the memory that decoding it takes, if the Index tells

	Encrypted bool
	// WeakKeyCheck says that a wrong passphrase may show only as damage.
	WeakKeyCheck bool

	// A symbolic link with no Target has that as its data, in TargetEncoding if that is set.
	TargetSize     int64
	TargetEncoding *codepage.Page

	Private any // belongs to the format
}

// Lose notes something of m that an entry can't keep.
func (m *Member) Lose(detail Detail, text string) {
	m.Losses = append(m.Losses, Loss{Detail: detail, Text: text})
}

// SetUnixMode sets Kind and Mode from a mode with its type bits. An unknown type is taken for a file.
func (m *Member) SetUnixMode(mode uint32) {
	m.Mode = unixmode.FileMode(mode & 0o7777)
	switch mode & 0o170000 {
	case 0o010000:
		m.Kind = format.FIFO
	case 0o020000:
		m.Kind = format.CharDevice
	case 0o040000:
		m.Kind = format.Dir
	case 0o060000:
		m.Kind = format.BlockDevice
	case 0o120000:
		m.Kind = format.Symlink
	case 0o140000:
		m.Refusal = job.Classed(ErrSkipped, "skipped: it is a socket")
	}
}

// SetWindowsMode sets Kind and Mode from the attributes of MS-DOS and Windows.
func (m *Member) SetWindowsMode(attributes uint32, isDir bool) {
	const readOnly = 1
	switch {
	case isDir:
		m.Kind = format.Dir
		m.Mode = 0o755
	case attributes&readOnly != 0:
		m.Mode = 0o444
	default:
		m.Mode = 0o644
	}
}

// WindowsTime converts ticks of 100 ns from 1601.
func WindowsTime(ticks uint64) time.Time {
	const ticksPerSecond, epoch = 10_000_000, -11_644_473_600
	return time.Unix(epoch+int64(ticks/ticksPerSecond), int64(ticks%ticksPerSecond*100))
}

// NeedsTarget reports whether m is a symbolic link whose target is yet to be read.
func (m *Member) NeedsTarget() bool { return m.Kind == format.Symlink && m.Target == "" }

// ErrSkipped is the class of a Refusal that is only a warning.
var ErrSkipped = errors.New("skipped")

// CheckTarget returns why a symbolic link can't have this target, or nil.
func CheckTarget(target string) error {
	err := format.CheckTarget(format.Symlink, target)
	if errors.Is(err, format.ErrDamaged) {
		return errors.New("it is a link whose target is empty or has a NUL")
	}
	return err
}
