package format

import (
	"math"
	"strings"
)

const (
	maxMode    = 0o7777
	maxMethod  = 4
	maxOrdinal = maxWeight/baseWeight - 1
)

// recordParser takes records from the columns of one table.
type recordParser struct {
	frame                      Head
	sliced, recoded, increment bool // the archive has those features
	columns                    [columnCount]cursor
	weight, allowance          int64
	names                      strings.Builder // the names share a few large allocations
	seconds                    int64           // of the last record that had a time
	nanos                      int64
}

func (p *recordParser) tooHeavy() error {
	return broken(ErrLimit, 18, "a table of %d bytes holds more than the %d bytes of records that it may", p.frame.TableLength, p.allowance)
}

func (p *recordParser) parse(prev, r *Record, ordinal uint32) error {
	err := p.name(prev.Name, r)
	if err == nil {
		err = p.entry(prev, r)
	}
	if err == nil {
		err = p.home(prev.Home, r, ordinal)
	}
	if err == nil {
		err = p.piece(r)
	}
	// A column that failed gave zeros, so any other fault is only its echo.
	for i := range p.columns {
		if p.columns[i].bad {
			return damaged(21, "a table's column ends early or has a misspelt number")
		}
	}
	p.weight += int64(r.Weight())
	if err == nil && p.weight > p.allowance {
		return p.tooHeavy()
	}
	return err
}

func (p *recordParser) name(prev string, r *Record) error {
	shared, rest := p.columns[prefixColumn].varint(), p.columns[textColumn].terminated()
	if shared > uint64(len(prev)) || shared < uint64(len(prev)) && len(rest) > 0 && rest[0] == prev[shared] {
		return damaged(22, "a name does not share the stated prefix with the one before it")
	}
	if length := int(shared) + len(rest); p.names.Cap()-p.names.Len() < length {
		p.names.Reset()
		p.names.Grow(max(length, min(16<<10, 4*p.frame.TableLength)))
	}
	start := p.names.Len()
	p.names.WriteString(prev[:shared])
	p.names.Write(rest)
	r.Name = p.names.String()[start:]
	return checkNameFrom(r.Name, strings.LastIndexByte(prev[:shared], '/')+1)
}

func (p *recordParser) entry(prev, r *Record) error {
	shape := p.columns[shapeColumn].byte()
	r.Kind, r.Data, r.More = Kind(shape&kindMask), Data(shape>>dataShift&3), shape&moreBit != 0
	r.Slice = shape&sliceBit != 0
	switch {
	case r.Kind > Continuation && r.Kind != specialKind || r.Slice && !p.sliced:
		return broken(ErrNewerFormat, 27, "%q is of an unknown kind", r.Name)
	case r.Data == NoData && (r.More || r.Kind == Continuation),
		r.Data != NoData && (r.Kind == Dir || r.Kind == Symlink || r.Kind == specialKind),
		r.Kind == Continuation && shape&fieldsBit != 0,
		r.Slice && r.Data != Copy:
		return damaged(28, "the record of %q has parts that don't fit its kind", r.Name)
	case r.Kind == Continuation:
		r.Start = int64(p.columns[sizeColumn].varint())
		return nil
	}

	mode := p.columns[shapeColumn].varint()
	p.seconds += p.columns[timeColumn].signed()
	p.nanos += p.columns[timeColumn].signed()
	if mode > maxMode || p.nanos < 0 || p.nanos >= 1e9 {
		return damaged(34, "the mode or time of %q is out of range", r.Name)
	}
	r.Mode, r.Seconds, r.Nanos = uint16(mode), p.seconds, uint32(p.nanos)
	return p.extra(prev, r, shape&fieldsBit != 0)
}

func (p *recordParser) extra(prev, r *Record, hasFields bool) error {
	var target, fields []byte
	isLink := r.Kind == Symlink || r.Kind == Hardlink
	if isLink {
		target = p.columns[textColumn].terminated()
	}
	var extra Extra
	if r.Kind == specialKind {
		var err error
		r.Kind, extra, err = p.special(r.Name)
		if err != nil {
			return err
		}
	}
	if hasFields {
		fields = p.columns[shapeColumn].counted()
		if len(fields) == 0 {
			return damaged(30, "a record's optional fields are empty")
		}
	}
	switch onlyFields := !isLink && extra == (Extra{}); {
	case onlyFields && !hasFields:
		return nil
	case onlyFields && prev.Extra != nil && prev.Extra.Target == "" && !prev.Kind.IsSpecial() && prev.Extra.Fields == string(fields) && (!p.increment || prev.Kind == r.Kind):
		r.Extra = prev.Extra // neighbours mostly have one owner
		return nil
	}
	r.Extra = &Extra{Target: string(target), Fields: string(fields), Major: extra.Major, Minor: extra.Minor}
	if isLink {
		if err := CheckTarget(r.Kind, r.Extra.Target); err != nil {
			return err
		}
	}
	ordinary := r.Extra.Fields
	if p.increment {
		_, rest, err := CutDelta(r.Kind, ordinary)
		if err != nil {
			return err
		}
		ordinary = rest
	}
	_, _, err := ParseFields(ordinary)
	return err
}

