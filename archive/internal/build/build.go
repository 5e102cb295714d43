// Package build turns entries into the frames of a huffar archive.
//
// The caller's goroutine cuts content into pieces, turns zeros into holes and
// known pieces into copies, and gathers the rest into a batch. All decisions
// about layout are made there, which is why the bytes don't depend on threads.
// Behind it, a pipeline packs the batches in parallel and writes them in order.
package build

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Options are those of archive.WriterOptions.
type Options struct {
	Method   codec.Method
	Level    int
	Threads  int
	NoSolid  bool
	NoVerify bool
	Dedup    bool

	DefaultLevel int // takes the place of a Level that is still 0 when the Writer is made

	Memory job.Budget
	Frames frame.Options       // only for the memory that the frame.Writer takes from that
	Pace   func(share float64) // may be nil; hears what share of the content so far is packed
}

// Check tells of a mistake in the options.
func (o Options) Check() error {
	if _, err := codec.Compress(nil, nil, o.Method, o.level()); err != nil {
		return job.Invalid("%v", err)
	}
	if o.Dedup && o.NoSolid {
		return job.Invalid("Dedup and NoSolid exclude each other")
	}
	return nil
}

// Dedups reports whether equal stretches are stored once. Dense is for the smallest
// archive, so it implies that.
func (o Options) Dedups() bool { return o.Dedup || o.Method == codec.Dense && !o.NoSolid }

// Writer implements entry.Writer.
type Writer struct {
	out      *pipeline
	batch    *batch       // the segment being gathered
	segments []*recorded  // every segment so far, the batch's included
	method   codec.Method // of the batches from here on
	names    nameSet
	cutter   cutter
	hasher   *hasher                // nil when equal data is stored again
	known    map[entry.Key]location // the data stored so far
	open     *openFile              // from Create, until the next call; or nil
	slab     []format.Record        // has the latest records; one allocation each would round them up
	totals   format.Totals
	held     int64 // the memory that the records take
	err      error // what ended the writing
}

var (
	_ entry.Writer   = (*Writer)(nil)
	_ entry.Preparer = (*Writer)(nil)
)

// recordID finds a record before its segment has a place in the archive.
type recordID struct{ segment, ordinal int32 }

var errClosed = errors.New("the archive has been closed")

// NewWriter returns a Writer that gives up when ctx ends. The options have
// passed Check. If they need more memory than their budget, Err says so at once.
func NewWriter(ctx context.Context, frames *frame.Writer, opts Options) *Writer {
	frames.SetSettings(opts.Settings())
	w := newWriter(ctx, frames, opts)
	w.startBatch(w.out.freeBatch())
	return w
}

func newWriter(ctx context.Context, frames *frame.Writer, opts Options) *Writer {
	opts.Level = opts.level()
	w := &Writer{out: newPipeline(ctx, frames, opts), method: opts.Method}
	if !opts.NoSolid {
		w.hasher, w.known = newHasher(), map[entry.Key]location{}
	}
	w.cutter = &fixedCutter{fileRecords: fileRecords{w: w}}
	if opts.Dedups() {
		w.cutter = &contentCutter{fileRecords: fileRecords{w: w}}
		frames.Require(format.Sliced)
	} else if opts.fills() {
		w.cutter = &fillingCutter{fixedCutter{fileRecords: fileRecords{w: w}}}
	}
	return w
}

// StretchSize implements entry.Preparer.
func (w *Writer) StretchSize() int { return w.cutter.StretchSize() }

// Prepare implements entry.Preparer.
func (w *Writer) Prepare(s *entry.Stretch) { w.cutter.Prepare(s) }

// Err implements entry.Writer.
func (w *Writer) Err() error { return cmp.Or(w.err, w.out.failure()) }

// Add implements entry.Writer. It uses only the entry's header.
func (w *Writer) Add(e *entry.Entry, content io.Reader) error {
	r, err := w.admit(&e.Header)
	if err != nil {
		return err
	}
	var id recordID
	switch {
	case e.Kind == format.Hardlink:
		id, err = w.addHardlink(r)
	case e.Kind == format.File && content != nil:
		id, err = w.addFile(r, content)
	default:
		id = w.addRecord(r)
	}
	if err != nil {
		return job.ErrorIn(e.Name, err)
	}
	w.claimName(id)
	return w.Err()
}

// Create adds an entry whose content is written to the result, up to the next call.
func (w *Writer) Create(h *entry.Header) (io.Writer, error) {
	if h.Kind != format.File {
		return &openFile{w, h.Name}, w.Add(&entry.Entry{Header: *h}, nil)
	}
	r, err := w.admit(h)
	if err != nil {
		return nil, err
	}
	w.cutter.begin(r)
	w.open = &openFile{w, h.Name}
	return w.open, nil
}

// admit ends the open file, and returns the first record for a header that fits the archive.
func (w *Writer) admit(h *entry.Header) (format.Record, error) {
	w.endOpenFile()
	if err := w.Err(); err != nil {
		return format.Record{}, err
	}
	r, err := h.Record()
	if err == nil {
		err = w.checkName(h)
	}
	return r, job.ErrorIn(h.Name, err)
}

func (w *Writer) endOpenFile() {
	if w.open != nil && w.err == nil {
		w.claimName(w.cutter.end())
	}
	w.open = nil
}

func (w *Writer) record(id recordID) *format.Record {
	return w.segments[id.segment].records[id.ordinal]
}

func (w *Writer) addHardlink(r format.Record) (recordID, error) {
	id, kind, ok := w.names.Find(r.Extra.Target)
	if ok && kind == format.Hardlink {
		r.Extra.Target = w.record(id).Extra.Target
		id, kind, ok = w.names.Find(r.Extra.Target)
	}
	if !ok || kind != format.File {
		return recordID{}, job.Invalid("the hard link's target %s is no earlier file", r.Extra.Target)
	}
	return w.addSame(r, id), nil
}

// addSame repeats as copies the pieces of the entry that starts at id. So a hard
// link can be read without looking its target up.
func (w *Writer) addSame(r format.Record, id recordID) (first recordID) {
	for {
		piece := w.record(id)
		r.Data, r.Start, r.Size, r.More = piece.Data, piece.Start, piece.Size, piece.More
		r.Slice, r.Skip = piece.Slice, piece.Skip
		if piece.Slice {
			r.CRC = piece.CRC
		}
		var added recordID
		if r.Data == format.Own || r.Data == format.Copy {
			added = w.addCopy(r, id)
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
		id.ordinal++
		if int(id.ordinal) == len(w.segments[id.segment].records) {
			id = recordID{id.segment + 1, 0}
		}
	}
}

// Close implements entry.Writer. A second call does nothing.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	w.endOpenFile()
	if err := w.Err(); err != nil {
		w.Abort(err)
		return err
	}
	if w.batch != nil && len(w.batch.records) > 0 {
		w.out.submit(w.batch)
	}
	w.names, w.known, w.batch = nameSet{}, nil, nil // the index needs their memory
	err := w.out.finish(w.segments, w.totals)
	if pace := w.out.opts.Pace; pace != nil && err == nil {
		pace(1)
	}
	w.segments, w.err = nil, cmp.Or(err, errClosed)
	return err
}

// Abort implements entry.Writer.
func (w *Writer) Abort(cause error) {
	w.err = cmp.Or(w.err, cause)
	w.out.fail(cause)
	w.out.wait()
}

// Stats implements entry.Writer.
func (w *Writer) Stats() job.Stats {
	return job.Stats{Entries: w.totals.Entries, Size: w.totals.Size, Packed: w.out.frames.Written()}
}
