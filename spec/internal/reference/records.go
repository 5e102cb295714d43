package reference

import (
	"bytes"
	"math"
	"strings"
)

// A Kind is the type of an entry.
type Kind byte

// The kinds of record. No entry is a continuation.
const (
	File Kind = iota
	Directory
	Symlink
	HardLink
	continuation
	Special Kind = 6
)

// A SpecialType tells the entries of kind Special apart.
type SpecialType byte

// The types of special file.
const (
	FIFO SpecialType = iota
	CharDevice
	BlockDevice
)

const (
	noPiece = iota
	ownPiece
	copiedPiece
	hole
)

type place struct{ offset, length, ordinal uint64 }

// A record holds zero for each value that it does not take, so == is the equality of C47.
type record struct {
	name, target, fields   string
	kind                   Kind
	data, method           byte
	more, hasFields, slice bool
	recoded                bool
	specialType            SpecialType
	major, minor           uint64
	mode                   uint64
	seconds, nanoseconds   int64
	start, size            uint64
	packed, expanded       uint64
	crc                    uint32
	home, source           place
	skip                   uint64
}

// A table is the columns of a frame, and the values that one record hands to the next.
type table struct {
	frame                                       frame
	prefix, text, shape, time, size, crc, place cursor
	name                                        string
	seconds, nanoseconds                        int64
	home                                        place
}

func (t *table) columns() []*cursor {
	return []*cursor{&t.prefix, &t.text, &t.shape, &t.time, &t.size, &t.crc, &t.place}
}

func readTable(f frame) ([]record, error) {
	t, in := table{frame: f}, cursor{rest: f.table}
	maxWeight := min(1<<24, 64*uint64(len(f.table)))
	count, err := t.unpack(&in, maxWeight)
	if err != nil {
		return nil, err
	}
	var records []record
	var weight uint64
	for ordinal := range count {
		r, err := t.next(ordinal)
		if err != nil {
			return nil, err
		}
		if weight += uint64(128 + len(r.name) + len(r.target) + len(r.fields)); weight > maxWeight {
			return nil, broken("C18", "the table at %d is too heavy", f.offset)
		}
		records = append(records, r)
	}
	for _, column := range t.columns() {
		if !column.usedUp() {
			return nil, broken("C21", "bytes remain in a column at %d", f.offset)
		}
	}
	if in.more() && (len(bytes.Trim(in.rest, "\x00")) > 0 || uint64(len(f.table)) != (weight+63)/64) {
		return nil, broken("C20", "wrong padding in the table at %d", f.offset)
	}
	return records, nil
}

// unpack decodes the columns, and leaves in at the padding.
func (t *table) unpack(in *cursor, maxWeight uint64) (count uint64, err error) {
	count = in.varint()
	room := maxWeight
	for _, column := range t.columns() {
		size, packed := in.varint(), in.counted()
		if in.failed || count == 0 || uint64(len(packed)) > size || len(packed) == 0 && size > 0 {
			return 0, broken("C17", "the table at %d is malformed", t.frame.offset)
		}
		if count > maxWeight/128 || size > room {
			return 0, broken("C18", "the table at %d claims too much", t.frame.offset)
		}
		room -= size
		if column.rest, err = new(Decoder).Decode(LZ, packed, int(size)); err != nil {
			return 0, broken("C19", "a column at %d: %v", t.frame.offset, err)
		}
	}
	return count, nil
}

// next follows the table under "A record" from top to bottom.
func (t *table) next(ordinal uint64) (record, error) {
	shared, rest, shape := t.prefix.varint(), t.text.text(), t.shape.u8()
	r := record{kind: Kind(shape & 7), data: shape >> 3 & 3, more: shape&0x20 != 0, hasFields: shape&0x40 != 0, slice: shape&0x80 != 0}
	if r.kind > continuation && r.kind != Special || r.slice && !t.frame.archive.sliced() {
		return r, broken("C27", "a record of shape %#x", shape)
	}
	if r.kind == continuation {
		r.start = t.size.varint()
	} else {
		r.mode = t.shape.varint()
		t.seconds += t.time.signed()
		t.nanoseconds += t.time.signed() // If this wraps it is negative, and C34 is broken either way.
		r.seconds, r.nanoseconds = t.seconds, t.nanoseconds
	}
	if r.kind == Symlink || r.kind == HardLink {
		r.target = t.text.text()
	}
	if r.kind == Special {
		r.specialType, r.major, r.minor = SpecialType(t.shape.u8()), t.shape.varint(), t.shape.varint()
	}
	if r.hasFields {
		r.fields = string(t.shape.counted())
	}
	r.home = place{t.frame.offset, t.frame.length, ordinal}
	if t.frame.kind == pageFrame {
		r.home = t.nextHome()
	}
	if r.data != noPiece {
		r.size = t.size.varint()
	}
	if r.data == ownPiece || r.data == copiedPiece {
		r.method, r.crc = t.shape.u8(), t.crc.u32()
	}
	if r.data == ownPiece && t.frame.archive.recoded() {
		r.recoded, r.method = r.method&0x80 != 0, r.method&0x7F
	}
	if r.specialType > BlockDevice || r.method > Dense {
		return r, broken("C27", "a record of type %d and method %d", r.specialType, r.method)
	}
	if r.data == ownPiece {
		r.packed, r.expanded = t.size.varint(), r.size
	}
	if r.recoded {
		r.expanded = t.size.varint()
	}
	if r.data == copiedPiece {
		r.source = t.nextSource(r.home)
	}
	if r.data == copiedPiece && r.slice {
		r.skip = t.place.varint()
	}

	for _, column := range t.columns() {
		if column.failed {
			return r, broken("C21", "a value of record %d at %d is missing or misspelt", ordinal, t.frame.offset)
		}
	}
	if shared > uint64(len(t.name)) || rest != "" && strings.HasPrefix(t.name[shared:], rest[:1]) {
		return r, broken("C22", "%d is not what record %d at %d shares", shared, ordinal, t.frame.offset)
	}
	t.name = t.name[:shared] + rest
	r.name = t.name
	if err := r.check(t.frame.archive); err != nil {
		return r, err
	}
	return r, r.checkPlaces(t.frame)
}

