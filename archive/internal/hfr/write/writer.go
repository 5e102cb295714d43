// Package write turns entries into the frames of a huffar archive.
//
// The caller's goroutine splits content into pieces, turns zeros into holes and
// duplicates into copies, and gathers the rest into a segment. All decisions about
// layout are made there, which is why the bytes don't depend on threads. Behind it,
// a pipeline packs the segments in parallel and writes them in order.
package write

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Writer implements entry.Writer.
type Writer struct {
	pipeline *pipeline
	segment  *segment     // the one being gathered
	tables   []*table     // of every segment so far, the current one included
	method   codec.Method // of the segments from here on
	names    nameSet
	totals   format.Totals
	err      error // what ended the writing

	splitter splitter
	hasher   *hasher               // nil if duplicates are stored again
	stored   map[chunkKey]location // where each distinct chunk is stored
	input    input                 // for content that does not come in sections
	created  *contentWriter        // from Create, until the next call; or nil

	slab         []format.Record // holds the latest records; allocating each alone would round its size up
	recordMemory int64
}

var _ entry.Writer = (*Writer)(nil)

// Ref identifies a record before its segment has an offset in the archive.
type Ref struct{ segment, ordinal int32 }

var errClosed = errors.New("the archive has been closed")

// NewWriter returns a Writer to out that fails once ctx ends. The options must have
// passed Check. If they need more memory than their budget, Err reports that at once.
func NewWriter(ctx context.Context, out io.Writer, opts Options) *Writer {
	w := newWriter(ctx, out, opts)
	w.startSegment(w.pipeline.freeSegment())
	return w
}

func newWriter(ctx context.Context, out io.Writer, opts Options) *Writer {
	opts.Level = opts.level()
	w := &Writer{pipeline: newPipeline(ctx, out, opts), method: opts.Method}
	if !opts.NoSolid {
		w.hasher = newHasher()
		w.stored = map[chunkKey]location{}
	}
	var plain plainSplitter
	if opts.Dedups() {
		plain = &contentSplitter{fileRecords: fileRecords{w: w}}
		w.pipeline.frames.Require(format.Sliced)
	} else {
		plain = &fixedSplitter{fileRecords: fileRecords{w: w}, fills: opts.fillsSegments()}
	}
	switch {
	case opts.Recode:
		w.splitter = newRecodingSplitter(plain)
	case opts.Recodable != nil:
		w.splitter = &recodableCounter{splitter: plain, streams: codec.NewSplitter(0)}
	default:
		w.splitter = plain
	}
	w.input.inPlace = !opts.Dedups() && !opts.fillsSegments() && !opts.Recode
	return w
}

// Err implements entry.Writer.
func (w *Writer) Err() error { return cmp.Or(w.err, w.pipeline.failure()) }

// Add implements entry.Writer. It uses only the entry's header.
func (w *Writer) Add(e *entry.Entry, content io.Reader) error {
	return w.AddContent(&e.Header, ContentOf(content))
}

// AddContent is Add for content that may have been read ahead. Nil is no content.
func (w *Writer) AddContent(h *entry.Header, content Content) error {
	return w.AddDelta(h, format.Delta{}, content)
}

// AddDelta is AddContent for an entry of an increment. content is what the entry stores.
func (w *Writer) AddDelta(h *entry.Header, delta format.Delta, content Content) error {
	r, err := w.firstRecord(h)
	if err == nil && (delta.Gone || delta.FromBase) {
		r.Extra = &format.Extra{Fields: format.WithDelta(r.Extras().Fields, delta)}
		_, _, err = format.CutDelta(r.Kind, r.Extra.Fields) // they may have grown too long
	}
	if err != nil {
		return err
	}
	var ref Ref
	switch {
	case h.Kind == format.Hardlink:
		ref, err = w.addHardlink(r)
	case h.Kind == format.File && content != nil:
		ref, err = w.addFile(r, content)
	default:
		ref = w.addRecord(r)
	}
	if err != nil {
		return job.ErrorIn(h.Name, err)
	}
	w.addName(ref)
	return w.Err()
}

