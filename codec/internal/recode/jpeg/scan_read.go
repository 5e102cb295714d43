package jpeg

import (
	"bytes"

	"github.com/huffar/huffar/codec/internal/recode/jpeg/markers"
)

// scanReader decodes the coefficients of one scan. It checks only what keeps it
// within its arrays: whatever else is odd about a scan shows when the JPEG is
// restored and compared.
type scanReader struct {
	*markers.Scan
	quirks
	data  []byte // without stuffing and restart markers, and followed by 2*blockSlack or more
	size  uint   // of the scan in data, in bits
	bit   uint
	parts []partReader

	anyZeroPadding, anyOnePadding bool

	// Of a progressive AC scan.
	block      uint32 // the number of the next
	eobRun     int    // how many more blocks the current run ends
	longestRun int
	runIsOpen  bool // the last block ended a run that could have been longer
}

// The most bits that the magnitudes of a DC difference and an AC coefficient have.
const (
	maxDCSize = 12
	maxACSize = 10
)

type partReader struct {
	dc, ac decodeTable
	lastDC int32
}

// appendUnstuffed appends the bytes that coded data stands for.
func appendUnstuffed(dst, coded []byte) []byte {
	for {
		i := bytes.IndexByte(coded, 0xFF)
		if i < 0 || i+1 == len(coded) {
			return append(dst, coded...)
		}
		dst = append(dst, coded[:i+1]...)
		switch next := coded[i+1]; {
		case markers.IsRestart(next):
			dst, coded = dst[:len(dst)-1], coded[i+2:]
		case next == 0:
			coded = coded[i+2:]
		default:
			coded = coded[i+1:]
		}
	}
}

func (r *scanReader) reset(s *markers.Scan, data []byte, size int) {
	*r = scanReader{
		Scan:   s,
		quirks: quirks{r.padding[:0], r.breaks[:0]},
		data:   data,
		size:   8 * uint(size),
		parts:  resized(r.parts, len(s.Parts)),
	}
	for i, part := range s.Parts {
		r.parts[i].lastDC = 0
		if part.DC != nil {
			r.parts[i].dc.set(part.DC, maxDCSize)
		}
		if part.AC != nil {
			r.parts[i].ac.set(part.AC, maxACSize-int(s.Shift))
			r.longestRun = longestEOBRun(part.AC)
		}
	}
}

func (r *scanReader) restart() {
	width := -r.bit & 7
	padding := top(peek(r.data, r.bit), width)
	r.bit += width
	r.padding = append(r.padding, uint8(padding))
	r.anyOnePadding = r.anyOnePadding || padding != 0
	r.anyZeroPadding = r.anyZeroPadding || padding != lowBits(width)
	r.eobRun, r.runIsOpen = 0, false
	for i := range r.parts {
		r.parts[i].lastDC = 0
	}
}

// finish ends the scan, which src holds. It returns the offset of the bytes that
// follow the last block's, which are kept with the markers.
func (r *scanReader) finish(src []byte) (tail int) {
	r.restart()
	switch {
	case !r.anyZeroPadding:
		r.padding = r.padding[:0]
	case !r.anyOnePadding:
		r.padding = r.padding[:1]
	}
	tail = r.End
	for unread := (r.size - r.bit) / 8; tail > r.Start; {
		marked := tail-r.Start >= 2 && src[tail-2] == 0xFF
		switch {
		case marked && markers.IsRestart(src[tail-1]):
			tail -= 2
		case unread == 0:
			return tail
		case marked && src[tail-1] == 0:
			tail -= 2
			unread--
		default:
			tail--
			unread--
		}
	}
	return tail
}

func (r *scanReader) code(part int, blocks []block) bool {
	p := &r.parts[part]
	if r.First > 0 {
		return r.readBands(&p.ac, blocks)
	}
	for i := range blocks {
		b := &blocks[i]
		word := peek(r.data, r.bit)
		if r.Refines {
			b.values[0] |= int16(word>>63) << (r.Shift & 15)
			r.bit++
		} else {
			d := p.dc.decode(word)
			p.lastDC += extend(word<<d.length(), d.size())
			b.values[0] = int16(p.lastDC << (r.Shift & 15))
			r.bit += d.length() + d.size()
		}
		if r.Last > 0 {
			r.readBand(&p.ac, b, 1)
		}
		if r.bit > r.size {
			return false
		}
	}
	return true
}

// extend returns the signed value in the first size bits of word.
func extend(word uint64, size uint) int32 {
	negative := ^(int64(word) >> 63)
	return int32(top(word^uint64(negative), size)^uint64(negative)) - int32(negative)
}

// readBand reads the AC coefficients from k on. It returns the symbol that ended
// the band early, or noEOB.
func (r *scanReader) readBand(t *decodeTable, b *block, k uint) decoded {
	in, bit := (*blockBits)(r.data[r.bit/8:]), r.bit%8
	eob := noEOB
	for ; k <= r.Last; k++ {
		word := in.peek(bit)
		d := t.decode(word)
		bit += d.length() + d.size()
		k += d.run()
		if d.size() > 0 {
			b.set(uint8(k), extend(word<<d.length(), d.size())<<(r.Shift&15))
		} else if d.run() < 15 {
			eob = d
			break
		}
	}
	r.bit = r.bit&^7 + bit
	b.nonzero &^= 1 // a run may have wrapped round
	return eob
}

const noEOB decoded = 0xFFFF
