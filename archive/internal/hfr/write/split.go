package write

import (
	"github.com/huffar/huffar/format"
)

// Shorter runs of zeros are no gain as holes.
const minHole = 64 << 10

// splitter turns the sections of one file at a time into records.
type splitter interface {
	sectionSize() int
	prepare(*Section) // safe for concurrent use

	begin(first format.Record)
	add(*Section)
	end() (first Ref)
	file() *fileRecords
}

// plainSplitter is a splitter that a recodingSplitter can take turns with.
type plainSplitter interface {
	splitter
	// takeBack returns the bytes that it has been given but has not yet recorded, and forgets them.
	takeBack() []byte
	// storedBytes returns how many bytes of a prepared section it would not store again.
	storedBytes(*Section) int
}

// fileRecords adds the records of the file that is being split.
type fileRecords struct {
	w           *Writer
	next        format.Record // the next record, without its piece
	first, last Ref           // valid if hasRecords
	hasOwn      bool          // the file has an own piece, so no copy may follow (rule C41)
}

func (f *fileRecords) file() *fileRecords { return f }

func (f *fileRecords) hasRecords() bool { return f.next.Kind == format.Continuation }

// extendable returns the last record, if it has this kind of data and can still be changed.
func (f *fileRecords) extendable(data format.Data) *format.Record {
	if !f.hasRecords() || !f.w.isCurrent(f.last) || f.w.record(f.last).Data != data {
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

// continues marks the last record as having a successor. It must be called before
// anything that can end the segment, since the record can't be changed after that.
func (f *fileRecords) continues() {
	if f.hasRecords() && f.w.isCurrent(f.last) {
		f.w.record(f.last).More = true
	}
}

// addPiece adds the next record. source is used only for a Copy.
func (f *fileRecords) addPiece(data format.Data, size int64, source Ref) {
	f.next.Data = data
	f.next.Size = size
	if data == format.Copy {
		f.last = f.w.addCopy(f.next, source)
	} else {
		f.last = f.w.addRecord(f.next)
	}
	if !f.hasRecords() {
		f.first = f.last
	}
	f.hasOwn = f.hasOwn || data == format.Own
	f.next = format.Record{Name: f.next.Name, Kind: format.Continuation, Start: f.next.Start + size}
}

// isHole reports whether a run of zeros of this size is stored as a hole.
func (f *fileRecords) isHole(size int) bool {
	return size >= minHole || f.extendable(format.Hole) != nil
}

func (f *fileRecords) addHole(size int) {
	f.w.pipeline.finished(size)
	if f.extendable(format.Hole) != nil {
		f.extend(int64(size))
	} else {
		f.addPiece(format.Hole, int64(size), Ref{})
	}
}

func (f *fileRecords) end() Ref {
	if !f.hasRecords() {
		f.addPiece(format.NoData, 0, Ref{})
	}
	return f.first
}
