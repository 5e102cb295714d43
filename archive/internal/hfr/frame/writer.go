package frame

import (
	"fmt"
	"io"
	"math"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// Options say what a Writer does to the frames. The zero value writes them as they are.
type Options struct {
	Recipients keys.Recipients // if there are any, the archive is sealed
	Parity     int             // in percent
	Threads    int
}

// Memory returns what a Writer takes, for payloads of up to this many bytes.
func (o Options) Memory(payload int64) (bytes int64) {
	if o.Parity > 0 {
		bytes += parity.WriterMemory(o.Parity, math.MaxInt64)
	}
	if len(o.Recipients) > 0 {
		bytes += payload + payload/4
	}
	if o.Recipients.Access().Passphrase {
		bytes += keys.PassphraseMemory
	}
	return bytes
}

// Writer writes an archive's frames in order, and never seeks. It writes nothing
// before the first frame. Only Written may be called while another call runs.
//
// A frame is sealed, then given its head, and then added to the parity.
type Writer struct {
	opts     Options
	features format.Features
	file     countingWriter
	out      io.Writer      // file, or parity before it
	parity   *parity.Writer // nil without parity

	base *format.BaseRef // nil unless it is an increment

	started bool
	front   []byte // what goes before the next payload; before the first, the header and keys too
	err     error  // from start

	key        *seal.Key // nil for a plain archive
	slots      keys.Slots
	secondKeys format.Span // zero until the index begins
	sealed     []byte      // room for a payload
}

// NewWriter returns a Writer that writes to w.
func NewWriter(w io.Writer, opts Options) *Writer {
	fw := &Writer{opts: opts, features: format.Features{Optional: parity.Feature(opts.Parity)}}
	fw.file.w = w
	fw.out = &fw.file
	fw.err = opts.Recipients.Load()
	if opts.Parity > 0 {
		fw.parity = parity.NewWriter(&fw.file, opts.Parity, job.Threads(opts.Threads))
		fw.out = fw.parity
	}
	return fw
}

// Err returns the failure that has ended the writing, or nil.
func (w *Writer) Err() error { return w.err }

// Require gives the archive required features. It comes before the first frame.
func (w *Writer) Require(features uint32) { w.features.Required |= features }

// start prepares all that goes before the first frame. A passphrase takes a second,
// which is better spent while the first segments are being packed.
func (w *Writer) start() {
	if w.started || w.err != nil {
		return
	}
	w.started = true
	if len(w.opts.Recipients) == 0 {
		w.front = w.features.AppendHeader(w.front)
		w.addBase()
		return
	}
	w.features.Required |= format.Sealed
	w.front = w.features.AppendHeader(w.front)
	var err error
	w.key, w.slots, err = seal.NewKey(w.opts.Recipients)
	if err != nil {
		w.err = fmt.Errorf("can't encrypt: %w", err)
		return
	}
	w.addKeys()
	w.addBase()
}

func (w *Writer) addKeys() format.Span {
	offset := w.Next()
	w.front = format.AppendFrame(w.front, format.KeysFrame, offset, w.key.KeysTable(w.slots, w.features, offset), nil)
	return format.Span{Offset: offset, Length: w.Next() - offset}
}

// Written returns the number of bytes written so far.
func (w *Writer) Written() int64 { return w.file.count.Load() }

// Next returns the offset that the next segment will have. Its table needs that.
func (w *Writer) Next() int64 {
	w.start()
	return w.Written() + int64(len(w.front))
}

// Write writes a segment, a page or the page table, and returns where it lies.
func (w *Writer) Write(kind format.FrameKind, table, payload []byte) (format.Span, error) {
	w.start()
	if w.err != nil {
		return format.Span{}, w.err
	}
	if w.key != nil && kind != format.SegmentFrame && w.secondKeys.Length == 0 {
		w.secondKeys = w.addKeys()
	}
	offset := w.Next()
	if w.key != nil {
		kind += format.KeysFrame
		table = w.key.Seal(nil, table, seal.Context(kind, offset, seal.Table))
		payload = w.sealPayload(offset, payload)
	}
	return w.write(kind, offset, format.AppendFrame(w.front, kind, offset, table, payload), payload)
}

// Copy writes a segment from another archive, with a new table.
func (w *Writer) Copy(table []byte, s *Segment) (format.Span, error) {
	if len(w.opts.Recipients) > 0 || s.head.Kind.Sealed() {
		return w.Write(format.SegmentFrame, table, s.Payload)
	}
	offset := w.Next()
	return w.write(format.SegmentFrame, offset, s.head.AppendMoved(w.front, offset, table), s.Payload)
}

func (w *Writer) write(kind format.FrameKind, offset int64, front, payload []byte) (format.Span, error) {
	w.front = front[:0]
	for _, part := range [][]byte{front, payload} {
		if _, err := w.out.Write(part); err != nil {
			return format.Span{}, err
		}
	}
	span := format.Span{Offset: offset, Length: w.Written() - offset}
	if w.parity != nil && kind.Plain() == format.SegmentFrame {
		return span, w.parity.EndSegment()
	}
	return span, nil
}

func (w *Writer) sealPayload(offset int64, payload []byte) []byte {
	if len(payload) == 0 {
		return nil
	}
	if length := format.SealedLength(len(payload)); cap(w.sealed) < length {
		w.sealed = buffer.New(length + length/4)
	}
	return w.key.Seal(w.sealed[:0], payload, seal.Context(format.SealedSegmentFrame, offset, seal.Payload))
}

// Finish writes the page table and the footer.
func (w *Writer) Finish(pageTable []byte, totals format.Totals) error {
	isSealed := len(w.opts.Recipients) > 0
	if isSealed {
		pageTable = append(le.AppendUint64(le.AppendUint64(nil, uint64(totals.Entries)), uint64(totals.Size)), pageTable...)
	}
	if len(pageTable) > format.MaxTable {
		return fmt.Errorf("%w: the index needs a page table of %d bytes; the most is %d", format.ErrLimit, len(pageTable), format.MaxTable)
	}
	span, err := w.Write(format.PageTableFrame, pageTable, nil)
	if err != nil {
		return err
	}
	if isSealed {
		totals = format.Totals{Entries: w.secondKeys.Offset, Size: w.secondKeys.Length} // see keysSpan
	}
	footer := w.features.AppendFooter(nil, format.Footer{PageTable: span, Totals: totals})
	if w.parity != nil {
		return w.parity.Finish(footer)
	}
	_, err = w.out.Write(format.AppendFrame(nil, format.FooterFrame, w.Next(), footer, nil))
	return err
}

// countingWriter counts what it passes on, and treats a short write as an error.
type countingWriter struct {
	w     io.Writer
	count atomic.Int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	n, err := c.w.Write(p)
	c.count.Add(int64(n))
	if err == nil && n < len(p) {
		return n, io.ErrShortWrite
	}
	return n, err
}
