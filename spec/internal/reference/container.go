package reference

import (
	"bytes"
	"errors"
	"hash/crc32"
	"strings"
)

const (
	magic        = "\x89HFR\r\n\x1a\n"
	marker       = "\xb7HFS"
	headerLength = 22
	headLength   = 33
	maxTable     = 1 << 25
	maxPayload   = 1 << 26
	maxPiece     = 1 << 26
)

const (
	segmentFrame = 1 + iota
	pageFrame
	pageTableFrame
	footerFrame
	firstSkippable = 128
)

// The required features.
const (
	sealedFeature = 1 << iota
	slicedFeature
)

// A version is the ten bytes of the header that follow the magic.
type version struct{ number, required, optional uint64 }

func (v version) sliced() bool { return v.required&slicedFeature != 0 }

type frame struct {
	archive        version // from the header
	kind           byte
	offset, length uint64
	table, payload []byte
}

// Read checks every rule, and returns an archive's entries in the order of its segments.
func Read(archive []byte) ([]Entry, error) {
	header, err := readHeader(archive)
	if err != nil {
		return nil, err
	}
	frames, err := readFrames(archive, header)
	if err != nil {
		return nil, err
	}
	var records []record
	contents := map[place][]byte{}
	for _, segment := range frames[segmentFrame] {
		more, err := readSegment(segment, contents)
		if err != nil {
			return nil, err
		}
		records = append(records, more...)
	}
	entries, err := readEntries(records, contents)
	if err != nil {
		return nil, err
	}
	pageTable := frames[pageTableFrame][0]
	if err := checkIndex(frames[pageFrame], pageTable, records); err != nil {
		return nil, err
	}
	if err := checkTotals(frames[footerFrame][0], pageTable, entries); err != nil {
		return nil, err
	}
	return entries, nil
}

func readHeader(archive []byte) (version, error) {
	if !strings.HasPrefix(magic, string(archive[:min(len(archive), len(magic))])) {
		return version{}, broken("C1", "no magic")
	}
	if len(archive) < headerLength {
		return version{}, broken("C2", "the archive ends in its header")
	}
	if !endsWithCRC(archive[:headerLength]) {
		return version{}, broken("C3", "wrong CRC of the header")
	}
	return readVersion(archive[len(magic):])
}

func endsWithCRC(b []byte) bool {
	in := cursor{rest: b}
	covered := in.take(uint64(len(b) - 4))
	return crc32.ChecksumIEEE(covered) == in.u32()
}

func readVersion(b []byte) (version, error) {
	in := cursor{rest: b}
	v := version{in.unsigned(2), in.unsigned(4), in.unsigned(4)}
	switch {
	case v.number == 0:
		return v, broken("C4", "version 0")
	case v.number > 1:
		return v, broken("C5", "version %d", v.number)
	case v.required&^slicedFeature != 0:
		return v, broken("C6", "required features %#x", v.required)
	}
	return v, nil
}

// readFrames returns the frames by kind, with exactly one page table and one footer.
func readFrames(archive []byte, header version) (map[byte][]frame, error) {
	frames := map[byte][]frame{}
	offset, last := uint64(headerLength), byte(segmentFrame)
	for last != footerFrame {
		f, err := readFrame(archive, offset)
		if err != nil {
			return nil, err
		}
		f.archive, offset = header, offset+f.length
		if f.kind >= firstSkippable {
			continue
		}
		if f.kind < last || (f.kind == footerFrame) != (last == pageTableFrame) {
			return nil, broken("C15", "a frame of kind %d at %d is out of order", f.kind, f.offset)
		}
		frames[f.kind], last = append(frames[f.kind], f), f.kind
	}
	footer := frames[footerFrame][0].table
	if len(footer) != 46 || !bytes.HasSuffix(footer, []byte(magic)) {
		return nil, broken("C14", "the footer has the wrong length or no magic")
	}
	if _, err := readVersion(footer[28:]); err != nil {
		return nil, err
	}
	if offset < uint64(len(archive)) {
		_, err := readFrame(archive, offset)
		if v, ok := errors.AsType[*Violation](err); ok && v.Rule == "C9" {
			return nil, err
		}
		return nil, broken("C16", "bytes follow the footer")
	}
	return frames, nil
}

func readFrame(archive []byte, offset uint64) (frame, error) {
	in := cursor{rest: archive[offset:]}
	head := in.take(headLength)
	if in.failed {
		return frame{}, broken("C2", "no whole head at %d", offset)
	}
	if !bytes.HasPrefix(head, []byte(marker)) || !endsWithCRC(head) {
		return frame{}, broken("C7", "wrong marker or CRC in the head at %d", offset)
	}
	fields := cursor{rest: head[len(marker):]}
	f := frame{kind: fields.u8(), offset: fields.unsigned(8)}
	tableLength, payloadLength := fields.unsigned(4), fields.unsigned(4)
	tableCRC, payloadCRC := fields.u32(), fields.u32()
	f.length = headLength + tableLength + payloadLength
	f.table, f.payload = in.take(tableLength), in.take(payloadLength)
	switch {
	case f.offset != offset:
		return f, broken("C8", "the head at %d says that it is at %d", offset, f.offset)
	case f.kind == 0 || f.kind > footerFrame && f.kind < firstSkippable:
		return f, broken("C9", "a frame of kind %d at %d", f.kind, offset)
	case tableLength > maxTable || payloadLength > maxPayload:
		return f, broken("C10", "the frame at %d is too long", offset)
	case f.kind >= pageFrame && f.kind <= footerFrame && (payloadLength != 0 || payloadCRC != 0):
		return f, broken("C11", "the frame at %d has a payload", offset)
	case in.failed:
		return f, broken("C2", "the archive ends in the frame at %d", offset)
	case crc32.ChecksumIEEE(f.table) != tableCRC || crc32.ChecksumIEEE(f.payload) != payloadCRC:
		return f, broken("C12", "wrong CRC of the table or payload at %d", offset)
	}
	return f, nil
}

// readSegment returns a segment's records, and adds its own pieces to contents under their homes.
func readSegment(segment frame, contents map[place][]byte) ([]record, error) {
	records, err := readTable(segment)
	if err != nil {
		return nil, err
	}
	var own []record
	var size, packed uint64
	for _, r := range records {
		if r.data != ownPiece {
			continue
		}
		own, size, packed = append(own, r), size+r.size, packed+r.packed
		if r.method != own[0].method {
			return nil, broken("C37", "two methods in the segment at %d", segment.offset)
		}
	}
	if size > maxPiece {
		return nil, broken("C35", "the segment at %d holds %d bytes", segment.offset, size)
	}
	if packed != uint64(len(segment.payload)) {
		return nil, broken("C38", "the pieces of the segment at %d do not fill its payload", segment.offset)
	}
	payload := cursor{rest: segment.payload}
	var decoder Decoder
	for _, r := range own {
		content, err := decoder.Decode(r.method, payload.take(r.packed), int(r.size))
		if err != nil {
			return nil, err
		}
		if crc32.ChecksumIEEE(content) != r.crc {
			return nil, broken("C13", "wrong CRC of a piece of %q", r.name)
		}
		contents[r.home] = content
	}
	return records, nil
}
