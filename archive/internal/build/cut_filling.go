package build

import (
	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// fillingCutter is the fixedCutter of the levels with large segments. There, a file
// that started the next segment would leave much room, and lose the neighbours that
// it is most like. So a new stretch that doesn't fit is split into two pieces, and
// the first of those fills the segment.
type fillingCutter struct {
	fixedCutter
}

// fills reports whether the options call for a fillingCutter, unless they dedup.
func (o Options) fills() bool {
	return !o.NoSolid && codec.SegmentSize(o.Method, o.Level) == codec.MaxSize
}

// minPiece is the least that a piece has if its file goes on (rule C36).
const minPiece = 1 << 20

func (c *fillingCutter) addStretch(s *entry.Stretch) {
	w := c.w
	if len(s.Data) == 0 || s.Zero {
		c.fixedCutter.addStretch(s)
		return
	}
	key := s.Chunks[0].Key
	source, known := w.known[key]
	if known && !c.owns {
		c.addCopy(source.owner)
		if w.record(source.owner).Size < int64(len(s.Data)) {
			c.addCopy(recordID{source.owner.segment + 1, 0})
		}
		return
	}

	head := min(w.out.segmentSize-len(w.batch.data), c.StretchSize()-minPiece)
	if w.fits(len(s.Data)) || head < minPiece || !w.fits(head) {
		head = len(s.Data)
	}
	owner := c.addOwn(s.Data[:head])
	if head < len(s.Data) {
		c.addOwn(s.Data[head:])
	}
	if !known {
		w.remember(key, location{owner: owner})
	}
}

func (c *fillingCutter) addCopy(source recordID) {
	c.continues()
	r := c.next
	r.Size = c.w.record(source).Size
	c.added(c.w.addCopy(r, source), r.Size)
	c.w.out.meter.finish(int(r.Size))
}

func (c *fillingCutter) addOwn(data []byte) recordID {
	c.continues()
	if !c.w.fits(len(data)) {
		c.w.nextSegment(0)
	}
	c.add(format.Own, int64(len(data)))
	c.w.batch.add(data, nil)
	c.owns = true
	return c.last
}

func (c *fillingCutter) begin(first format.Record) {
	c.fixedCutter.begin(first)
	c.read.Data = c.read.Data[:0]
}

// room is not in the batch, since only a whole stretch can be known.
func (c *fillingCutter) room() []byte {
	if c.read.Data == nil {
		c.read.Data = buffer.New(c.StretchSize())[:0]
	}
	return c.read.Data[len(c.read.Data):c.StretchSize()]
}

func (c *fillingCutter) advance(n int, holes entry.HoleSkipper) {
	c.read.Data = c.read.Data[:len(c.read.Data)+n]
	if len(c.read.Data) < c.StretchSize() {
		return
	}
	c.addRead()
	if holes != nil && c.extendable(format.Hole) != nil {
		c.extend(holes.SkipHole(int64(c.StretchSize())))
	}
}

func (c *fillingCutter) addRead() {
	c.Prepare(&c.read)
	c.addStretch(&c.read)
	c.read.Data = c.read.Data[:0]
}

func (c *fillingCutter) end() recordID {
	if len(c.read.Data) > 0 {
		c.addRead()
	}
	return c.finish()
}
