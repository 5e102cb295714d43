package archive

import (
	"cmp"
	"errors"
	"io"
	"runtime"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// WriterOptions say how data is packed. Threads and NoVerify have no effect on
// the archive's bytes.
type WriterOptions struct {
	Method   *codec.Method // nil means LZ; write new(codec.Huffman) for another
	Level    int           // as for [codec.Compress]: 1 to 9, or 0 for the default
	Threads  int           // 0 means all cores
	NoSolid  bool          // no matches into other files, and equal files are stored again
	NoVerify bool          // don't decode and compare each block before writing it
}

func (o *WriterOptions) method() codec.Method { return *cmp.Or(o.Method, new(codec.LZ)) }

func (o *WriterOptions) check() error {
	if _, err := codec.Compress(nil, nil, o.method(), o.Level); err != nil {
		return invalid("%v", err)
	}
	return nil
}

func threadCount(asked int) int {
	const most = 256 // each one has buffers of its own
	if asked <= 0 {
		asked = runtime.GOMAXPROCS(0)
	}
	return min(asked, most)
}

// Writer writes an archive in one pass, and never seeks. It is for one
// goroutine, and packs on others behind it.
type Writer struct {
	out      *segmentWriter
	batch    *batch      // the segment being gathered
	segments []*recorded // every segment so far, the batch's included
	names    nameSet
	pieces   *pieceSet // nil when equal data is stored again
	totals   format.Totals
	err      error // what ended the writing
}

// recordID finds a record before its segment has a place in the archive.
type recordID struct{ segment, ordinal int32 }

var errClosed = errors.New("the archive has been closed")

// NewWriter returns a Writer that writes to w.
func NewWriter(w io.Writer, opts *WriterOptions) (*Writer, error) {
	o := orDefault(opts)
	if err := o.check(); err != nil {
		return nil, err
	}
	writer := &Writer{out: newSegmentWriter(w, o), names: nameSet{ids: map[string]recordID{}}}
	if !o.NoSolid {
		writer.pieces = newPieceSet()
	}
	writer.startBatch(writer.out.freeBatch())
	return writer, nil
}

// Add adds an entry. A file's content is read to its end, and may be nil if it
// is empty; that of other types is not read. Entries may come in any order, and need none
// for their parents, but a hard link comes after its file.
//
// A header that is refused leaves the Writer as it was. So does an error from
// content within its first mebibyte; after any other, Close fails too.
func (w *Writer) Add(h *Header, content io.Reader) error {
	if w.err != nil {
		return w.err
	}
	r, err := h.record()
	if err == nil {
		err = w.checkName(h)
	}
	if err != nil {
		return errorIn(h.Name, err)
	}

	var id recordID
	switch {
	case h.Type == TypeHardlink:
		id, err = w.addHardlink(r)
	case h.Type == TypeFile && content != nil:
		id, err = w.addFile(r, content)
	default:
		id = w.addRecord(r)
	}
	if err != nil {
		return errorIn(h.Name, err)
	}
	w.claimName(h, id)
	w.err = w.out.failure()
	return w.err
}

func (w *Writer) record(id recordID) *format.Record {
	return &w.segments[id.segment].records[id.ordinal]
}

// addHardlink repeats the target's pieces as copies, so that the link can be
// read without looking its target up.
func (w *Writer) addHardlink(r format.Record) (first recordID, err error) {
	id := w.names.ids[r.Extra.Target]
	if w.has(r.Extra.Target) && w.record(id).Kind == format.Hardlink {
		r.Extra.Target = w.record(id).Extra.Target
		id = w.names.ids[r.Extra.Target]
	}
	if !w.has(r.Extra.Target) || w.record(id).Kind != format.File {
		return first, invalid("the hard link's target %s is no earlier file", r.Extra.Target)
	}
	for {
		piece := w.record(id)
		r.Data, r.Start, r.Size, r.More = piece.Data, piece.Start, piece.Size, piece.More
		var added recordID
		if isStored(piece) {
			added = w.addCopy(r, id)
		} else {
			added = w.addRecord(r)
		}
		if r.Kind != format.Continuation {
			first = added
		}
		if !r.More {
			return first, nil
		}
		r = format.Record{Name: r.Name, Kind: format.Continuation}
		if id.ordinal++; int(id.ordinal) == len(w.segments[id.segment].records) {
			id = recordID{id.segment + 1, 0}
		}
	}
}

// Close writes the rest of the archive. It does not close the underlying writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	if w.err != nil {
		w.abort(w.err)
		return w.err
	}
	if len(w.batch.records) > 0 {
		w.out.submit(w.batch)
	}
	w.names, w.pieces, w.batch = nameSet{}, nil, nil
	err := w.out.finish(w.segments, w.totals)
	w.segments, w.err = nil, cmp.Or(err, errClosed)
	return err
}

// Abort gives up on the archive, so that what has been written of it reads as cut
// off. It returns once nothing more will be written. After Close it does nothing.
func (w *Writer) Abort() { w.abort(errors.New("the archive has been aborted")) }

// abort ends the writing, and returns once nothing more will be written.
func (w *Writer) abort(cause error) {
	w.err = cmp.Or(w.err, cause)
	w.out.fail(cause)
	w.out.wait()
}

// Stats returns the totals so far. Packed lags until Close.
func (w *Writer) Stats() Stats {
	return Stats{Entries: w.totals.Entries, Size: w.totals.Size, Packed: w.out.offset.Load()}
}
