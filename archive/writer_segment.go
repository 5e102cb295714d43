package archive

import (
	"bytes"
	"errors"
	"io"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/buffer"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// segmentWriter packs batches in parallel and writes them in order. Each batch
// has a goroutine of its own, so an abandoned Writer leaves none behind.
type segmentWriter struct {
	opts        WriterOptions
	method      codec.Method
	segmentSize int

	free    chan *batch   // bounds the batches in memory
	unmade  int           // batches that may yet be made
	threads chan []byte   // a turn to pack, with a buffer for checking the result
	written chan struct{} // closed once the latest batch has been written
	err     atomic.Pointer[error]

	// These belong to the batch whose turn it is to write.
	w      io.Writer
	offset atomic.Int64
	frame  []byte
}

// The segments being packed add up to this at most, however many cores there are.
const maxPackingBytes = 512 << 20

func newSegmentWriter(w io.Writer, opts WriterOptions) *segmentWriter {
	s := &segmentWriter{w: w, opts: opts, method: opts.method(), written: make(chan struct{})}
	s.segmentSize = codec.SegmentSize(s.method, opts.Level)
	threads := min(threadCount(opts.Threads), maxPackingBytes/s.segmentSize)
	s.unmade = threads + 2 // one being gathered, and one ready or being written
	s.free, s.threads = make(chan *batch, s.unmade), make(chan []byte, threads)
	for range threads {
		s.threads <- nil
	}
	close(s.written)
	return s
}

func (s *segmentWriter) fail(err error) {
	if err != nil {
		s.err.CompareAndSwap(nil, &err)
	}
}

func (s *segmentWriter) failure() error {
	if err := s.err.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *segmentWriter) freeBatch() *batch {
	if len(s.free) > 0 || s.unmade == 0 {
		return <-s.free
	}
	s.unmade--
	return &batch{data: buffer.New(s.segmentSize + 1)}
}

func (s *segmentWriter) submit(b *batch) {
	previous, written := s.written, make(chan struct{})
	s.written = written
	go func() {
		scratch := <-s.threads
		if s.failure() == nil {
			s.fail(s.pack(b, &scratch))
		}
		s.threads <- scratch
		<-previous
		if s.failure() == nil {
			s.fail(s.writeSegment(b))
		}
		close(written)
		s.free <- b
	}()
}

func (s *segmentWriter) wait() { <-s.written }

var errRoundTrip = errors.New("packed data did not decode to the original, so nothing more was written; suspect the machine's memory, or a bug in huffar")

func (s *segmentWriter) pack(b *batch, scratch *[]byte) (err error) {
	const codecSlack = 256 << 10
	if cap(b.packed) < len(b.data)+codecSlack {
		b.packed = buffer.New(len(b.data) + codecSlack)
	}
	b.packed, err = codec.CompressPieces(b.packed[:0], b.data, b.pieces, s.method, s.opts.Level, !s.opts.NoSolid)
	if err != nil || s.opts.NoVerify {
		return err
	}
	if cap(*scratch) < len(b.data) {
		*scratch = buffer.New(len(b.data))
	}
	decoded := (*scratch)[:len(b.data)]
	if codec.DecompressPieces(decoded, b.packed, b.pieces, s.method) != nil || !bytes.Equal(decoded, b.data) {
		return errRoundTrip
	}
	return nil
}

func (s *segmentWriter) writeSegment(b *batch) error {
	offset, pieces := s.nextOffset(), b.pieces
	records := make([]*format.Record, len(b.records))
	for i := range b.records {
		r := &b.records[i]
		r.Home = format.Place{Offset: offset, Ordinal: uint32(i)}
		if r.Data == format.Own {
			r.Packed, r.Method, pieces = uint32(pieces[0].Packed), uint8(s.method), pieces[1:]
		}
		records[i] = r
	}
	for _, c := range b.copies {
		r, source := records[c.ordinal], &c.source.records[c.sourceOrdinal]
		r.Source, r.CRC, r.Method = source.Stored(), source.CRC, source.Method
	}

	table, err := s.table(format.SegmentFrame, records)
	if err != nil {
		return err
	}
	span, err := s.writeFrame(format.SegmentFrame, table, b.packed)
	for _, r := range records {
		r.Home.Length = uint32(span.Length)
		if r.Source.Offset == offset {
			r.Source.Length = r.Home.Length
		}
	}
	return err
}

func (s *segmentWriter) table(kind format.FrameKind, records []*format.Record) ([]byte, error) {
	coder := checkedCoder{verify: !s.opts.NoVerify}
	if s.method == codec.LZ {
		coder.columnCoder = columnCoder(s.opts.Level)
	}
	return format.AppendTable(nil, kind, records, coder)
}

// checkedCoder gives tables the same check as data.
type checkedCoder struct {
	columnCoder
	verify bool
}

func (c checkedCoder) Pack(dst, src []byte) ([]byte, error) {
	packed, err := c.columnCoder.Pack(dst, src)
	if err == nil && c.verify {
		decoded := make([]byte, len(src))
		if c.Unpack(decoded, packed[len(dst):]) != nil || !bytes.Equal(decoded, src) {
			err = errRoundTrip
		}
	}
	return packed, err
}

func (s *segmentWriter) nextOffset() int64 { return max(s.offset.Load(), int64(format.HeaderSize)) }

// writeFrame writes a frame, and before the first one the header.
func (s *segmentWriter) writeFrame(kind format.FrameKind, table, payload []byte) (format.Span, error) {
	offset := s.nextOffset()
	if s.frame = s.frame[:0]; s.offset.Load() == 0 {
		s.frame = format.AppendHeader(s.frame)
	}
	s.frame = format.AppendFrame(s.frame, kind, offset, table, payload)
	for _, part := range [][]byte{s.frame, payload} {
		if len(part) == 0 {
			continue
		}
		n, err := s.w.Write(part)
		if s.offset.Add(int64(n)); err == nil && n < len(part) {
			err = io.ErrShortWrite
		}
		if err != nil {
			return format.Span{}, err
		}
	}
	return format.Span{Offset: offset, Length: s.offset.Load() - offset}, nil
}
