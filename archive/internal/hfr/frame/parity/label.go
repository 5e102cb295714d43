package parity

import (
	"encoding/binary"

	"github.com/huffar/huffar/format"
)

// The kinds of parity frame.
const (
	shardFrame format.FrameKind = 128 + iota
	sumsFrame
	spareFooterFrame
)

// IsFrame reports whether frames of this kind hold parity, in an archive that has some.
func IsFrame(kind format.FrameKind) bool { return kind >= shardFrame && kind <= spareFooterFrame }

const (
	labelSize       = 4 + 8 + 8 + 1 + 1 + 2
	sumSize         = 4
	sumsPerFrame    = sectorSize / sumSize
	footerTableSize = format.FooterSize - format.HeadSize

	maxFrameSize = format.HeadSize + labelSize + sectorSize
)

var le = binary.LittleEndian

// window is the archive's bytes from start, a sector's first, up to end.
type window struct{ start, end int64 }

// sectors returns the number of the window's first sector, and of the one after its last.
func (w window) sectors() (first, limit int64) { return w.start / sectorSize, sectorsIn(w.end) }

// label is the table of a parity frame.
type label struct {
	identity uint32 // tells an archive's frames from those of one stored inside it
	window
	columnBits  int
	row, column int // of a shard
}

func (l label) append(dst []byte) []byte {
	dst = le.AppendUint32(dst, l.identity)
	dst = le.AppendUint64(le.AppendUint64(dst, uint64(l.start)), uint64(l.end))
	return le.AppendUint16(append(dst, byte(l.columnBits), byte(l.row)), uint16(l.column))
}

// parseLabel reads a parity frame's table, and tests that it fits the frame.
func parseLabel(head format.Head, table []byte) (l label, ok bool) {
	if len(table) != labelSize {
		return l, false
	}
	l = label{
		identity:   le.Uint32(table),
		window:     window{int64(le.Uint64(table[4:])), int64(le.Uint64(table[12:]))},
		columnBits: int(table[20]), row: int(table[21]), column: int(le.Uint16(table[22:])),
	}
	if l.start < 0 || l.start%sectorSize != 0 || l.end < l.start || l.end > head.Offset || l.columnBits > maxColumnBits {
		return l, false
	}
	switch first, limit := l.sectors(); head.Kind {
	case shardFrame:
		return l, head.PayloadLength == sectorSize && l.row < maxRows && l.column < 1<<l.columnBits
	case sumsFrame:
		return l, int64(head.PayloadLength) == (limit-first)*sumSize
	default:
		return l, head.PayloadLength == footerTableSize && l.end >= int64(format.HeaderSize)
	}
}
