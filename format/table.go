package format

import (
	"encoding/binary"
	"slices"
	"sync"
)

// A table stores its records column by column, since like values pack better
// side by side, and each column gets Huffman tables of its own.
const (
	prefixColumn = iota
	textColumn
	shapeColumn
	timeColumn
	sizeColumn
	crcColumn
	placeColumn
	columnCount
)

// The bits of a record's shape byte.
const (
	kindMask  = 7
	dataShift = 3
	moreBit   = 1 << 5
	fieldsBit = 1 << 6
	sliceBit  = 1 << 7
)

// recodedBit marks a recoded piece in its method's byte.
const recodedBit = 1 << 7

// specialKind is the stored kind of a FIFO or a device.
const specialKind = 6

// Coder packs the columns of tables with the lz method.
type Coder interface {
	// Pack appends the coded form of src, which is no longer than src.
	Pack(dst, src []byte) ([]byte, error)
	// Unpack fills dst from a coded form.
	Unpack(dst, src []byte) error
}

// AppendTable appends the table of a segment or an index page. The records
// must be valid. Those of a segment need no Home.Length, which depends on the
// result.
func AppendTable(dst []byte, kind FrameKind, records []*Record, coder Coder) ([]byte, error) {
	columns := columnWriters.Get().(*columnWriter)
	defer columnWriters.Put(columns)
	columns.reset()
	prev, weight := new(Record), 0
	for _, r := range records {
		columns.addEntry(prev, r)
		if kind == PageFrame {
			columns.addHome(prev.Home, r.Home)
		}
		columns.addPiece(r)
		prev, weight = r, weight+r.Weight()
	}

	start := len(dst)
	dst = binary.AppendUvarint(dst, uint64(len(records)))
	for _, column := range columns.data {
		packed, err := coder.Pack(columns.packed[:0], column)
		if err != nil {
			return nil, err
		}
		columns.packed = packed
		dst = binary.AppendUvarint(dst, uint64(len(column)))
		dst = append(binary.AppendUvarint(dst, uint64(len(packed))), packed...)
	}
	return append(dst, make([]byte, max(0, leastTableLength(weight)-(len(dst)-start)))...), nil
}

func leastTableLength(weight int) int { return (weight + maxExpansion - 1) / maxExpansion }

type columnWriter struct {
	data    [columnCount][]byte
	seconds int64 // of the last record that had a time
	nanos   uint32
	packed  []byte // room for one column
}

var columnWriters = sync.Pool{New: func() any { return new(columnWriter) }}

func (w *columnWriter) reset() {
	w.seconds, w.nanos = 0, 0
	for i := range w.data {
		w.data[i] = w.data[i][:0]
	}
}

func (w *columnWriter) varint(column int, v uint64) {
	w.data[column] = binary.AppendUvarint(w.data[column], v)
}

func (w *columnWriter) signed(column int, v int64) {
	w.data[column] = binary.AppendVarint(w.data[column], v)
}

func (w *columnWriter) text(s string) {
	w.data[textColumn] = append(append(w.data[textColumn], s...), 0)
}

func (w *columnWriter) addEntry(prev, r *Record) {
	shared := sharedPrefix(prev.Name, r.Name)
	w.varint(prefixColumn, uint64(shared))
	w.text(r.Name[shared:])

	extra := r.Extras()
	shape := byte(r.Kind)
	if r.Kind.IsSpecial() {
		shape = specialKind
	}
	shape |= byte(r.Data) << dataShift
	if r.More {
		shape |= moreBit
	}
	if r.Slice {
		shape |= sliceBit
	}
	if extra.Fields != "" {
		shape |= fieldsBit
	}
	w.data[shapeColumn] = append(w.data[shapeColumn], shape)
	if r.Kind == Continuation {
		w.varint(sizeColumn, uint64(r.Start))
		return
	}

	w.varint(shapeColumn, uint64(r.Mode))
	w.signed(timeColumn, r.Seconds-w.seconds)
	w.signed(timeColumn, int64(r.Nanos)-int64(w.nanos))
	w.seconds, w.nanos = r.Seconds, r.Nanos
	if r.Kind == Symlink || r.Kind == Hardlink {
		w.text(extra.Target)
	}
	if r.Kind.IsSpecial() {
		w.data[shapeColumn] = append(w.data[shapeColumn], byte(r.Kind-FIFO))
		w.varint(shapeColumn, uint64(extra.Major))
		w.varint(shapeColumn, uint64(extra.Minor))
	}
	if extra.Fields != "" {
		w.data[shapeColumn] = appendCounted(w.data[shapeColumn], extra.Fields)
	}
}

func (w *columnWriter) addHome(prev, home Place) {
	w.signed(placeColumn, home.Offset-prev.Offset)
	if home.Offset == prev.Offset {
		w.signed(placeColumn, int64(home.Ordinal)-int64(prev.Ordinal))
		return
	}
	w.varint(placeColumn, uint64(home.Length))
	w.varint(placeColumn, uint64(home.Ordinal))
}

