package write

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/frame/column"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// pipeline packs segments in parallel and writes them in order. Each segment
// has a goroutine of its own, so an abandoned Writer leaves none behind.
type pipeline struct {
	ctx          context.Context
	opts         Options
	segmentSize  int
	segmentLimit int
	checksIndex  bool                  // the records are validated before the index is written
	err          atomic.Pointer[error] // the first failure; nothing is written after it

	// These belong to the segment whose turn it is to write.
	frames  *frame.Writer
	encoded []byte // buffer for its table

	// These belong to the goroutine that gathers.
	writes       job.Sequence
	packerCount  int // how many segments may be packed at once
	segmentCount int // how many may be in memory
	unallocated  int // of those

	free     chan *segment
	freeKept chan *segment // for a Splicer's kept segments
	packers  chan []byte   // a permit to pack, with a buffer for verifying the result
	cores    cores

	receivedBytes, finishedBytes atomic.Int64
}

func newPipeline(ctx context.Context, out io.Writer, opts Options) *pipeline {
	p := &pipeline{ctx: ctx, opts: opts, segmentSize: opts.segmentSize(), segmentLimit: opts.SegmentLimit(opts.Method), frames: frame.NewWriter(out, opts.Frames)}
	p.frames.SetSettings(opts.Settings())
	if opts.Base != nil {
		p.frames.SetBase(opts.Base.Ref)
	}
	p.finished(0)
	var err error
	p.packerCount, p.segmentCount, err = opts.fit(0)
	p.fail(err)
	p.unallocated = p.segmentCount
	p.cores = make(cores, job.Threads(opts.Threads))
	p.free = make(chan *segment, p.segmentCount)
	p.packers = make(chan []byte, p.packerCount)
	for range p.packerCount {
		p.packers <- nil
	}
	return p
}

// received counts content that has come in.
func (p *pipeline) received(bytes int) { p.receivedBytes.Add(int64(bytes)) }

// finished counts content that has been packed or needs no packing, and reports the progress.
func (p *pipeline) finished(bytes int) {
	if p.opts.Pace != nil {
		p.opts.Pace(min(1, float64(p.finishedBytes.Add(int64(bytes)))/float64(max(1, p.receivedBytes.Load()))))
	}
}

func (p *pipeline) fail(err error) {
	if err != nil {
		p.err.CompareAndSwap(nil, &err)
	}
}

func (p *pipeline) failure() error {
	if err := p.err.Load(); err != nil {
		return *err
	}
	if p.ctx.Err() != nil {
		return context.Cause(p.ctx)
	}
	return nil
}

func (p *pipeline) freeSegment() *segment {
	if len(p.free) > 0 || p.unallocated == 0 {
		return <-p.free
	}
	p.unallocated--
	return &segment{data: buffer.New(p.segmentSize + 1)}
}

func (p *pipeline) release(s *segment) {
	if s.kept != nil {
		p.freeKept <- s
	} else {
		p.free <- s
	}
}

func (p *pipeline) submit(s *segment) {
	turn := p.writes.Next()
	go func() {
		if s.kept == nil {
			p.waitAndPack(s)
		}
		turn.Wait()
		if p.failure() == nil {
			p.fail(p.writeSegment(s))
		}
		turn.Done()
		p.release(s)
	}()
}

func (p *pipeline) waitAndPack(s *segment) {
	scratch := <-p.packers
	for _, loan := range s.loans { // even after a failure, since the segment is reused
		loan.Settle()
	}
	if p.failure() == nil {
		p.cores.acquire()
		p.fail(p.pack(s, &scratch))
		p.cores.release()
	}
	p.packers <- scratch
}

var errRoundTrip = errors.New("packed data did not decode to the original, so nothing more was written; suspect the machine's memory, or a bug in huffar")

