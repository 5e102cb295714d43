package write

import (
	"hash/crc32"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// contentSplitter cuts files into chunks by their content, and stores each chunk once.
//
// Chunks serve only to find duplicates. Consecutive new chunks make one piece, up to the
// end of the segment, and duplicates whose sources are adjacent make one slice. So data
// without duplicates costs no more records or tables than with the fixedSplitter.
//
// A section is prepared as if a chunk started with it. That is seldom true, but the
// real cuts meet the prepared ones within a few chunks, and agree from there on.
type contentSplitter struct {
	fileRecords
	tail     []byte   // the start of a chunk that the last section did not end
	sliceEnd location // where the last record ends in its source, if it is a slice
	scratch  []Chunk
}

const (
	contentSectionSize = 4 << 20
	minSlice           = 2 << 10 // a shorter chunk, which ends a file, is not worth a record
)

func (c *contentSplitter) sectionSize() int { return contentSectionSize }

func (c *contentSplitter) prepare(s *Section) {
	s.isZero = len(s.Data) >= minChunk+minHole && entry.IsZero(s.Data)
	s.Chunks = s.Chunks[:0]
	for start := 0; start < len(s.Data) && !s.isZero; {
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

func (c *contentSplitter) begin(first format.Record) {
	c.next = first
	c.tail = c.tail[:0]
}

func (c *contentSplitter) add(s *Section) {
	if s.isZero {
		c.addZeros(s.Data)
		return
	}
	start := c.completeTail(s.Data)
	prepared, preparedStart := s.Chunks, 0 // those not yet passed, and where the first starts
	for start < len(s.Data) {
		for len(prepared) > 0 && preparedStart < start {
			preparedStart = prepared[0].end
			prepared = prepared[1:]
		}
		if len(prepared) > 0 && preparedStart == start {
			c.addChunk(s.Data[start:prepared[0].end], prepared[0].key, s.Loan)
			start = prepared[0].end
			continue
		}
		length := nextCut(s.Data[start:])
		if length == 0 {
			c.tail = append(c.tail, s.Data[start:]...)
			return
		}
		c.hashAndAdd(s.Data[start:][:length])
		start += length
	}
}

func (c *contentSplitter) takeBack() []byte {
	tail := c.tail
	c.tail = c.tail[:0]
	return tail
}

// storedBytes leaves out what dense finds in the current segment, recoded or not, unless that is all of it.
func (c *contentSplitter) storedBytes(s *Section) int {
	anywhere, elsewhere, start := 0, 0, 0
	for _, chunk := range s.Chunks {
		if source, isStored := c.w.stored[chunk.key]; isStored {
			anywhere += chunk.end - start
			if !c.isLeftToCodec(source) {
				elsewhere += chunk.end - start
			}
		}
		start = chunk.end
	}
	if anywhere == len(s.Data) && !c.hasRecords() {
		return anywhere
	}
	return elsewhere
}

// completeTail continues the chunk in tail, and returns how much of data that takes.
func (c *contentSplitter) completeTail(data []byte) int {
	before := len(c.tail)
	if before == 0 {
		return 0
	}
	c.tail = append(c.tail, data[:min(len(data), maxChunk-before)]...)
	length := nextCut(c.tail)
	if length == 0 {
		return len(data)
	}
	c.hashAndAdd(c.tail[:length])
	c.tail = c.tail[:0]
	return length - before
}

// addZeros makes a hole of a section, less what the tail needs to be a whole chunk.
func (c *contentSplitter) addZeros(zeros []byte) {
	missing := 0
	if len(c.tail) > 0 {
		missing = max(0, minChunk-len(c.tail))
		c.hashAndAdd(append(c.tail, zeros[:missing]...))
		c.tail = c.tail[:0]
	}
	c.continues()
	c.addHole(len(zeros) - missing)
}

func (c *contentSplitter) hashAndAdd(chunk []byte) {
	c.scratch = c.w.hasher.appendChunk(c.scratch[:0], chunk, len(chunk))
	c.addChunk(chunk, c.scratch[0].key, nil)
}

func (c *contentSplitter) addChunk(chunk []byte, key chunkKey, loan *buffer.Loan) {
	c.continues()
	if c.isHole(len(chunk)) && entry.IsZero(chunk) {
		c.addHole(len(chunk))
		return
	}
	source, isStored := c.w.stored[key]
	switch last := c.extendable(format.Copy); {
	case isStored && last != nil && source == c.sliceEnd:
		last.CRC = crc32.Update(last.CRC, crc32.IEEETable, chunk)
		c.extend(int64(len(chunk)))
	case isStored && (!c.hasRecords() || len(chunk) >= minSlice && !c.isLeftToCodec(source)):
		c.next.Slice = true
		c.next.Skip = source.skip
		c.next.CRC = key.crc
		c.addPiece(format.Copy, int64(len(chunk)), source.owner)
	default:
		at := c.addOwn(chunk, loan)
		if !isStored {
			c.w.remember(key, at)
		}
		return
	}
	c.sliceEnd = location{source.owner, source.skip + uint32(len(chunk))}
	c.w.pipeline.finished(len(chunk))
}

// isLeftToCodec reports whether a duplicate is better stored again. Within a segment,
// dense needs only a few bytes for one, and gains by having a file in one piece.
func (c *contentSplitter) isLeftToCodec(source location) bool {
	return c.w.pipeline.opts.Method == codec.Dense && c.w.isCurrent(source.owner)
}

func (c *contentSplitter) addOwn(chunk []byte, loan *buffer.Loan) location {
	// A piece may pass a small limit, so that a file is not cut into many short ones.
	p := c.w.pipeline
	grows := p.segmentLimit < p.segmentSize && c.extendable(format.Own) != nil && len(c.w.segment.data)+len(chunk) <= p.segmentSize
	if !grows && !c.w.fits(len(chunk)) {
		c.w.nextSegment(0)
	}
	var skip uint32
	if last := c.extendable(format.Own); last != nil {
		skip = uint32(last.Size)
		c.extend(int64(len(chunk)))
	} else {
		c.addPiece(format.Own, int64(len(chunk)), Ref{})
	}
	c.w.segment.add(chunk, loan)
	return location{c.last, skip}
}

func (c *contentSplitter) end() Ref {
	if len(c.tail) > 0 {
		c.hashAndAdd(c.tail)
	}
	return c.fileRecords.end()
}