func (w *columnWriter) addPiece(r *Record) {
	if r.Data == NoData {
		return
	}
	w.varint(sizeColumn, uint64(r.Size))
	if r.Data == Hole {
		return
	}
	method, isRecoded := r.Method, r.Data == Own && r.Expanded > 0
	if isRecoded {
		method |= recodedBit
	}
	w.data[shapeColumn] = append(w.data[shapeColumn], method)
	w.data[crcColumn] = le.AppendUint32(w.data[crcColumn], r.CRC)
	if r.Data == Own {
		w.varint(sizeColumn, uint64(r.Packed))
		if isRecoded {
			w.varint(sizeColumn, uint64(r.Expanded))
		}
		return
	}
	w.varint(placeColumn, uint64(r.Home.Offset-r.Source.Offset))
	if r.Source.Offset != r.Home.Offset {
		w.varint(placeColumn, uint64(r.Source.Length))
	}
	w.varint(placeColumn, uint64(r.Source.Ordinal))
	if r.Slice {
		w.varint(placeColumn, uint64(r.Skip))
	}
}

// ParseTable is [Features.ParseTable] for an archive that has no features.
func ParseTable(h Head, table []byte, coder Coder) ([]Record, error) {
	return Features{}.ParseTable(h, table, coder)
}

// ParseTable reads the table of a segment or an index page, once
// [Head.CheckTable] has passed. The records don't refer to table's bytes.
func (f Features) ParseTable(h Head, table []byte, coder Coder) ([]Record, error) {
	p := recordParser{frame: h, sliced: f.Required&Sliced != 0, recoded: f.Required&Recoded != 0, increment: f.Required&Increment != 0, allowance: min(maxWeight, maxExpansion*int64(len(table)))}
	count, padding, err := p.unpackColumns(table, coder)
	if err != nil {
		return nil, err
	}
	records := make([]Record, count)
	prev := new(Record)
	for i := range records {
		if err := p.parse(prev, &records[i], uint32(i)); err != nil {
			return nil, err
		}
		prev = &records[i]
	}
	for _, c := range p.columns {
		if !c.finished() {
			return nil, damaged(21, "a table's column has bytes left over")
		}
	}
	if len(padding) > 0 && (len(table) != leastTableLength(int(p.weight)) || slices.Max(padding) != 0) {
		return nil, damaged(20, "a table has stray bytes after its columns")
	}
	if h.Kind.Plain() == SegmentFrame {
		_, payloadLength, _ := h.plainLengths()
		return records, CheckSegment(records, payloadLength)
	}
	return records, checkPage(records)
}

// unpackColumns checks the stated sizes before it allocates anything.
func (p *recordParser) unpackColumns(table []byte, coder Coder) (count int, padding []byte, err error) {
	c := cursor{rest: table}
	stated := c.varint()
	var sizes [columnCount]uint64
	var packed [columnCount][]byte
	var total uint64
	for i := range packed {
		sizes[i], packed[i] = c.varint(), c.counted()
		if c.bad || stated == 0 || uint64(len(packed[i])) > sizes[i] || len(packed[i]) == 0 && sizes[i] != 0 {
			return 0, nil, damaged(17, "a table is malformed or has no records")
		}
		total += min(sizes[i], maxWeight+1)
	}
	if stated > uint64(p.allowance/baseWeight) || total > uint64(p.allowance) {
		return 0, nil, p.tooHeavy()
	}
	room := make([]byte, total)
	for i, size := range sizes {
		p.columns[i].rest, room = room[:size], room[size:]
		if err := coder.Unpack(p.columns[i].rest, packed[i]); err != nil {
			return 0, nil, damaged(19, "a table's column does not decode: %v", err)
		}
	}
	return int(stated), c.rest, nil
}

// CheckSegment tests that a segment's records, in order, account for a payload
// of the given length.
func CheckSegment(records []Record, payloadLength int) error {
	var size, decoded, packed int64
	var method uint8
	for i := range records {
		r := &records[i]
		if r.Data != Own {
			continue
		}
		if size > 0 && r.Method != method {
			return damaged(37, "a segment's pieces have different methods")
		}
		size += r.Size
		decoded += r.DecodedSize()
		packed += int64(r.Packed)
		method = r.Method
	}
	if size = max(size, decoded); size > MaxSegment {
		return broken(ErrLimit, 35, "a segment holds %d bytes; the most is %d", size, MaxSegment)
	}
	if packed != int64(payloadLength) {
		return damaged(38, "a segment's pieces take %d bytes, but its payload has %d", packed, payloadLength)
	}
	return nil
}

func checkPage(records []Record) error {
	for i := 1; i < len(records); i++ {
		if CompareRecords(&records[i-1], &records[i]) >= 0 {
			return damaged(46, "the index is out of order at %q", records[i].Name)
		}
	}
	return nil
}