// Create adds an entry whose content is written to the result, up to the next call.
func (w *Writer) Create(h *entry.Header) (io.Writer, error) {
	if h.Kind != format.File {
		return &contentWriter{w, h.Name}, w.AddContent(h, nil)
	}
	r, err := w.firstRecord(h)
	if err != nil {
		return nil, err
	}
	w.beginFile(r)
	w.created = &contentWriter{w, h.Name}
	return w.created, nil
}

// firstRecord ends the file from Create, checks a header, and returns its record.
func (w *Writer) firstRecord(h *entry.Header) (format.Record, error) {
	w.endCreated()
	if err := w.Err(); err != nil {
		return format.Record{}, err
	}
	r, err := h.Record()
	if err == nil {
		err = w.checkName(h)
	}
	return r, job.ErrorIn(h.Name, err)
}

func (w *Writer) endCreated() {
	if w.created != nil && w.err == nil {
		w.addName(w.endFile())
	}
	w.created = nil
}

func (w *Writer) record(ref Ref) *format.Record { return w.tables[ref.segment].records[ref.ordinal] }

// following returns the record after ref, which must exist.
func (w *Writer) following(ref Ref) Ref {
	if int(ref.ordinal)+1 == len(w.tables[ref.segment].records) {
		return Ref{ref.segment + 1, 0}
	}
	return Ref{ref.segment, ref.ordinal + 1}
}

// isCurrent reports whether a record is in the segment being gathered, and so can still be changed.
func (w *Writer) isCurrent(ref Ref) bool { return int(ref.segment) == len(w.tables)-1 }

func (w *Writer) addHardlink(r format.Record) (Ref, error) {
	target, kind, ok := w.names.Find(r.Extra.Target)
	if ok && kind == format.Hardlink {
		r.Extra.Target = w.record(target).Extra.Target
		target, kind, ok = w.names.Find(r.Extra.Target)
	}
	if !ok || kind != format.File {
		return Ref{}, job.Invalid("the hard link's target %s is no earlier file", r.Extra.Target)
	}
	return w.addSame(r, target), nil
}

// addSame adds an entry whose pieces are copies of those of the entry that starts at
// source. Hard links are stored this way, so they can be read without finding their target.
func (w *Writer) addSame(r format.Record, source Ref) (first Ref) {
	for ; ; source = w.following(source) {
		piece := w.record(source)
		r.Data = piece.Data
		r.Start = piece.Start
		r.Size = piece.Size
		r.More = piece.More
		r.Slice = piece.Slice
		r.Skip = piece.Skip
		if piece.Slice {
			r.CRC = piece.CRC
		}
		var added Ref
		if r.Data == format.Own || r.Data == format.Copy {
			added = w.addCopy(r, source)
		} else {
			added = w.addRecord(r)
		}
		if r.Kind != format.Continuation {
			first = added
		}
		if !r.More {
			return first
		}
		r = format.Record{Name: r.Name, Kind: format.Continuation}
	}
}

// Close implements entry.Writer. A second call does nothing.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	w.endCreated()
	if err := w.Err(); err != nil {
		w.Abort(err)
		return err
	}
	if w.segment != nil && len(w.segment.records) > 0 {
		w.pipeline.submit(w.segment)
	}
	// Release what is no longer needed, since the index takes memory.
	w.names = nameSet{}
	w.stored = nil
	w.segment = nil
	err := w.pipeline.writeIndex(w.tables, w.totals)
	if pace := w.pipeline.opts.Pace; pace != nil && err == nil {
		pace(1)
	}
	w.tables = nil
	w.err = cmp.Or(err, errClosed)
	return err
}

// Abort implements entry.Writer.
func (w *Writer) Abort(cause error) {
	w.err = cmp.Or(w.err, cause)
	w.pipeline.fail(cause)
	w.pipeline.writes.Wait()
}

// Stats implements entry.Writer.
func (w *Writer) Stats() job.Stats {
	return job.Stats{Entries: w.totals.Entries, Size: w.totals.Size, Packed: w.pipeline.frames.Written()}
}
