package write

import (
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// recodingSplitter cuts files where their streams allow, so that the codec can recode them.
//
// Sections in which no stream can lie go straight to the plain splitter. From the first
// other one on, the file is gathered and cut into pieces. Of those too, the plain splitter
// gets the ones that have no streams, or that are mostly stored already.
type recodingSplitter struct {
	plainSplitter
	streams *codec.Splitter

	isGathering bool
	gathered    []byte
	taken       int // of those, by pieces
	piece       Section
}

// minRecodedPiece is the least size of a piece that another follows, in a recoded archive (rule C36).
const minRecodedPiece = 4 << 10

func newRecodingSplitter(plain plainSplitter) *recodingSplitter {
	return &recodingSplitter{plainSplitter: plain, streams: codec.NewSplitter(plain.file().w.pipeline.segmentSize)}
}

func (r *recodingSplitter) begin(first format.Record) {
	r.plainSplitter.begin(first)
	r.streams.Reset()
	r.isGathering = false
	r.gathered = r.gathered[:0]
	r.taken = 0
}

func (r *recodingSplitter) add(s *Section) {
	if !r.isGathering {
		if r.streams.Skip(s.Data) {
			r.plainSplitter.add(s)
			return
		}
		r.isGathering = true
		r.gathered = append(r.gathered, r.takeBack()...)
		r.streams.Unskip(len(r.gathered))
	}
	s.isZero = false // so that the Writer skips no hole

	lookahead := r.streams.Lookahead()
	if r.taken > 0 && len(r.gathered)+len(s.Data) > 2*lookahead {
		r.gathered = r.gathered[:copy(r.gathered, r.gathered[r.taken:])]
		r.taken = 0
	}
	if need := len(r.gathered) + len(s.Data); need > cap(r.gathered) {
		r.gathered = append(make([]byte, 0, max(need, min(4*need, 2*lookahead))), r.gathered...)
	}
	r.gathered = append(r.gathered, s.Data...)
	for len(r.gathered)-r.taken > lookahead {
		r.cutPiece()
	}
}

func (r *recodingSplitter) end() Ref {
	for r.taken < len(r.gathered) {
		r.cutPiece()
	}
	return r.plainSplitter.end()
}

func (r *recodingSplitter) cutPiece() {
	rest := r.gathered[r.taken:]
	size, plan := r.streams.Next(rest)
	r.taken += size
	s := r.prepareWhole(rest[:size])
	s.Last = size == len(rest)
	if plan == nil || r.storedBytes(s) > size/2 {
		r.plainSplitter.add(s)
		return
	}

	f := r.file()
	w, expanded := f.w, plan.Expanded()
	f.continues()
	// A file's parts are most like each other, so one that fits a segment is not spread over two.
	if whole := int64(expanded) * int64(len(rest)) / int64(size); !f.hasRecords() && whole <= int64(w.pipeline.segmentSize) {
		w.makeRoom(int(whole), size)
	}
	w.makeRoom(expanded, size)
	f.addPiece(format.Own, int64(size), Ref{})
	w.addRecodable(f.last, s.Data, codec.RecodedPiece{Plan: plan}, expanded)
	w.rememberChunks(f.last, s.Chunks)
}

// prepareWhole returns a section whose chunks cover all of a piece, and are each long enough to be one.
func (r *recodingSplitter) prepareWhole(data []byte) *Section {
	s := &r.piece
	s.Data, s.Last = data, true
	r.prepare(s)
	if n := len(s.Chunks); n > 1 && len(data)-s.Chunks[n-2].end < minRecodedPiece {
		start := 0
		if n > 2 {
			start = s.Chunks[n-3].end
		}
		s.Chunks = r.file().w.hasher.appendChunk(s.Chunks[:n-2], data[start:], len(data))
	}
	return s
}

// recodableCounter is a splitter that also serves Options.Recodable.
type recodableCounter struct {
	splitter
	streams     *codec.Splitter
	isFirst     bool
	isRecodable bool
}

func (c *recodableCounter) begin(first format.Record) {
	c.splitter.begin(first)
	c.isFirst = true
}

func (c *recodableCounter) add(s *Section) {
	if c.isFirst {
		const tarHeader = 512 // a tar is not counted for its members' sake
		c.streams.Reset()
		c.isRecodable = !c.streams.Skip(s.Data[:min(len(s.Data), tarHeader)])
		c.isFirst = false
	}
	if c.isRecodable {
		c.file().w.pipeline.opts.Recodable(int64(len(s.Data)))
	}
	c.splitter.add(s)
}