// An offset or ordinal that goes below zero here or in nextSource wraps to a number that is too large for C39.
func (t *table) nextHome() place {
	if step := t.place.signed(); step == 0 {
		t.home.ordinal += uint64(t.place.signed())
	} else {
		t.home = place{t.home.offset + uint64(step), t.place.varint(), t.place.varint()}
	}
	return t.home
}

func (t *table) nextSource(home place) place {
	distance := t.place.varint()
	if distance == 0 {
		return place{home.offset, home.length, t.place.varint()}
	}
	return place{home.offset - distance, t.place.varint(), t.place.varint()}
}

func (r record) checkPlaces(f frame) error {
	if f.kind == pageFrame && !r.home.endsBy(f.offset, f.archive) {
		return broken("C39", "the home of %q is out of range", r.name)
	}
	earlierInSegment := r.source.offset == r.home.offset && r.source.ordinal < r.home.ordinal
	if r.data == copiedPiece && !earlierInSegment && !r.source.endsBy(r.home.offset, f.archive) {
		return broken("C39", "the source of %q is out of range", r.name)
	}
	return nil
}

func (p place) endsBy(end uint64, archive version) bool {
	longest := uint64(headLength + maxTable + maxPayload)
	if archive.sealed() {
		longest = headLength + messageLength(maxTable) + messageLength(maxPayload)
	}
	return p.offset >= headerLength && p.offset <= end && p.ordinal < 1<<17 &&
		p.length >= headLength && p.length <= longest && p.offset+p.length <= end
}

// check applies the rules that need no other record.
func (r record) check(archive version) error {
	leastWithMore := uint64(1 << 20)
	if archive.sliced() || archive.recoded() {
		leastWithMore = 1 << 12
	}
	if err := checkName(r.name, "C25"); err != nil {
		return err
	}
	if r.kind == HardLink {
		if err := checkName(r.target, "C26"); err != nil {
			return err
		}
	}
	switch {
	case len(r.target) > 32767:
		return broken("C23", "a target of %d bytes", len(r.target))
	case r.kind == Symlink && r.target == "":
		return broken("C26", "%q has no target", r.name)
	case (r.kind == Directory || r.kind == Symlink || r.kind == Special) && r.data != noPiece,
		r.slice && r.data != copiedPiece,
		r.more && r.data == noPiece,
		r.kind == continuation && (r.data == noPiece || r.hasFields):
		return broken("C28", "the shape of %q contradicts itself", r.name)
	case r.mode > 0o7777 || r.nanoseconds < 0 || r.nanoseconds > 999_999_999:
		return broken("C34", "the mode or time of %q is out of range", r.name)
	case max(r.major, r.minor) > math.MaxUint32, r.specialType == FIFO && max(r.major, r.minor) > 0:
		return broken("C34", "the device numbers of %q are out of range", r.name)
	case r.data != hole && r.size > maxPiece:
		return broken("C35", "%q has a piece of %d bytes", r.name, r.size)
	case r.recoded && r.expanded > min(maxPiece, maxExpansion*r.size):
		return broken("C35", "a piece of %q expands from %d bytes to %d", r.name, r.size, r.expanded)
	case r.data != noPiece && r.size == 0,
		r.more && r.size < leastWithMore,
		r.start > math.MaxInt64 || r.size > math.MaxInt64-r.start,
		r.data == ownPiece && (r.packed == 0 || r.packed > r.expanded):
		return broken("C36", "a size in %q is out of range", r.name)
	}
	_, err := r.readFields(archive.increment())
	return err
}

func checkName(name, ruleForParts string) error {
	parts := strings.Split(name, "/")
	if len(name) > 32767 {
		return broken("C23", "a name or target of %d bytes", len(name))
	}
	if len(parts) > 4096 {
		return broken("C24", "a name or target of %d parts", len(parts))
	}
	for _, part := range parts {
		if part == "" || part == "." || part == ".." {
			return broken(ruleForParts, "%q has the part %q", name, part)
		}
	}
	return nil
}
