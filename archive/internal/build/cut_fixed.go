package build

import (
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// fixedCutter cuts at multiples of the segment size, and a piece that does not
// fit the current segment starts the next. So a small file is always in one
// segment, and equal files have equal pieces wherever they come.
type fixedCutter struct {
	fileRecords
	owns    bool          // the file has a piece of its own, and so no later copies (rule C41)
	pending int           // bytes of the next piece that have been read; they lie just past the batch's data
	read    entry.Stretch // for preparing those
}

func (c *fixedCutter) StretchSize() int { return c.w.out.segmentSize }

// Prepare makes the whole stretch one chunk.
func (c *fixedCutter) Prepare(s *entry.Stretch) {
	s.Zero, s.Chunks = entry.IsZero(s.Data), s.Chunks[:0]
	if h := c.w.hasher; h != nil && (!s.Zero || len(s.Data) < minHole) {
		s.Chunks = h.appendChunk(s.Chunks, s.Data, len(s.Data))
	}
}

func (c *fixedCutter) begin(first format.Record) { c.next, c.owns, c.pending = first, false, 0 }

func (c *fixedCutter) addStretch(s *entry.Stretch) {
	if len(s.Data) == 0 {
		return
	}
	c.continues()
	if !c.w.fits(len(s.Data)) {
		c.w.nextSegment(0)
	}
	if c.addPiece(s) {
		c.w.batch.add(s.Data, s.Loan)
	}
}

// addPiece records a stretch that fits the batch, and reports whether its data is to be stored.
func (c *fixedCutter) addPiece(s *entry.Stretch) (own bool) {
	w, size := c.w, int64(len(s.Data))
	if s.Zero && c.isHole(len(s.Data)) {
		c.addHole(size)
		return false
	}
	var source location
	known := false
	if w.hasher != nil {
		source, known = w.known[s.Chunks[0].Key]
	}
	if known && !c.owns {
		r := c.next
		r.Size = size
		c.added(w.addCopy(r, source.owner), size)
		w.out.meter.finish(len(s.Data))
		return false
	}
	c.add(format.Own, size)
	c.owns = true
	if w.hasher != nil && !known {
		w.remember(s.Chunks[0].Key, location{owner: c.last})
	}
	return true
}

// room reaches one byte past a full segment, which shows that the piece doesn't fit.
func (c *fixedCutter) room() []byte {
	data := c.w.batch.data
	return data[len(data)+c.pending : c.StretchSize()+min(1, len(data))]
}

func (c *fixedCutter) advance(n int, holes entry.HoleSkipper) {
	c.continues()
	c.pending += n
	if !c.w.fits(c.pending) {
		c.w.nextSegment(c.pending)
	}
	if c.pending < c.StretchSize() {
		return
	}
	c.addPending()
	if holes != nil && c.extendable(format.Hole) != nil {
		c.extend(holes.SkipHole(int64(c.StretchSize())))
	}
}

func (c *fixedCutter) addPending() {
	b := c.w.batch
	c.read.Data, c.pending = b.data[len(b.data):][:c.pending], 0
	c.Prepare(&c.read)
	if c.addPiece(&c.read) {
		b.data = b.data[:len(b.data)+len(c.read.Data)]
	}
}

func (c *fixedCutter) end() recordID {
	if c.pending > 0 {
		c.addPending()
	}
	return c.finish()
}
