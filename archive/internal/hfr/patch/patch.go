// Package patch codes a piece of a file as copies from an old file and new bytes, as
// spec/increments.md defines. It does no I/O, and leaves compression to the container.
package patch

import (
	"encoding/binary"
	"fmt"
	"sort"

	"github.com/huffar/huffar/format"
)

// Copy is one instruction: Length bytes at Start in the new file come from From in the old.
type Copy struct{ Start, From, Length int64 }

// A copy of at least this length becomes the main one, which later copies can be placed by.
const mainLength = 64

// anchors are the two earlier copies that the position of the next is coded against.
type anchors struct{ latest, main Copy }

func newAnchors(pieceStart int64) anchors {
	c := Copy{Start: pieceStart, From: pieceStart}
	return anchors{c, c}
}

// predictions returns the four old positions that a copy to start may be coded against:
// for each anchor, that after a replacement of equal length, and that after an insertion.
func (a *anchors) predictions(start int64) [4]int64 {
	return [4]int64{
		a.main.From + start - a.main.Start, a.main.From + a.main.Length,
		a.latest.From + start - a.latest.Start, a.latest.From + a.latest.Length,
	}
}

func (a *anchors) update(c Copy) {
	a.latest = c
	if c.Length >= mainLength {
		a.main = c
	}
}

// appendPiece appends the coded form of data, which lies at start in the new file.
func appendPiece(dst, data []byte, start int64, copies []Copy) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(copies)))
	a, end := newAnchors(start), start
	for _, c := range copies {
		place := ^uint64(0)
		for i, predicted := range a.predictions(c.Start) {
			step := c.From - predicted
			place = min(place, uint64(step<<1^step>>63)<<2|uint64(i))
		}
		dst = binary.AppendUvarint(dst, uint64(c.Start-end))
		dst = binary.AppendUvarint(dst, uint64(c.Length))
		dst = binary.AppendUvarint(dst, place)
		a.update(c)
		end = c.Start + c.Length
	}
	end = start
	for _, c := range copies {
		dst = append(dst, data[end-start:c.Start-start]...)
		end = c.Start + c.Length
	}
	return append(dst, data[end-start:]...)
}

// Piece is a parsed piece of a patch.
type Piece struct {
	Copies   []Copy  // in the order of Start
	literals []byte  // the bytes between the copies, end to end
	before   []int32 // for each copy, how many of the literals come before it
	start    int64
}

var errMalformed = fmt.Errorf("%w: a patch is malformed, or copies from outside its source (rule I9)", format.ErrDamaged)

// Parse reads the coded form of size bytes at start in the new file. The Piece then refers to coded.
func (p *Piece) Parse(coded []byte, start, size, sourceSize int64) error {
	bad := false
	varint := func() uint64 {
		v, n := binary.Uvarint(coded)
		bad = bad || n <= 0 || n > 1 && coded[n-1] == 0
		coded = coded[max(n, 0):]
		return v
	}
	*p = Piece{Copies: p.Copies[:0], before: p.before[:0], start: start}
	a, end, literals := newAnchors(start), start, int64(0)
	for count := varint(); count > 0 && !bad; count-- {
		gap, length, place := varint(), varint(), varint()
		if left := uint64(start + size - end); gap > left || length < format.MinPatchCopy || length > left-gap {
			return errMalformed
		}
		c := Copy{Start: end + int64(gap), Length: int64(length)}
		// A sum that overflows is negative, and so is refused.
		c.From = a.predictions(c.Start)[place&3] + (int64(place>>3) ^ -int64(place>>2&1))
		if c.From < 0 || c.From > sourceSize-c.Length {
			return errMalformed
		}
		literals += int64(gap)
		p.Copies = append(p.Copies, c)
		p.before = append(p.before, int32(literals))
		a.update(c)
		end = c.Start + c.Length
	}
	if bad || int64(len(coded)) != literals+start+size-end {
		return errMalformed
	}
	p.literals = coded
	return nil
}

// Fill writes the piece's new bytes that fall into dst, which stands for the new file from
// offset on and lies within the piece. It gives fromSource each part that is a copy.
func (p *Piece) Fill(dst []byte, offset int64, fromSource func(part []byte, from int64)) {
	i := sort.Search(len(p.Copies), func(i int) bool { return p.Copies[i].Start+p.Copies[i].Length > offset })
	for ; len(dst) > 0; i++ {
		gapStart, literal := p.start, int64(0)
		if i > 0 {
			gapStart = p.Copies[i-1].Start + p.Copies[i-1].Length
			literal = int64(p.before[i-1])
		}
		if i == len(p.Copies) {
			copy(dst, p.literals[literal+offset-gapStart:])
			return
		}
		c := p.Copies[i]
		if offset < c.Start {
			n := copy(dst, p.literals[literal+offset-gapStart:p.before[i]])
			dst = dst[n:]
			offset += int64(n)
		}
		if n := min(int64(len(dst)), c.Start+c.Length-offset); n > 0 {
			fromSource(dst[:n], c.From+offset-c.Start)
			dst = dst[n:]
			offset += n
		}
	}
}