// listPieces sets pieces, and the CRC of each own piece that does not have it from its chunk key.
func (s *segment) listPieces() {
	data := s.data
	for _, r := range s.records {
		if r.Data != format.Own {
			continue
		}
		if r.CRC == 0 {
			r.CRC = crc32.ChecksumIEEE(data[:r.Size])
		}
		s.pieces = append(s.pieces, codec.Piece{Size: int(r.Size)})
		data = data[r.Size:]
	}
}

func (p *pipeline) pack(s *segment, scratch *[]byte) (err error) {
	s.listPieces()
	const codecSlack = 256 << 10
	if cap(s.packed) < len(s.data)+codecSlack {
		s.packed = buffer.New(len(s.data) + codecSlack)
	}
	level := p.opts.Level
	if s.method != p.opts.Method {
		level = max(0, level) // only deflate has a negative one
	}
	hooks := codec.Hooks{Progress: p.finished, Parallel: p.cores.run}
	if len(s.recodes) > 0 {
		err = s.recode(p.ctx, hooks, level, !p.opts.NoSolid)
		return cmp.Or(p.failure(), err)
	}
	s.packed, err = hooks.CompressPieces(p.ctx, s.packed[:0], s.data, s.pieces, s.method, level, !p.opts.NoSolid)
	if err != nil || p.opts.NoVerify {
		return cmp.Or(p.failure(), err) // failure has the cause of a cancellation
	}
	if cap(*scratch) < len(s.data) {
		*scratch = buffer.New(len(s.data))
	}
	decoded := (*scratch)[:len(s.data)]
	if hooks.DecompressPieces(decoded, s.packed, s.pieces, s.method) != nil || !bytes.Equal(decoded, s.data) {
		return errRoundTrip
	}
	return nil
}

// writeSegment completes the records with what only its turn can know, and writes the frame.
func (p *pipeline) writeSegment(s *segment) error {
	offset, pieces := p.frames.Next(), s.pieces
	for i, r := range s.records {
		r.Home = format.Place{Offset: offset, Ordinal: uint32(i)}
		if r.Data == format.Own && s.kept == nil {
			r.Packed = uint32(pieces[0].Packed)
			r.Method = uint8(s.method)
			pieces = pieces[1:]
		}
	}
	for _, c := range s.copies {
		c.record.Source = c.source.Stored()
		c.record.Method = c.source.Method
		if !c.record.Slice {
			c.record.CRC = c.source.CRC
		}
	}

	span, err := p.writeFrame(s)
	for _, r := range s.records {
		r.Home.Length = uint32(span.Length)
		if r.Source.Offset == offset {
			r.Source.Length = r.Home.Length
		}
	}
	return err
}

func (p *pipeline) writeFrame(s *segment) (_ format.Span, err error) {
	coder := p.columnCoder()
	if s.kept != nil {
		coder = s.kept.Columns.Before(coder)
	}
	p.encoded, err = format.AppendTable(p.encoded[:0], format.SegmentFrame, s.records, coder)
	switch {
	case err != nil:
		return format.Span{}, err
	case s.kept != nil:
		defer p.finished(len(s.kept.Payload))
		return p.frames.Copy(p.encoded, s.kept)
	}
	return p.frames.Write(format.SegmentFrame, p.encoded, s.packed)
}

func (p *pipeline) columnCoder() format.Coder {
	coder := &checkedCoder{verify: !p.opts.NoVerify}
	switch p.opts.Method {
	case codec.LZ:
		coder.Level = p.opts.Level
	case codec.Dense:
		coder.Level = 9
	default:
	}
	return coder
}

// checkedCoder verifies the columns of tables as pack verifies data.
type checkedCoder struct {
	column.Coder
	verify  bool
	decoded []byte
}

func (c *checkedCoder) Pack(dst, src []byte) ([]byte, error) {
	packed, err := c.Coder.Pack(dst, src)
	if err == nil && c.verify {
		c.decoded = slices.Grow(c.decoded[:0], len(src))[:len(src)]
		if c.Unpack(c.decoded, packed[len(dst):]) != nil || !bytes.Equal(c.decoded, src) {
			err = errRoundTrip
		}
	}
	return packed, err
}
