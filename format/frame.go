package format

import (
	"fmt"
	"hash/crc32"
)

// Marker opens every frame, so that a reader can search for the next one.
const Marker = "\xb7HFS"

// HeadSize is the length of a frame's head.
const HeadSize = len(Marker) + 1 + 8 + 4 + 4 + 3*crc32.Size

const maxFrame = HeadSize + maxSealedTable + maxSealedPayload

// FrameKind says what a frame holds.
type FrameKind uint8

// The frames of format 1, in the order in which they occur.
const (
	SegmentFrame FrameKind = iota + 1
	PageFrame
	PageTableFrame
	FooterFrame
)

// The frames of a sealed archive. KeysFrame plus the kind of a segment, page or
// page table is the kind that stands for it.
const (
	KeysFrame FrameKind = iota + 16
	SealedSegmentFrame
	SealedPageFrame
	SealedPageTableFrame
)

// Sealed reports whether the frame's table and payload are encrypted.
func (k FrameKind) Sealed() bool {
	return k >= SealedSegmentFrame && k <= SealedPageTableFrame || k == SealedBaseFrame
}

func (k FrameKind) known() bool {
	return k >= SegmentFrame && k <= FooterFrame || k == BaseFrame || k == KeysFrame || k.Sealed() || k.Skippable()
}

func (k FrameKind) hasPayload() bool {
	return k == SegmentFrame || k == SealedSegmentFrame || k.Skippable()
}

// Skippable reports whether a reader passes over the frame without knowing it.
func (k FrameKind) Skippable() bool { return k >= 0x80 }

// Span is where a frame lies in the archive.
type Span struct{ Offset, Length int64 }

// Within reports whether a frame can lie at s, after the header and before limit.
func (s Span) Within(limit int64) bool {
	return s.Offset >= int64(HeaderSize) && s.Offset <= limit &&
		s.Length >= int64(HeadSize) && s.Length <= min(int64(maxFrame), limit-s.Offset)
}

// Head is the fixed start of a frame. The table follows it, then the payload.
type Head struct {
	Kind                       FrameKind
	Offset                     int64
	TableLength, PayloadLength int

	tableCRC, payloadCRC uint32
}

// AppendFrame appends the head and table of a frame that will lie at offset.
// The caller writes the payload after them.
func AppendFrame(dst []byte, kind FrameKind, offset int64, table, payload []byte) []byte {
	return Head{Kind: kind, PayloadLength: len(payload), payloadCRC: crc32.ChecksumIEEE(payload)}.AppendMoved(dst, offset, table)
}

// AppendMoved is [AppendFrame] for a frame with the kind and the payload of h. The
// payload keeps its checksum, which therefore also covers the copying.
func (h Head) AppendMoved(dst []byte, offset int64, table []byte) []byte {
	start := len(dst)
	dst = append(append(dst, Marker...), byte(h.Kind))
	dst = le.AppendUint64(dst, uint64(offset))
	dst = le.AppendUint32(dst, uint32(len(table)))
	dst = le.AppendUint32(dst, uint32(h.PayloadLength))
	dst = le.AppendUint32(dst, crc32.ChecksumIEEE(table))
	dst = le.AppendUint32(dst, h.payloadCRC)
	return append(appendChecksum(dst, start), table...)
}

// ParseHead reads the head at the start of b, which was found at offset.
func ParseHead(b []byte, offset int64) (Head, error) {
	if len(b) < HeadSize {
		return Head{}, broken(ErrTruncated, 2, "it ends before the footer")
	}
	if string(b[:len(Marker)]) != Marker || !checksumHolds(b[:HeadSize]) {
		return Head{}, damaged(7, "a frame's head fails its checksum")
	}
	kind, own := FrameKind(b[4]), le.Uint64(b[5:])
	table, payload := le.Uint32(b[13:]), le.Uint32(b[17:])
	maxTable, maxPayload := uint32(MaxTable), uint32(MaxSegment)
	if kind.Sealed() {
		maxTable, maxPayload = maxSealedTable, maxSealedPayload
	}
	switch {
	case own != uint64(offset):
		return Head{}, damaged(8, "the frame here belongs at offset %d", own)
	case !kind.known():
		return Head{}, broken(ErrNewerFormat, 9, "a frame has the unknown kind %d", kind)
	case table > maxTable || payload > maxPayload:
		return Head{}, broken(ErrLimit, 10, "a frame has a table of %d bytes and a payload of %d; the most is %d and %d",
			table, payload, maxTable, maxPayload)
	case (payload != 0 || le.Uint32(b[25:]) != 0) && !kind.hasPayload():
		return Head{}, damaged(11, "a frame of the index has a payload")
	}
	h := Head{kind, offset, int(table), int(payload), le.Uint32(b[21:]), le.Uint32(b[25:])}
	if _, _, ok := h.plainLengths(); !ok {
		return Head{}, fmt.Errorf("%w: a sealed frame has a length that sealing never gives (rule S3)", ErrDamaged)
	}
	return h, nil
}

// Span returns where the whole frame lies.
func (h Head) Span() Span {
	return Span{h.Offset, int64(HeadSize + h.TableLength + h.PayloadLength)}
}

// CheckTable tests the frame's table against its checksum.
func (h Head) CheckTable(table []byte) error {
	return checkPart("table", table, h.TableLength, h.tableCRC)
}

// CheckPayload tests the frame's payload against its checksum.
func (h Head) CheckPayload(payload []byte) error {
	return checkPart("packed data", payload, h.PayloadLength, h.payloadCRC)
}

func checkPart(part string, b []byte, length int, crc uint32) error {
	if len(b) < length {
		return broken(ErrTruncated, 2, "it ends inside a frame's %s", part)
	}
	if crc32.ChecksumIEEE(b) != crc {
		return damaged(12, "a frame's %s fails its checksum", part)
	}
	return nil
}
