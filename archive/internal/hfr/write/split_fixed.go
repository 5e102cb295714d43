package write

import (
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// fixedSplitter makes a piece of each section, which is as large as a segment. A piece
// that does not fit the current segment starts the next. So a small file is always in
// one segment, and equal files have equal pieces wherever they come.
type fixedSplitter struct {
	fileRecords
	// fills splits a section that doesn't fit into two pieces, the first of which fills the
	// segment. Otherwise large segments would stay half empty, and part similar files.
	fills bool
}

// minPiece is the least size of a piece that another follows (rule C36).
const minPiece = 1 << 20

func (f *fixedSplitter) sectionSize() int { return f.w.pipeline.segmentSize }

// prepare makes the whole section one chunk.
func (f *fixedSplitter) prepare(s *Section) {
	s.isZero = entry.IsZero(s.Data)
	s.Chunks = s.Chunks[:0]
	if h := f.w.hasher; h != nil && (!s.isZero || len(s.Data) < minHole) {
		s.Chunks = h.appendChunk(s.Chunks, s.Data, len(s.Data))
	}
}

func (f *fixedSplitter) begin(first format.Record) {
	f.next = first
	f.hasOwn = false
}

func (f *fixedSplitter) add(s *Section) {
	w, size := f.w, len(s.Data)
	if size == 0 {
		return
	}
	f.continues()
	if (!f.fills || s.isZero) && !w.fits(size) && len(w.segment.records) > 0 {
		w.nextSegment(0)
	}
	if s.isZero && f.isHole(size) {
		f.addHole(size)
		return
	}
	if w.hasher == nil {
		f.addOwn(s, 0, size)
		return
	}

	key := s.Chunks[0].key
	source, isStored := w.stored[key]
	if isStored && !f.hasOwn {
		f.addCopies(source.owner, size)
		return
	}
	head, whole := size, size
	if s.Last {
		whole = f.sectionSize() // the second piece may be short
	}
	if rest := min(w.pipeline.segmentSize-w.segment.load(), whole-minPiece); !w.fits(size) && rest >= minPiece && w.fits(rest) {
		head = rest
	} else {
		f.next.CRC = key.crc
	}
	f.addOwn(s, 0, head)
	if !isStored {
		w.remember(key, location{owner: f.last})
	}
	if head < size {
		f.addOwn(s, head, size)
	}
}

func (f *fixedSplitter) takeBack() []byte { return nil }

func (f *fixedSplitter) storedBytes(s *Section) int {
	if len(s.Chunks) == 0 || f.hasOwn {
		return 0
	}
	if _, isStored := f.w.stored[s.Chunks[0].key]; !isStored {
		return 0
	}
	return len(s.Data)
}

// addCopies adds a section that is stored as the piece at source, or as that and the next.
func (f *fixedSplitter) addCopies(source Ref, size int) {
	f.w.pipeline.finished(size)
	head := f.w.record(source).Size
	f.addPiece(format.Copy, head, source)
	if head < int64(size) {
		f.continues()
		f.addPiece(format.Copy, int64(size)-head, f.w.following(source))
	}
}

func (f *fixedSplitter) addOwn(s *Section, start, end int) {
	f.continues()
	if !f.w.fits(end - start) {
		f.w.nextSegment(0)
	}
	f.addPiece(format.Own, int64(end-start), Ref{})
	f.w.segment.add(s.Data[start:end], s.Loan)
}
