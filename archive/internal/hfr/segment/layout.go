package segment

import (
	"hash/maphash"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Layout is what decoding needs of a segment's table, in a tenth of the records' memory. It is immutable.
type Layout struct {
	Span   format.Span
	Method codec.Method
	slots  []slot // one for each record, and one that marks the end

	recoded map[int]int // by ordinal: the size of a piece of which the decoded data has the form
	size    int         // of the own pieces' content

	// These are nil unless it is from ParseLayout.
	reader *frame.PayloadReader
	solid  *Solidity
}

// slot describes a record's own piece, which ends where the next slot's starts. It is empty if there is none.
type slot struct {
	start, packedStart uint32 // in the decoded data, and in the payload
	crc                uint32
	digest             uint32 // of the record, to compare the index's copy with
}

// NewLayout returns the Layout of a segment's valid table.
func NewLayout(records []format.Record) *Layout {
	l := &Layout{Span: records[0].Home.Span(), slots: make([]slot, len(records)+1)}
	for i := range records {
		own, next := &l.slots[i], &l.slots[i+1]
		*next = *own
		if r := &records[i]; r.Data == format.Own {
			l.Method = codec.Method(r.Method)
			own.crc = r.CRC
			own.digest = digest(r)
			next.start += uint32(r.DecodedSize())
			next.packedStart += r.Packed
			l.size += int(r.Size)
			if r.Expanded > 0 {
				l.noteRecoded(i, int(r.Size))
			}
		}
	}
	return l
}

func (l *Layout) noteRecoded(ordinal, size int) {
	if l.recoded == nil {
		l.recoded = map[int]int{}
	}
	l.recoded[ordinal] = size
}

var seed = maphash.MakeSeed()

// digest covers the fields of an own record that a slot does not hold.
func digest(r *format.Record) uint32 {
	type fields struct {
		start, seconds int64
		nanos          uint32
		mode           uint16
		kind           format.Kind
		more           bool
	}
	sum := maphash.String(seed, r.Name) + maphash.Comparable(seed, fields{r.Start, r.Seconds, r.Nanos, r.Mode, r.Kind, r.More})
	if r.Extra != nil {
		sum += maphash.String(seed, r.Extra.Fields)
	}
	return uint32(sum)
}

// Len returns the number of records.
func (l *Layout) Len() int { return len(l.slots) - 1 }

// Size returns the length of the own pieces' content.
func (l *Layout) Size() int { return l.size }

// DecodedSize returns the length of the decoded data, which has the forms of recoded pieces.
func (l *Layout) DecodedSize() int { return int(l.slots[l.Len()].start) }

// IsRecoded reports whether any piece is.
func (l *Layout) IsRecoded() bool { return l.recoded != nil }

// Packed returns the length of the payload.
func (l *Layout) Packed() int { return int(l.slots[l.Len()].packedStart) }

// Memory returns about how many bytes the Layout takes.
func (l *Layout) Memory() int { return 16*len(l.slots) + 32*len(l.recoded) + 400 }

// piece returns the lengths of a record's own piece, which are 0 if it has none.
func (l *Layout) piece(ordinal int) codec.Piece {
	own, next := &l.slots[ordinal], &l.slots[ordinal+1]
	return codec.Piece{Size: int(next.start - own.start), Packed: int(next.packedStart - own.packedStart)}
}

// pieces returns the own pieces of the records from first up to end.
func (l *Layout) pieces(first, end int) []codec.Piece {
	pieces := make([]codec.Piece, 0, end-first)
	for ordinal := first; ordinal < end; ordinal++ {
		if p := l.piece(ordinal); p.Size > 0 {
			pieces = append(pieces, p)
		}
	}
	return pieces
}

// owner returns the ordinal of the record that owns r's piece. r may come from the
// index, and is checked against the segment.
func (l *Layout) owner(r *format.Record) (ordinal int, fault error) {
	place := r.Stored()
	ordinal = int(place.Ordinal)
	var owner format.Record
	if ordinal < l.Len() && l.piece(ordinal).Size > 0 && place.Span() == l.Span {
		p := l.piece(ordinal)
		owner = format.Record{Data: format.Own, Home: place, Size: int64(p.Size), Packed: uint32(p.Packed), CRC: l.slots[ordinal].crc, Method: uint8(l.Method)}
		if size, isRecoded := l.recoded[ordinal]; isRecoded {
			owner.Size = int64(size)
			owner.Expanded = uint32(p.Size)
		}
	}
	if r.Data == format.Copy {
		fault = format.CheckCopy(r, &owner)
	} else if r.Size != owner.Size || r.Packed != owner.Packed || r.Expanded != owner.Expanded || r.CRC != owner.CRC || r.Method != owner.Method || digest(r) != l.slots[ordinal].digest {
		fault = index.Mismatch(r)
	}
	return ordinal, job.ErrorAt(l.Span.Offset, fault)
}
