// Package entry defines entries, and the interfaces through which they are
// selected, read from an archive, and written to one or to a sink.
package entry

import (
	"errors"
	"io/fs"
	"time"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Header is archive.Header, with the format's kinds.
type Header struct {
	Name    string
	Kind    format.Kind
	Mode    fs.FileMode
	ModTime time.Time
	Target  string
	Owner   *format.Owner
	Xattrs  []format.Xattr

	Major, Minor uint32
	Followed     bool // the name was a symbolic link, and this is what it led to
	// Fields are those that the entry was stored with. Record keeps the ones that have no meaning here.
	Fields string
}

// Entry is an entry as an archive holds it.
type Entry struct {
	Header
	Size   int64 // of the content
	Packed int64
	CRC    uint32
	Method codec.Method

	// For the entries of other formats.
	Compression string        // the name of one that Method can't stand for
	NoCRC       bool          // the format has none
	TimeStep    time.Duration // ModTime may be off by less than this; 0 if it is exact

	Holes []format.Span // runs of zeros in the content that are not stored, in order
	Bare  bool          // a hard link whose content comes only with its target
	Fault error         // why it is lost, if it is; the job has been told
}

// HasContent reports whether entries of a kind have content.
func HasContent(kind format.Kind) bool { return kind == format.File || kind == format.Hardlink }

// HeaderOf returns the header in an entry's first record.
func HeaderOf(r *format.Record) Header {
	h := Header{Name: r.Name, Kind: r.Kind, Mode: unixmode.FileMode(uint32(r.Mode)), ModTime: time.Unix(r.Seconds, int64(r.Nanos))}
	if r.Extra != nil {
		h.Target = r.Extra.Target
		h.Major = r.Extra.Major
		h.Minor = r.Extra.Minor
		h.Fields = r.Extra.Fields
		h.Followed = format.IsFollowed(r.Extra.Fields)
		h.Owner, h.Xattrs, _ = format.ParseFields(r.Extra.Fields) // checked when the table was parsed
	}
	return h
}

// Record checks the header, and returns its entry's first record, without a piece.
func (h *Header) Record() (format.Record, error) {
	r := format.Record{
		Name: h.Name, Kind: h.Kind, Mode: uint16(unixmode.Bits(h.Mode)),
		Seconds: h.ModTime.Unix(), Nanos: uint32(h.ModTime.Nanosecond()),
	}
	if err := format.CheckName(h.Name); err != nil {
		return r, badHeader(err, `a name must be relative, with no NUL and no empty, "." or ".." part`)
	}
	switch {
	case !isKind(h.Kind):
		return r, job.Invalid("%s is no type of entry", KindName(h.Kind))
	case h.Mode.Type() != 0 && h.Mode.Type() != TypeBits(h.Kind):
		return r, job.Invalid("its Mode is that of a %s, but its Type is %s", DescribeType(h.Mode), KindName(h.Kind))
	case !IsDevice(h.Kind) && (h.Major != 0 || h.Minor != 0):
		return r, job.Invalid("only a device has a major and a minor number")
	case h.Kind == format.Symlink || h.Kind == format.Hardlink:
		if err := format.CheckTarget(h.Kind, h.Target); err != nil {
			return r, badHeader(err, "the link's target is empty or malformed")
		}
	case h.Target != "":
		return r, job.Invalid("only a link has a target")
	}
	fields := format.EncodeFields(h.Owner, h.Xattrs)
	if h.Followed {
		fields = format.MarkFollowed(fields)
	}
	if h.Fields != "" {
		fields = format.KeepUnknownFields(fields, h.Fields)
	}
	if _, _, err := format.ParseFields(fields); err != nil {
		return r, badHeader(err, "the name of an attribute is empty or repeated, or a name has a NUL")
	}
	if h.Target != "" || fields != "" || IsDevice(h.Kind) {
		r.Extra = &format.Extra{Target: h.Target, Fields: fields, Major: h.Major, Minor: h.Minor}
	}
	return r, nil
}

// badHeader rewords a broken rule for a writer, whose archive is not damaged.
func badHeader(err error, why string) error {
	if errors.Is(err, format.ErrLimit) {
		return err
	}
	return job.Invalid("%s", why)
}

// SameMetadata compares first records, and treats files and hard links alike.
func SameMetadata(a, b *format.Record) bool {
	if a.Mode != b.Mode || a.Seconds != b.Seconds || a.Nanos != b.Nanos {
		return false
	}
	if HasContent(a.Kind) && HasContent(b.Kind) {
		return a.Extras().Fields == b.Extras().Fields
	}
	return a.Kind == b.Kind && a.Extras() == b.Extras()
}