// special reads the type and the device numbers of a special file.
func (p *recordParser) special(name string) (Kind, Extra, error) {
	c := &p.columns[shapeColumn]
	fileType, major, minor := Kind(c.byte()), c.varint(), c.varint()
	if fileType > BlockDevice-FIFO {
		return 0, Extra{}, broken(ErrNewerFormat, 27, "%q is a special file of the unknown type %d", name, fileType)
	}
	kind := FIFO + fileType
	if highest := max(major, minor); highest > math.MaxUint32 || kind == FIFO && highest > 0 {
		return 0, Extra{}, damaged(34, "the device numbers of %q are out of range", name)
	}
	return kind, Extra{Major: uint32(major), Minor: uint32(minor)}, nil
}

func (p *recordParser) home(prev Place, r *Record, ordinal uint32) (err error) {
	if p.frame.Kind.Plain() == SegmentFrame {
		r.Home = Place{p.frame.Offset, uint32(p.frame.Span().Length), ordinal}
		return nil
	}
	c := &p.columns[placeColumn]
	if step := c.signed(); step != 0 {
		r.Home, err = placeBefore(p.frame.Offset, prev.Offset+step, c.varint(), c.varint())
	} else {
		r.Home, err = placeBefore(p.frame.Offset, prev.Offset, uint64(prev.Length), uint64(int64(prev.Ordinal)+c.signed()))
	}
	return err
}

func (p *recordParser) piece(r *Record) error {
	if r.Data == NoData {
		return nil
	}
	r.Size = int64(p.columns[sizeColumn].varint())
	least := int64(minInnerPiece)
	if p.sliced || p.recoded {
		least = minSlicedInnerPiece
	}
	if r.Size <= 0 || r.Start < 0 || r.Size > math.MaxInt64-r.Start || r.More && r.Size < least {
		return damaged(36, "a piece of %q has an impossible size or position", r.Name)
	}
	if r.Data == Hole {
		return nil
	}
	r.Method, r.CRC = p.columns[shapeColumn].byte(), p.columns[crcColumn].uint32()
	isRecoded := p.recoded && r.Data == Own && r.Method&recodedBit != 0
	if isRecoded {
		r.Method -= recodedBit
	}
	switch {
	case r.Size > MaxSegment:
		return broken(ErrLimit, 35, "a piece of %q has %d bytes; the most is %d", r.Name, r.Size, MaxSegment)
	case r.Method > maxMethod:
		return broken(ErrNewerFormat, 27, "%q has the unknown method %d", r.Name, r.Method)
	case r.Slice:
		return p.slice(r)
	case r.Data == Copy:
		return p.source(r)
	}
	packed, decoded := p.columns[sizeColumn].varint(), uint64(r.Size)
	if isRecoded {
		decoded = p.columns[sizeColumn].varint()
		if most := min(MaxSegment, maxFormExpansion*r.Size); decoded > uint64(most) {
			return broken(ErrLimit, 35, "a recoded piece of %q expands to %d bytes; the most is %d", r.Name, decoded, most)
		}
		r.Expanded = uint32(decoded)
	}
	if packed == 0 || packed > decoded {
		return damaged(36, "a piece of %q has an impossible packed size", r.Name)
	}
	r.Packed = uint32(packed)
	return nil
}

func (p *recordParser) slice(r *Record) error {
	if err := p.source(r); err != nil {
		return err
	}
	skip := p.columns[placeColumn].varint()
	if skip > uint64(MaxSegment-r.Size) {
		return damaged(50, "a slice of %q ends past any piece", r.Name)
	}
	r.Skip = uint32(skip)
	return nil
}

func (p *recordParser) source(r *Record) (err error) {
	c := &p.columns[placeColumn]
	if back := c.varint(); back != 0 {
		r.Source, err = placeBefore(r.Home.Offset, r.Home.Offset-int64(back), c.varint(), c.varint())
		return err
	}
	ordinal := c.varint()
	if ordinal >= uint64(r.Home.Ordinal) {
		return damaged(39, "%q is a copy of data that does not come before it", r.Name)
	}
	r.Source = Place{r.Home.Offset, r.Home.Length, uint32(ordinal)}
	return nil
}

// placeBefore builds the place of a record whose segment must end by limit.
func placeBefore(limit, offset int64, length, ordinal uint64) (Place, error) {
	if !(Span{offset, int64(length)}).Within(limit) || ordinal > maxOrdinal {
		return Place{}, damaged(39, "a record points to a place where no earlier record can be")
	}
	return Place{offset, uint32(length), uint32(ordinal)}, nil
}
