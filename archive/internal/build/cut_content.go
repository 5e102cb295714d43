package build

import (
	"hash/crc32"
	"slices"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/crc"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// contentCutter cuts files into chunks by their content, and stores each chunk once.
//
// Chunks are only how repeats are found. A run of new ones is one piece, up to
// the end of the segment, and a run of known ones that lie together is one slice.
// So data without repeats costs no more records or tables than with fixed cuts.
//
// A stretch is prepared as if a chunk started with it. That is seldom so, but the
// true cuts meet those within a few chunks, and are the same from there on.
type contentCutter struct {
	fileRecords
	tail     []byte   // the start of a chunk that the last stretch did not end
	sliceEnd location // where the last record ends in its source, if it is a slice

	read    entry.Stretch // gathers the content that does not come prepared
	scratch []entry.Chunk
}

// A shorter chunk, which ends a file, is not worth a record of its own.
const minSlice = 2 << 10

const contentStretch = 4 << 20

func (c *contentCutter) StretchSize() int { return contentStretch }

func (c *contentCutter) Prepare(s *entry.Stretch) {
	s.Zero, s.Chunks = len(s.Data) >= minChunk+minHole && entry.IsZero(s.Data), s.Chunks[:0]
	for start := 0; start < len(s.Data) && !s.Zero; {
		end := start + nextCut(s.Data[start:])
		if end == start && !s.Last {
			return
		}
		if end == start {
			end = len(s.Data)
		}
		s.Chunks = c.w.hasher.appendChunk(s.Chunks, s.Data[start:end], end)
		start = end
	}
}

func (c *contentCutter) begin(first format.Record) {
	c.next, c.tail, c.read.Data = first, c.tail[:0], c.read.Data[:0]
}

func (c *contentCutter) addStretch(s *entry.Stretch) {
	if s.Zero {
		c.addZeros(s.Data)
		return
	}
	start := c.endTail(s.Data)
	chunks, chunksStart := s.Chunks, 0 // the prepared ones not yet passed, and where the first starts
	for start < len(s.Data) {
		for len(chunks) > 0 && chunksStart < start {
			chunks, chunksStart = chunks[1:], chunks[0].End
		}
		if len(chunks) > 0 && chunksStart == start {
			c.addChunk(s.Data[start:chunks[0].End], chunks[0].Key, s.Loan)
			start = chunks[0].End
			continue
		}
		length := nextCut(s.Data[start:])
		if length == 0 {
			c.tail = append(c.tail, s.Data[start:]...)
			return
		}
		c.addUnprepared(s.Data[start:][:length])
		start += length
	}
}

// endTail goes on with the chunk in tail, and returns how much of data that takes.
func (c *contentCutter) endTail(data []byte) int {
	before := len(c.tail)
	if before == 0 {
		return 0
	}
	c.tail = append(c.tail, data[:min(len(data), maxChunk-before)]...)
	length := nextCut(c.tail)
	if length == 0 {
		return len(data)
	}
	c.addUnprepared(c.tail[:length])
	c.tail = c.tail[:0]
	return length - before
}

// addZeros makes a hole of a stretch, less what the tail needs to be a whole chunk.
func (c *contentCutter) addZeros(zeros []byte) {
	if len(c.tail) > 0 {
		missing := max(0, minChunk-len(c.tail))
		c.addUnprepared(append(c.tail, zeros[:missing]...))
		c.tail, zeros = c.tail[:0], zeros[missing:]
	}
	c.continues()
	c.addHole(int64(len(zeros)))
}

func (c *contentCutter) addUnprepared(chunk []byte) {
	c.scratch = c.w.hasher.appendChunk(c.scratch[:0], chunk, len(chunk))
	c.addChunk(chunk, c.scratch[0].Key, nil)
}

func (c *contentCutter) addChunk(chunk []byte, key entry.Key, loan *buffer.Loan) {
	c.continues()
	if c.isHole(len(chunk)) && entry.IsZero(chunk) {
		c.addHole(int64(len(chunk)))
		return
	}
	source, known := c.w.known[key]
	switch last := c.extendable(format.Copy); {
	case known && last != nil && source == c.sliceEnd:
		last.CRC = crc32.Update(last.CRC, crc32.IEEETable, chunk)
		c.extend(int64(len(chunk)))
		c.sliceEnd.skip += uint32(len(chunk))
	case known && (!c.hasRecords() || len(chunk) >= minSlice && !c.codecFinds(source)):
		r := c.next
		r.Slice, r.Skip, r.Size, r.CRC = true, source.skip, int64(len(chunk)), crc.Sum(chunk)
		c.added(c.w.addCopy(r, source.owner), r.Size)
		c.sliceEnd = location{source.owner, source.skip + uint32(len(chunk))}
	default:
		at := c.addOwn(chunk, loan)
		if !known {
			c.w.remember(key, at)
		}
		return
	}
	c.w.out.meter.finish(len(chunk))
}

// codecFinds reports whether a repeat is better left to the codec. Within a segment,
// dense takes only a few bytes for one, and gains by having a file in one piece.
func (c *contentCutter) codecFinds(source location) bool {
	return c.w.out.opts.Method == codec.Dense && int(source.owner.segment) == len(c.w.segments)-1
}

func (c *contentCutter) addOwn(chunk []byte, loan *buffer.Loan) location {
	if !c.w.fits(len(chunk)) {
		c.w.nextSegment(0)
	}
	var skip uint32
	if last := c.extendable(format.Own); last != nil {
		skip = uint32(last.Size)
		c.extend(int64(len(chunk)))
	} else {
		c.add(format.Own, int64(len(chunk)))
	}
	c.w.batch.add(chunk, loan)
	return location{c.last, skip}
}

func (c *contentCutter) room() []byte {
	c.read.Data = slices.Grow(c.read.Data, c.StretchSize()-len(c.read.Data))
	return c.read.Data[len(c.read.Data):c.StretchSize()]
}

func (c *contentCutter) advance(n int, holes entry.HoleSkipper) {
	c.read.Data = c.read.Data[:len(c.read.Data)+n]
	if len(c.read.Data) < c.StretchSize() {
		return
	}
	c.addRead(false)
	if holes != nil && c.read.Zero {
		c.extend(holes.SkipHole(int64(c.StretchSize())))
	}
}

func (c *contentCutter) addRead(last bool) {
	c.read.Last = last
	c.Prepare(&c.read)
	c.addStretch(&c.read)
	c.read.Data = c.read.Data[:0]
}

func (c *contentCutter) end() recordID {
	c.addRead(true)
	if len(c.tail) > 0 {
		c.addUnprepared(c.tail)
	}
	return c.finish()
}
