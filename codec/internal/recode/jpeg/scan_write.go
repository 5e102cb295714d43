package jpeg

import (
	"bytes"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/recode/jpeg/markers"
)

// scanWriter codes the coefficients of one scan as the JPEG had them.
type scanWriter struct {
	*markers.Scan
	quirks
	parts []partWriter
	out   []byte // finished bytes, with stuffing and restart markers

	raw       []byte // bits that are not yet stuffed
	w         bitWriter
	intervals int  // how many have ended
	failed    bool // a symbol had no code

	// Of a progressive AC scan.
	block        uint32 // the number of the next
	breaksPassed int
	eobRun       int // blocks whose EOB is not yet written
	longestRun   int
	waiting      []uint64 // their correction bits, each group below a leading 1
}

type partWriter struct {
	dc, ac encodeTable
	lastDC int32
}

// rawBytes is how many bytes collect before they are stuffed. A block starts
// below that, and an EOB run ends below it, so raw needs 2*blockSlack more.
const rawBytes = 4096

// reset starts a scan, whose quirks are set already.
func (w *scanWriter) reset(s *markers.Scan) {
	*w = scanWriter{
		Scan:    s,
		quirks:  w.quirks,
		parts:   resized(w.parts, len(s.Parts)),
		out:     w.out[:0],
		raw:     resized(w.raw, rawBytes+2*blockSlack),
		waiting: w.waiting[:0],
	}
	for i, part := range s.Parts {
		w.parts[i].lastDC = 0
		if part.DC != nil {
			w.parts[i].dc.set(part.DC)
		}
		if part.AC != nil {
			w.parts[i].ac.set(part.AC)
			w.longestRun = longestEOBRun(part.AC)
		}
	}
}

// drain moves the whole bytes from raw to out.
func (w *scanWriter) drain() {
	rest := w.raw[:w.w.bit/8]
	w.w.bit &= 7
	for {
		i := bytes.IndexByte(rest, 0xFF)
		if i < 0 {
			w.out = append(w.out, rest...)
			return
		}
		w.out = append(append(w.out, rest[:i+1]...), 0)
		rest = rest[i+1:]
	}
}

func (w *scanWriter) makeRoom() {
	if w.w.bit >= 8*rawBytes {
		w.drain()
	}
}

// finish ends a restart interval, or the scan.
func (w *scanWriter) finish() {
	w.endRun()
	padding := uint8(0xFF)
	if len(w.padding) > 0 {
		padding = w.padding[min(w.intervals, len(w.padding)-1)]
	}
	w.w = w.w.putLong(w.raw, uint64(padding), -w.w.bit&7)
	w.drain()
}

func (w *scanWriter) restart() {
	w.finish()
	w.out = append(w.out, 0xFF, markers.RST0+byte(w.intervals%8))
	w.intervals++
	for i := range w.parts {
		w.parts[i].lastDC = 0
	}
}

// put writes a code, and then v in width bits.
func (w *scanWriter) put(code codeword, v uint64, width uint) {
	if code == 0 {
		w.failed = true
	}
	w.w = w.w.put(w.raw, code.bits()<<(width&63)|v, code.length()+width)
}

// split returns the size of a value, and the bits that follow its symbol.
func split(v int32) (size uint, extra uint64) {
	size = uint(bits.Len32(uint32(abs(v))))
	return size, uint64(v+v>>31) & lowBits(size)
}

func (w *scanWriter) code(part int, blocks []block) bool {
	p := &w.parts[part]
	if w.First > 0 {
		w.writeBands(&p.ac, blocks)
		return !w.failed
	}
	for i := range blocks {
		b := &blocks[i]
		w.makeRoom()
		dc := int32(b.values[0]) >> (w.Shift & 15)
		if w.Refines {
			w.w = w.w.put(w.raw, uint64(dc&1), 1)
			continue
		}
		size, extra := split(dc - p.lastDC)
		p.lastDC = dc
		w.put(p.dc[size], extra, size)
		if w.Last > 0 {
			w.writeBand(&p.ac, b, b.nonzero, 1)
			if b.nonzero>>63 == 0 {
				w.put(p.ac[0], 0, 0)
			}
		}
	}
	return !w.failed
}

// writeBand writes the coefficients in sent, none of which is before next.
func (w *scanWriter) writeBand(t *encodeTable, b *block, sent uint64, next uint) {
	out, raw, shift := w.w, w.raw, w.Shift&15
	for ; sent != 0; sent &= sent - 1 {
		k := uint(bits.TrailingZeros64(sent))
		run := k - next
		next = k + 1
		for ; run > 15; run -= 16 {
			w.w = out
			w.put(t[sixteenZeros], 0, 0)
			out = w.w
		}
		v := int32(b.values[k&63])
		magnitude := uint32(abs(v)) >> shift
		size := uint(bits.Len32(magnitude | 1))
		code := t[uint8(run<<4|size)]
		if code == 0 {
			w.failed = true
		}
		extra := uint64(magnitude^uint32(v>>31)) & lowBits(size)
		out = out.put(raw, code.bits()<<size|extra, code.length()+size)
	}
	w.w = out
}
