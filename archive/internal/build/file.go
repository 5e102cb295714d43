package build

import (
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Shorter runs of zeros are no gain as holes.
const minHole = 64 << 10

// cutter turns the content of one file at a time into records. It takes prepared
// stretches, and then bytes. The records are the same however the content comes.
type cutter interface {
	entry.Preparer

	begin(first format.Record)
	addStretch(*entry.Stretch)
	// room returns where the next bytes go. It is never empty.
	room() []byte
	// advance takes n bytes that were put in room. holes may be nil.
	advance(n int, holes entry.HoleSkipper)
	// hasRecords reports whether the file has left a trace in the archive.
	hasRecords() bool
	// end returns the file's first record.
	end() recordID
}

// fileRecords are the records of the file that is being cut.
type fileRecords struct {
	w           *Writer
	next        format.Record // the next one, but for its piece
	first, last recordID      // set once next is a continuation
}

func (f *fileRecords) hasRecords() bool { return f.next.Kind == format.Continuation }

// extendable returns the last record, if it has this kind of data and is still in the batch.
func (f *fileRecords) extendable(data format.Data) *format.Record {
	if !f.hasRecords() || int(f.last.segment) != len(f.w.segments)-1 || f.w.record(f.last).Data != data {
		return nil
	}
	return f.w.record(f.last)
}

// extend makes the last record's piece longer.
func (f *fileRecords) extend(size int64) {
	last := f.w.record(f.last)
	last.Size += size
	last.More = false
	f.next.Start += size
	f.w.totals.Count(&format.Record{Kind: format.Continuation, Size: size})
}

// continues notes that there is more content. It comes before anything that can
// end the batch, since the last record can't be changed after that.
func (f *fileRecords) continues() {
	if f.hasRecords() && int(f.last.segment) == len(f.w.segments)-1 {
		f.w.record(f.last).More = true
	}
}

// added notes that next has been added with a piece of this size.
func (f *fileRecords) added(id recordID, size int64) {
	if !f.hasRecords() {
		f.first = id
	}
	f.last = id
	f.next = format.Record{Name: f.next.Name, Kind: format.Continuation, Start: f.next.Start + size}
}

func (f *fileRecords) add(data format.Data, size int64) {
	r := f.next
	r.Data, r.Size = data, size
	f.added(f.w.addRecord(r), size)
}

// isHole reports whether so many zeros are to be stored as a hole.
func (f *fileRecords) isHole(size int) bool {
	return size >= minHole || f.extendable(format.Hole) != nil
}

func (f *fileRecords) addHole(size int64) {
	f.w.out.meter.finish(int(size))
	if f.extendable(format.Hole) != nil {
		f.extend(size)
	} else {
		f.add(format.Hole, size)
	}
}

func (f *fileRecords) finish() recordID {
	if !f.hasRecords() {
		f.add(format.NoData, 0)
	}
	return f.first
}

// addFile reads content to its end. Until a piece has been recorded, an error
// leaves the Writer as it was.
func (w *Writer) addFile(r format.Record, content io.Reader) (recordID, error) {
	w.cutter.begin(r)
	if err := w.readContent(content); err != nil {
		if w.cutter.hasRecords() {
			w.err = job.ErrorIn(r.Name, err)
		}
		return recordID{}, err
	}
	return w.cutter.end(), nil
}

func (w *Writer) readContent(content io.Reader) error {
	if prepared, ok := content.(entry.Prepared); ok {
		for s := prepared.NextStretch(); s != nil; s = prepared.NextStretch() {
			w.out.meter.take(len(s.Data))
			w.cutter.addStretch(s)
			if err := w.out.failure(); err != nil || s.Last {
				return err
			}
		}
	}

	const patience = 100 // reads in a row that bring nothing
	holes, _ := content.(entry.HoleSkipper)
	for idle := 0; idle < patience; idle++ {
		n, err := content.Read(w.cutter.room())
		if n > 0 {
			w.out.meter.take(n)
			w.cutter.advance(n, holes)
			idle = 0
		}
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
		if err := w.out.failure(); err != nil {
			return err
		}
	}
	return io.ErrNoProgress
}

// openFile takes the content of an entry from Create.
type openFile struct {
	w    *Writer
	name string
}

func (f *openFile) Write(p []byte) (written int, err error) {
	w := f.w
	if w.open != f && len(p) > 0 {
		return 0, job.ErrorIn(f.name, job.Invalid("only a file takes content, and only until the next entry"))
	}
	for written < len(p) && w.Err() == nil {
		n := copy(w.cutter.room(), p[written:])
		w.out.meter.take(n)
		w.cutter.advance(n, nil)
		written += n
	}
	return written, w.Err()
}
