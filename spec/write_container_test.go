package spec

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"strings"
)

const (
	magic        = "\x89HFR\r\n\x1a\n"
	marker       = "\xb7HFS"
	headerLength = 22
	headLength   = 33
)

const (
	segmentFrame = 1 + iota
	pageFrame
	pageTableFrame
	footerFrame
)

const (
	sealedFeature = 1 << iota
	slicedFeature
)

var little = binary.LittleEndian

func withCRC(b []byte) []byte { return little.AppendUint32(b, crc32.ChecksumIEEE(b)) }

type frame struct {
	kind           byte
	table, payload []byte
	editHead       func(head []byte) // before the head's CRC is taken
}

func (f frame) appendTo(archive []byte) []byte {
	head := little.AppendUint64(append([]byte(marker), f.kind), uint64(len(archive)))
	for _, v := range []uint32{uint32(len(f.table)), uint32(len(f.payload)), crc32.ChecksumIEEE(f.table), crc32.ChecksumIEEE(f.payload)} {
		head = little.AppendUint32(head, v)
	}
	if f.editHead != nil {
		f.editHead(head)
	}
	return append(append(append(archive, withCRC(head)...), f.table...), f.payload...)
}

type version struct {
	number             uint16
	required, optional uint32
}

func (v version) appendTo(b []byte) []byte {
	return little.AppendUint32(little.AppendUint32(little.AppendUint16(b, v.number), v.required), v.optional)
}

// A draft is an archive to be written. Whatever the edits change, the lengths, offsets and CRCs around it stay true.
type draft struct {
	segments       [][]*record
	header, footer version
	pageSize       int
	packColumns    bool
	noPadding      bool
	before         map[byte][]frame // put before each frame of a kind
	editIndex      func([]*record) []*record
	editColumns    map[byte]func(*columns)
	editFrame      map[byte]func(*frame)
	editArchive    func([]byte) []byte
	sealing        *sealing // nil in a plain archive
	share          int      // of parity
	reference      []byte   // the table of the base frame; nil for none
	pageTableStart []byte   // of an increment
	editTail       func([]frame) []frame
}

type option func(*draft)

func segment(records ...*record) option {
	return func(d *draft) { d.segments = append(d.segments, records) }
}

func pagesOf(records int) option              { return func(d *draft) { d.pageSize = records } }
func header(v version) option                 { return func(d *draft) { d.header = v } }
func footer(v version) option                 { return func(d *draft) { d.footer = v } }
func before(kind byte, extra ...frame) option { return func(d *draft) { d.before[kind] = extra } }
func packColumns(d *draft)                    { d.packColumns = true }
func noPadding(d *draft)                      { d.noPadding = true }

func sliced(d *draft) {
	d.header.required |= slicedFeature
	d.footer.required |= slicedFeature
}

func onIndex(edit func([]*record) []*record) option { return func(d *draft) { d.editIndex = edit } }
func onArchive(edit func([]byte) []byte) option     { return func(d *draft) { d.editArchive = edit } }

func onColumns(kind byte, edit func(*columns)) option {
	return func(d *draft) { d.editColumns[kind] = edit }
}

func onFrame(kind byte, edit func(*frame)) option {
	return func(d *draft) { d.editFrame[kind] = edit }
}

func onHead(kind byte, edit func([]byte)) option {
	return onFrame(kind, func(f *frame) { f.editHead = edit })
}

func onTable(kind byte, edit func([]byte) []byte) option {
	return onFrame(kind, func(f *frame) { f.table = edit(f.table) })
}

func newDraft(options ...option) *draft {
	d := &draft{
		header: version{number: 1}, footer: version{number: 1}, pageSize: math.MaxInt,
		before: map[byte][]frame{}, editColumns: map[byte]func(*columns){}, editFrame: map[byte]func(*frame){},
	}
	for _, o := range options {
		o(d)
	}
	return d
}

