package format

import (
	"cmp"
	"errors"
	"strings"
)

// Kind says what a record stands for.
type Kind uint8

// The first record of an entry has any kind but Continuation.
const (
	File Kind = iota
	Dir
	Symlink
	Hardlink
	Continuation // a further piece of the entry before it
)

// The kinds of special file. A table has one number for them all, and then a type.
const (
	FIFO Kind = 16 + iota
	CharDevice
	BlockDevice
)

// IsSpecial reports whether k is a FIFO or a device.
func (k Kind) IsSpecial() bool { return FIFO <= k && k <= BlockDevice }

// Data says where a record's piece of content is.
type Data uint8

// A record describes at most one piece.
const (
	NoData Data = iota
	Own         // in the payload of the record's segment
	Copy        // the piece of an earlier record
	Hole        // zeros, not stored
)

// Place locates a record: its segment's frame, and its position among the
// records there.
type Place struct {
	Offset  int64
	Length  uint32
	Ordinal uint32
}

// Span returns where the segment lies.
func (p Place) Span() Span { return Span{p.Offset, int64(p.Length)} }

// Record describes an entry and its first piece, or a further piece. Fields
// that don't apply to its Kind and Data are zero. Archives hold millions of
// them, so the fields are ordered to leave little padding.
type Record struct {
	Name   string
	Extra  *Extra // nil if empty; may be shared between records
	Home   Place  // where the record itself lies
	Source Place  // of a Copy: the record that owns the piece
	Start  int64  // where the piece lies in the entry's content
	Size   int64
	Packed uint32 // of an Own piece: its length in the payload
	CRC    uint32 // of the piece's content, unless it is a Hole

	// Expanded is 0 unless the piece is Own and recoded. The method then decodes it
	// to a form of this length, from which its content is restored.
	Expanded uint32

	Seconds int64
	Nanos   uint32
	Skip    uint32 // of a Slice: where it starts in its source's piece
	Mode    uint16 // the low 12 bits of a Unix mode

	Kind   Kind
	Data   Data
	Method uint8
	More   bool // a Continuation follows
	Slice  bool // a Copy of any part of its source's piece; needs the feature Sliced
}

// Extra holds the parts of a record that most records lack.
type Extra struct {
	Target string // of a Symlink or Hardlink
	Fields string // the optional fields as stored; see [ParseFields]

	Major, Minor uint32 // of a CharDevice or BlockDevice
}

// Extras returns the record's Extra, which is empty if it has none.
func (r *Record) Extras() Extra {
	if r.Extra == nil {
		return Extra{}
	}
	return *r.Extra
}

// Stored returns the place of the record that owns r's piece.
func (r *Record) Stored() Place {
	if r.Data == Copy {
		return r.Source
	}
	return r.Home
}

// DecodedSize returns how many bytes the method makes of an Own piece.
func (r *Record) DecodedSize() int64 {
	if r.Expanded > 0 {
		return int64(r.Expanded)
	}
	return r.Size
}

const baseWeight = 128

// Weight is what the record counts for in a table's limits: about the memory
// that a reader needs for it.
func (r *Record) Weight() int {
	extra := r.Extras()
	return baseWeight + len(r.Name) + len(extra.Target) + len(extra.Fields)
}

// Equal reports whether two records say the same.
func (r *Record) Equal(other *Record) bool {
	a, b := *r, *other
	a.Extra, b.Extra = nil, nil
	return a == b && r.Extras() == other.Extras()
}

// Continues reports whether r is the piece that prev announces.
func (r *Record) Continues(prev *Record) bool {
	return prev.More && r.Kind == Continuation && r.Start == prev.Start+prev.Size && r.Name == prev.Name
}

// CompareRecords gives the order of the index.
func CompareRecords(a, b *Record) int {
	return cmp.Or(CompareNames(a.Name, b.Name), cmp.Compare(a.Start, b.Start))
}

// CheckTarget reports why a link of this kind can't have this target, or nil.
func CheckTarget(kind Kind, target string) error {
	switch {
	case kind == Hardlink && errors.Is(CheckName(target), ErrDamaged):
		return damaged(26, "a hard link's target %q is no valid name", target)
	case kind == Hardlink:
		return CheckName(target)
	case len(target) > MaxName:
		return broken(ErrLimit, 23, "a link's target has %d bytes; the most is %d", len(target), MaxName)
	case target == "" || strings.IndexByte(target, 0) >= 0:
		return damaged(26, "a link's target is empty or has a NUL")
	}
	return nil
}
