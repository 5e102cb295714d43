package archive

import (
	"bytes"
	"hash/crc32"
	"io"
	"slices"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// A file is cut into pieces at multiples of the segment size, and a piece that
// does not fit the current segment starts the next. So a small file is always in
// one segment, and equal files have equal pieces wherever they come.

const (
	// A segment ends when its records weigh this much, so that tiny files
	// too are spread over threads, and finding one parses no huge table.
	segmentWeight = 1 << 20

	// Shorter files of zeros are no gain as holes.
	minHole = 64 << 10
)

// batch is a segment on its way to the archive. Batches are reused.
type batch struct {
	*recorded
	data   []byte // the pieces end to end; has room for one byte past a full segment
	pieces []codec.Piece
	copies []copyOf
	weight int
	packed []byte
}

// recorded holds a segment's records until the index is written. Once the batch
// is submitted, only the segmentWriter uses their places, Packed, CRC and Method.
type recorded struct{ records []format.Record }

// copyOf is a Copy that waits for its source's place to be known.
type copyOf struct {
	ordinal, sourceOrdinal int32
	source                 *recorded
}

func (w *Writer) startBatch(b *batch) {
	*b = batch{recorded: new(recorded), data: b.data[:0], pieces: b.pieces[:0], copies: b.copies[:0], packed: b.packed}
	w.batch, w.segments = b, append(w.segments, b.recorded)
}

// nextSegment submits the batch, and carries over the unrecorded bytes that
// have been read past its data.
func (w *Writer) nextSegment(unrecorded int) {
	full := w.batch
	w.startBatch(w.out.freeBatch())
	copy(w.batch.data[:unrecorded], full.data[len(full.data):cap(full.data)])
	w.batch.records, full.records = full.records[:0], slices.Clone(full.records) // kept to the end, so without spare capacity
	w.out.submit(full)
}

// addRecord adds a record that brings no data.
func (w *Writer) addRecord(r format.Record) recordID {
	if w.batch.weight >= segmentWeight {
		w.nextSegment(0)
	}
	b := w.batch
	if n := len(b.records); n > 0 && r.Extra != nil && b.records[n-1].Extras() == *r.Extra {
		r.Extra = b.records[n-1].Extra // neighbours mostly have one owner
	}
	b.records, b.weight = append(b.records, r), b.weight+r.Weight()
	w.totals.Count(&r)
	return recordID{int32(len(w.segments) - 1), int32(len(b.records) - 1)}
}

func (w *Writer) addCopy(r format.Record, source recordID) recordID {
	r.Data = format.Copy
	id := w.addRecord(r)
	w.batch.copies = append(w.batch.copies, copyOf{id.ordinal, source.ordinal, w.segments[source.segment]})
	return id
}

// holeSkipper is content that can pass over zeros without reading them.
type holeSkipper interface {
	// skipHole passes over a multiple of unit bytes, all zeros, and returns how many.
	skipHole(unit int64) int64
}

func (w *Writer) addFile(r format.Record, content io.Reader) (first recordID, err error) {
	var (
		last  recordID
		ahead []byte // the byte that showed that a full piece was not the last
		owns  bool
	)
	for {
		piece, err := w.readPiece(content, ahead)
		if err != nil {
			if r.Kind == format.Continuation {
				w.err = errorIn(r.Name, err)
			}
			return first, err
		}
		if r.More = len(piece) > w.out.segmentSize; r.More {
			piece, ahead = piece[:w.out.segmentSize], []byte{piece[w.out.segmentSize]}
		}
		r.Size = int64(len(piece))

		afterHole := r.Kind == format.Continuation && w.record(last).Data == format.Hole && int(last.segment) == len(w.segments)-1
		switch {
		case len(piece) == 0:
			last = w.addRecord(r)
		case (afterHole || len(piece) >= minHole) && isZero(piece):
			if sparse, ok := content.(holeSkipper); ok && r.More && ahead[0] == 0 {
				r.Size += sparse.skipHole(r.Size)
			}
			last = w.addHole(r, last, afterHole)
		default:
			last = w.addPiece(r, piece, owns)
			owns = w.record(last).Data == format.Own
		}
		if r.Kind != format.Continuation {
			first = last
		}
		if !r.More {
			return first, nil
		}
		if w.err = w.out.failure(); w.err != nil {
			return first, w.err
		}
		r = format.Record{Name: r.Name, Kind: format.Continuation, Start: r.Start + r.Size}
	}
}

// readPiece reads to the content's end, or to one byte more than a segment. The
// result lies just past the data of a batch that has room for its record.
func (w *Writer) readPiece(content io.Reader, ahead []byte) ([]byte, error) {
	limit := w.out.segmentSize + 1
	if w.batch.weight >= segmentWeight {
		w.nextSegment(0)
	}
	room := w.batch.data[len(w.batch.data):limit]
	n, ended := copy(room, ahead), false
	for idle := 0; ; {
		if n == len(room) && n < limit {
			w.nextSegment(n)
			room = w.batch.data[:limit]
		}
		if ended || n == limit {
			return room[:n], nil
		}
		got, err := content.Read(room[n:])
		if ended = err == io.EOF; err != nil && !ended {
			return nil, err
		}
		if n, idle = n+got, idle+1; got > 0 {
			idle = 0
		} else if idle == 100 {
			return nil, io.ErrNoProgress
		}
	}
}

func (w *Writer) addHole(r format.Record, last recordID, extend bool) recordID {
	if !extend {
		r.Data = format.Hole
		return w.addRecord(r)
	}
	hole := w.record(last)
	hole.Size, hole.More = hole.Size+r.Size, r.More
	w.totals.Count(&r)
	return last
}

// addPiece keeps the piece that was just read, unless it is a copy. A file that
// owns a piece has no later copies, so a reader on a pipe can stop spooling there.
func (w *Writer) addPiece(r format.Record, piece []byte, owns bool) recordID {
	var key pieceKey
	known := false
	if w.pieces != nil {
		var source recordID
		key = w.pieces.key(piece)
		if source, known = w.pieces.owners[key]; known && !owns {
			return w.addCopy(r, source)
		}
	}
	r.Data, r.CRC = format.Own, crc32.ChecksumIEEE(piece)
	id, b := w.addRecord(r), w.batch
	b.data, b.pieces = b.data[:len(b.data)+len(piece)], append(b.pieces, codec.Piece{Size: len(piece)})
	if w.pieces != nil && !known {
		w.pieces.owners[key] = id
	}
	return id
}

var zeros [256 << 10]byte

func isZero(b []byte) bool {
	for len(b) > 0 {
		n := min(len(b), len(zeros))
		if !bytes.Equal(b[:n], zeros[:n]) {
			return false
		}
		b = b[n:]
	}
	return true
}
