package build

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/archive/internal/crc"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// pipeline packs batches in parallel and writes them in order. Each batch
// has a goroutine of its own, so an abandoned Writer leaves none behind.
type pipeline struct {
	ctx         context.Context
	opts        Options
	segmentSize int
	audits      bool          // the index is checked before it is written
	frames      *frame.Writer // belongs to the batch whose turn it is to write
	table       []byte        // room for a segment's; likewise

	meter meter

	// These belong to the goroutine that gathers.
	threadCount, batchCount int // as many as the budget allows
	unmade                  int // batches that may yet be made

	free     chan *batch           // bounds the batches in memory
	threads  chan []byte           // a turn to pack, with a buffer for checking the result
	cores    cores                 // bounds the threads that pack
	written  chan struct{}         // closed once the latest batch has been written
	err      atomic.Pointer[error] // the first failure; nothing is written after it
	freeKept chan *batch           // like free, for a Splicer's batches without data
}

func newPipeline(ctx context.Context, frames *frame.Writer, opts Options) *pipeline {
	p := &pipeline{ctx: ctx, opts: opts, frames: frames, written: make(chan struct{})}
	p.segmentSize, p.meter.tell = codec.SegmentSize(opts.Method, opts.Level), opts.Pace
	p.meter.finish(0)
	threads, spare, err := opts.fit(0)
	p.fail(err)
	p.fail(frames.Err())
	p.threadCount, p.batchCount = threads, 1+threads+spare // one is being gathered
	p.unmade, p.cores = p.batchCount, make(cores, job.Threads(opts.Threads))
	p.free, p.threads = make(chan *batch, p.batchCount), make(chan []byte, threads)
	for range threads {
		p.threads <- nil
	}
	close(p.written)
	return p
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

func (p *pipeline) freeBatch() *batch {
	if len(p.free) > 0 || p.unmade == 0 {
		return <-p.free
	}
	p.unmade--
	return &batch{data: buffer.New(p.segmentSize + 1)}
}

func (p *pipeline) submit(b *batch) {
	previous, written := p.written, make(chan struct{})
	p.written = written
	go func() {
		if b.kept == nil {
			p.packInTurn(b)
		}
		<-previous
		if p.failure() == nil {
			p.fail(p.writeSegment(b))
		}
		close(written)
		p.release(b)
	}()
}

func (p *pipeline) packInTurn(b *batch) {
	scratch := <-p.threads
	for _, loan := range b.loans { // even after a failure, since the batch is used again
		loan.Settle()
	}
	if p.failure() == nil {
		p.cores.take()
		p.fail(p.pack(b, &scratch))
		p.cores.give()
	}
	p.threads <- scratch
}

func (p *pipeline) release(b *batch) {
	if b.kept != nil {
		p.freeKept <- b
	} else {
		p.free <- b
	}
}

func (p *pipeline) wait() { <-p.written }

var errRoundTrip = errors.New("packed data did not decode to the original, so nothing more was written; suspect the machine's memory, or a bug in huffar")

// describePieces sets pieces, and the CRCs of the own ones.
func (b *batch) describePieces() {
	data := b.data
	for _, r := range b.records {
		if r.Data == format.Own {
			r.CRC = crc.Sum(data[:r.Size])
			b.pieces = append(b.pieces, codec.Piece{Size: int(r.Size)})
			data = data[r.Size:]
		}
	}
}

func (p *pipeline) pack(b *batch, scratch *[]byte) (err error) {
	b.describePieces()
	const codecSlack = 256 << 10
	if cap(b.packed) < len(b.data)+codecSlack {
		b.packed = buffer.New(len(b.data) + codecSlack)
	}
	hooks := codec.Hooks{Progress: p.meter.finish, Parallel: p.cores.share}
	b.packed, err = hooks.CompressPieces(p.ctx, b.packed[:0], b.data, b.pieces, b.method, p.level(b.method), !p.opts.NoSolid)
	if err != nil || p.opts.NoVerify {
		return cmp.Or(p.failure(), err) // which has the cause of a cancellation
	}
	if cap(*scratch) < len(b.data) {
		*scratch = buffer.New(len(b.data))
	}
	decoded := (*scratch)[:len(b.data)]
	if hooks.DecompressPieces(decoded, b.packed, b.pieces, b.method) != nil || !bytes.Equal(decoded, b.data) {
		return errRoundTrip
	}
	return nil
}

// level is for a batch's method, which may be another than that of the options.
func (p *pipeline) level(method codec.Method) int {
	if method != p.opts.Method {
		return max(0, p.opts.Level)
	}
	return p.opts.Level
}

func (p *pipeline) writeSegment(b *batch) error {
	offset, pieces := p.frames.Next(), b.pieces
	for i, r := range b.records {
		r.Home = format.Place{Offset: offset, Ordinal: uint32(i)}
		if r.Data == format.Own && b.kept == nil {
			r.Packed, r.Method, pieces = uint32(pieces[0].Packed), uint8(b.method), pieces[1:]
		}
	}
	for _, c := range b.copies {
		r, source := c.record, c.source
		r.Source, r.Method = source.Stored(), source.Method
		if !r.Slice {
			r.CRC = source.CRC
		}
	}

	span, err := p.writeFrame(b)
	for _, r := range b.records {
		r.Home.Length = uint32(span.Length)
		if r.Source.Offset == offset {
			r.Source.Length = r.Home.Length
		}
	}
	return err
}

func (p *pipeline) writeFrame(b *batch) (_ format.Span, err error) {
	coder := p.coder()
	if b.kept != nil {
		coder = b.kept.Columns.Before(coder)
	}
	p.table, err = format.AppendTable(p.table[:0], format.SegmentFrame, b.records, coder)
	switch {
	case err != nil:
		return format.Span{}, err
	case b.kept != nil:
		defer p.meter.finish(len(b.kept.Payload))
		return p.frames.Copy(p.table, b.kept)
	}
	return p.frames.Write(format.SegmentFrame, p.table, b.packed)
}

func (p *pipeline) coder() format.Coder {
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

// checkedCoder gives tables the same check as data.
type checkedCoder struct {
	frame.ColumnCoder
	verify  bool
	decoded []byte
}

func (c *checkedCoder) Pack(dst, src []byte) ([]byte, error) {
	packed, err := c.ColumnCoder.Pack(dst, src)
	if err == nil && c.verify {
		c.decoded = slices.Grow(c.decoded[:0], len(src))[:len(src)]
		if c.Unpack(c.decoded, packed[len(dst):]) != nil || !bytes.Equal(c.decoded, src) {
			err = errRoundTrip
		}
	}
	return packed, err
}
