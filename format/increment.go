package format

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strings"
)

// Increment is the required feature of an archive that stores only its differences
// from another; see spec/increments.md.
const Increment = 1 << 3

// The frame that names an increment's base, plain and sealed.
const (
	BaseFrame       FrameKind = 6
	SealedBaseFrame           = KeysFrame + BaseFrame
)

// SnapshotID identifies the tree that an archive stands for, however that is stored.
type SnapshotID [32]byte

// String returns the ID in hexadecimal.
func (id SnapshotID) String() string { return hex.EncodeToString(id[:]) }

// BaseRef is an increment's reference to its base.
type BaseRef struct {
	ID   SnapshotID
	Name string // of the base's file, without a directory; may be empty
}

// Append appends the table of a base frame. It leaves out a Name that the format does not allow.
func (r BaseRef) Append(dst []byte) []byte {
	if !isBaseName(r.Name) {
		r.Name = ""
	}
	return appendCounted(append(dst, r.ID[:]...), r.Name)
}

// ParseBaseRef reads the table of a base frame.
func ParseBaseRef(table []byte) (r BaseRef, err error) {
	c := cursor{rest: table[copy(r.ID[:], table):]}
	r.Name = string(c.counted())
	if !c.finished() || !isBaseName(r.Name) {
		return BaseRef{}, badIncrement(2, "the reference to the base is malformed")
	}
	return r, nil
}

func isBaseName(name string) bool {
	return len(name) <= 255 && !strings.ContainsAny(name, "\x00/\\") && name != "." && name != ".."
}

// AppendPageTableStart appends what an increment's page table has before its rows.
func (r BaseRef) AppendPageTableStart(dst []byte, own SnapshotID) []byte {
	return append(appendCounted(dst, string(r.Append(nil))), own[:]...)
}

// ParsePageTableStart splits an increment's page table.
func ParsePageTableStart(table []byte) (base BaseRef, own SnapshotID, rows []byte, err error) {
	c := cursor{rest: table}
	ref := c.counted()
	if c.bad || len(c.rest) < len(own) {
		return base, own, nil, badIncrement(3, "the page table lacks the reference to the base")
	}
	rows = c.rest[copy(own[:], c.rest):]
	base, err = ParseBaseRef(ref)
	return base, own, rows, err
}

// Delta is what an entry of an increment says about the base. The zero Delta is that of an ordinary entry.
type Delta struct {
	Gone     bool         // the name and all below it are removed
	FromBase bool         // the file's content derives from an entry of the base
	Source   string       // the name of that; "" for the entry's own
	Pieces   []PatchPiece // of the patch; none if the content is the source's
}

// PatchPiece describes a piece of a patched file.
type PatchPiece struct {
	Size   int64
	Length int64  // of its coded form; 0 for a hole
	CRC    uint32 // of its content, unless it is a hole
}

// The limits of a patch.
const (
	MaxPatchPiece = 4 << 20 // the Size of a piece that is no hole
	MinPatchCopy  = 8
)

const (
	goneTag     = 11
	fromBaseTag = 13
)

// WithDelta returns valid fields with those for d added.
func WithDelta(fields string, d Delta) string {
	var added []byte
	switch {
	case d.Gone:
		added = []byte{goneTag, 0}
	case d.FromBase:
		value := appendCounted(nil, d.Source)
		for _, p := range d.Pieces {
			value = binary.AppendUvarint(binary.AppendUvarint(value, uint64(p.Size)), uint64(p.Length))
			if p.Length > 0 {
				value = le.AppendUint32(value, p.CRC)
			}
		}
		added = appendCounted([]byte{fromBaseTag}, string(value))
	}
	return KeepUnknownFields(fields, string(added))
}

// CutDelta takes the fields of an increment's record apart. rest is for [ParseFields].
func CutDelta(kind Kind, fields string) (d Delta, rest string, err error) {
	var others []byte
	c, last := cursor{rest: []byte(fields)}, uint64(0)
	for len(c.rest) > 0 && err == nil {
		field := c.rest
		tag, value := c.varint(), c.counted()
		switch {
		case c.bad || tag <= last || len(fields) > maxFields:
			return Delta{}, "", cmp.Or(checkFieldsLength(fields), errFieldOrder)
		case tag == goneTag && (kind != Dir || len(value) > 0), tag == fromBaseTag && kind != File:
			err = badIncrement(4, "an entry that is gone or comes from the base is of the wrong kind")
		case tag == goneTag:
			d.Gone = true
		case tag == fromBaseTag:
			d, err = parseFromBase(cursor{rest: value})
		default:
			others = append(others, field[:len(field)-len(c.rest)]...)
		}
		last = tag
	}
	return d, string(others), err
}

func parseFromBase(c cursor) (Delta, error) {
	d := Delta{FromBase: true, Source: string(c.counted())}
	var total uint64
	for len(c.rest) > 0 && !c.bad {
		size, length := c.varint(), c.varint()
		p := PatchPiece{Size: int64(size), Length: int64(length)}
		if length > 0 {
			p.CRC = c.uint32()
		}
		if size == 0 || size > math.MaxInt64-total || len(c.rest) > 0 && size < minInnerPiece || length > 0 && size > MaxPatchPiece || length > 2*MaxPatchPiece {
			c.bad = true
		}
		total += size
		d.Pieces = append(d.Pieces, p)
	}
	if c.bad {
		return Delta{}, badIncrement(5, "the list of a patch's pieces is malformed")
	}
	return d, nil
}

func badIncrement(rule int, what string) error {
	return fmt.Errorf("%w: %s (rule I%d)", ErrDamaged, what, rule)
}