func (d *draft) write() []byte {
	archive := withCRC(d.header.appendTo([]byte(magic)))
	// The table may depend on the frame's offset, so it is made last.
	add := func(kind byte, payload []byte, table func(offset int64) []byte) (offset, length uint64) {
		for _, extra := range d.before[kind] {
			archive = extra.appendTo(archive)
		}
		f := d.edited(frame{kind: kind, table: table(int64(len(archive))), payload: payload})
		if d.sealing != nil && (kind < footerFrame || kind == baseFrame) {
			f = d.edited(d.sealing.frame(f, len(archive)))
		}
		if d.share > 0 && kind == footerFrame {
			for _, parity := range d.tail(archive, f.table) {
				archive = parity.appendTo(archive)
			}
		}
		start := len(archive)
		archive = f.appendTo(archive)
		return uint64(start), uint64(len(archive) - start)
	}

	addKeys := func() (offset, length uint64) {
		if d.sealing == nil {
			return 0, 0
		}
		return add(keysFrame, nil, func(offset int64) []byte { return d.sealing.keys(d.header, int(offset)) })
	}

	addKeys()
	if d.reference != nil {
		add(baseFrame, nil, func(int64) []byte { return d.reference })
	}
	var entries, total uint64
	for _, records := range d.segments {
		var payload []byte
		for _, r := range records {
			payload, total = append(payload, r.coded...), min(total+r.size, math.MaxInt64)
			entries += uint64(flagBit(r.kind != kindContinuation, 1))
		}
		_, length := add(segmentFrame, payload, func(offset int64) []byte {
			for i, r := range records {
				r.home = place{offset, 0, int64(i)}
			}
			return d.table(segmentFrame, records)
		})
		for _, r := range records {
			r.home.length = int64(length)
		}
	}
	keysOffset, keysLength := addKeys()
	var rows []byte
	inFooter := little.AppendUint64(little.AppendUint64(nil, entries), total)
	if d.sealing != nil {
		rows, inFooter = inFooter, little.AppendUint64(little.AppendUint64(nil, keysOffset), keysLength)
	}
	rows = append(rows, d.pageTableStart...)
	for page := range slices.Chunk(d.index(), d.pageSize) {
		offset, length := add(pageFrame, nil, func(int64) []byte { return d.table(pageFrame, page) })
		rows = slices.Concat(rows, varint(offset, length), counted(page[0].name), varint(page[0].start))
	}
	offset, length := add(pageTableFrame, nil, func(int64) []byte { return rows })
	add(footerFrame, nil, func(int64) []byte {
		table := little.AppendUint32(little.AppendUint64(nil, offset), uint32(length))
		table = append(table, inFooter...)
		return append(d.footer.appendTo(table), magic...)
	})
	if d.editArchive != nil {
		return d.editArchive(archive)
	}
	return archive
}

func (d *draft) edited(f frame) frame {
	if edit := d.editFrame[f.kind]; edit != nil {
		edit(&f)
	}
	return f
}

func compareNames(a, b string) int {
	return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
}

// index returns copies of the records, so that an edit leaves the segments' alone.
func (d *draft) index() (index []*record) {
	for _, r := range slices.Concat(d.segments...) {
		index = append(index, new(*r))
	}
	slices.SortStableFunc(index, func(a, b *record) int {
		return cmp.Or(compareNames(a.name, b.name), cmp.Compare(a.start, b.start))
	})
	if d.editIndex != nil {
		return d.editIndex(index)
	}
	return index
}

func (d *draft) table(kind byte, records []*record) []byte {
	c, weight := writeColumns(records, kind == pageFrame)
	if edit := d.editColumns[kind]; edit != nil {
		edit(&c)
	}
	table := varint(uint64(len(records)))
	for _, column := range c {
		packed := column
		if d.packColumns {
			packed = shrink(column)
		}
		table = slices.Concat(table, varint(uint64(len(column))), counted(packed))
	}
	if d.noPadding {
		return table
	}
	return append(table, make([]byte, max(0, (weight+63)/64-len(table)))...)
}
