package build

import (
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Shorter files of zeros are no gain as holes.
const minHole = 64 << 10

// file cuts a file's content into pieces as it comes.
//
// It cuts at multiples of the segment size, and a piece that does not fit the
// current segment starts the next. So a small file is always in one segment, and
// equal files have equal pieces wherever they come.
type file struct {
	w      *Writer
	record format.Record // of the piece under way
	filled int           // that piece's bytes so far; they lie just past the batch's data

	first, last recordID // of the records added, once record is a continuation
	owns        bool     // one of them has its own piece
}

func (w *Writer) newFile(r format.Record) file {
	w.makeRoomForRecord()
	return file{w: w, record: r}
}

// room returns where the next bytes go. It reaches one byte past a full piece,
// which shows that the piece is not the last. It is never empty.
func (f *file) room() []byte {
	data := f.w.batch.data
	return data[len(data)+f.filled : f.w.out.segmentSize+1]
}

// advance takes n bytes that were put in room. holes may be nil.
func (f *file) advance(n int, holes entry.HoleSkipper) {
	w := f.w
	f.filled += n
	if len(f.room()) > 0 {
		return
	}
	if f.filled <= w.out.segmentSize {
		w.nextSegment(f.filled)
		return
	}
	next := f.pending()[w.out.segmentSize]
	f.filled--
	if next != 0 {
		holes = nil
	}
	f.cut(true, holes)
	w.makeRoomForRecord()
	f.room()[0] = next
	f.advance(1, nil)
}

func (f *file) pending() []byte {
	data := f.w.batch.data
	return data[len(data):][:f.filled]
}

// cut records the piece under way. If it is zeros, holes may extend it.
func (f *file) cut(more bool, holes entry.HoleSkipper) {
	w, r, piece := f.w, f.record, f.pending()
	r.Size, r.More = int64(len(piece)), more
	afterHole := r.Kind == format.Continuation && w.record(f.last).Data == format.Hole && int(f.last.segment) == len(w.segments)-1
	switch {
	case len(piece) == 0:
		f.last = w.addRecord(r)
	case (afterHole || len(piece) >= minHole) && entry.IsZero(piece):
		if holes != nil {
			r.Size += holes.SkipHole(r.Size)
		}
		f.addHole(r, afterHole)
	default:
		f.addPiece(r, piece)
	}
	if r.Kind != format.Continuation {
		f.first = f.last
	}
	f.record, f.filled = format.Record{Name: r.Name, Kind: format.Continuation, Start: r.Start + r.Size}, 0
}

func (f *file) addHole(r format.Record, extendLast bool) {
	if !extendLast {
		r.Data = format.Hole
		f.last = f.w.addRecord(r)
		return
	}
	hole := f.w.record(f.last)
	hole.Size, hole.More = hole.Size+r.Size, r.More
	f.w.totals.Count(&r)
}

// addPiece keeps the piece under way, unless it is a copy. A file that owns a
// piece has no later copies (rule C41).
func (f *file) addPiece(r format.Record, piece []byte) {
	w := f.w
	var key pieceKey
	var source recordID
	known := false
	if w.pieces != nil {
		key = w.pieces.key(piece)
		source, known = w.pieces.owners[key]
	}
	if known && !f.owns {
		f.last = w.addCopy(r, source)
		return
	}
	r.Data, r.CRC = format.Own, crc32.ChecksumIEEE(piece)
	f.last, f.owns = w.addRecord(r), true
	b := w.batch
	b.data = b.data[:len(b.data)+len(piece)]
	b.pieces = append(b.pieces, codec.Piece{Size: len(piece)})
	if w.pieces != nil && !known {
		w.pieces.owners[key] = f.last
	}
}

// end records the last piece, and returns the file's first record.
func (f *file) end() recordID {
	f.cut(false, nil)
	return f.first
}

// Write adds to the content of a file from Create.
func (f *file) Write(p []byte) (written int, err error) {
	if f.w.open != f {
		return 0, job.ErrorIn(f.record.Name, job.Invalid("the entry has ended, so nothing more can be written to it"))
	}
	for written < len(p) && f.w.Err() == nil {
		n := copy(f.room(), p[written:])
		f.advance(n, nil)
		written += n
	}
	return written, f.w.Err()
}

// addFile reads content straight into the batches. Until a piece has been
// recorded, an error leaves the Writer as it was.
func (w *Writer) addFile(r format.Record, content io.Reader) (recordID, error) {
	const patience = 100 // reads in a row that bring nothing
	f := w.newFile(r)
	holes, _ := content.(entry.HoleSkipper)
	for idle := 0; ; {
		n, err := content.Read(f.room())
		f.advance(n, holes)
		idle++
		if n > 0 {
			idle = 0
		}
		switch {
		case err == io.EOF:
			return f.end(), nil
		case err == nil && idle == patience:
			err = io.ErrNoProgress
		case err == nil:
			err = w.out.failure()
		}
		if err != nil {
			if f.record.Kind == format.Continuation {
				w.err = job.ErrorIn(r.Name, err)
			}
			return recordID{}, err
		}
	}
}
