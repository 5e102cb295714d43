package parity

import (
	"io"
	"math/bits"
	"slices"

	"github.com/huffar/huffar/format"
)

const (
	sumCopies = 3

	// With three shards, one lost sector may cost both the end of the body and a shard, or a
	// loss may span two sectors, and an equation is still left to spare.
	minShards = 3
)

// Writer passes an archive's bytes on, and puts parity frames among them. What it
// writes depends on nothing but the share and the bytes, which is how parity is
// checked and rewritten.
type Writer struct {
	w      io.Writer
	parity io.Writer // gets the parity frames and the footer; the same as w, except in a Checker
	share  int

	offset  int64  // bytes consumed so far, parity frames included
	counted int64  // of those, the bytes outside parity frames
	partial []byte // the sector that is not yet whole
	rows    rows

	sums      []byte // of the sectors from sumsStart on
	sumsStart int64  // the lowest of copyStart
	identity  uint32 // final once a frame is written

	rowsWritten int
	rowStart    [maxRows]int64
	copyStart   [sumCopies]int64
	frames      []byte // parity frames that lie at offset, and are yet to be written
}

// NewWriter returns a Writer for a share from 1 to MaxShare.
func NewWriter(w io.Writer, share, threads int) *Writer {
	return &Writer{w: w, parity: w, share: share, rows: rows{threads: threads}}
}

// WriterMemory returns what a Writer or a Checker takes for an archive of up to size bytes.
func WriterMemory(share int, size int64) int64 {
	const framesAndSums = 10 << 20
	rows := min(size/rowSize+1, openRows) * rowSize
	return rows + max(min(size, framesAndSums), rows*int64(share)/100) // a short archive's shards lie beside its sectors
}

// Write takes the header, and the frames up to the page table.
func (w *Writer) Write(p []byte) (int, error) {
	w.counted += int64(len(p))
	w.consume(p)
	return w.w.Write(p)
}

func (w *Writer) consume(p []byte) {
	w.offset += int64(len(p))
	if len(w.partial) > 0 {
		n := min(len(p), sectorSize-len(w.partial))
		w.partial = append(w.partial, p[:n]...)
		p = p[n:]
		if len(w.partial) < sectorSize {
			return
		}
		w.addSectors(w.partial)
	}
	whole := len(p) - len(p)%sectorSize
	w.addSectors(p[:whole])
	w.partial = append(w.partial[:0], p[whole:]...)
}

func (w *Writer) addSectors(sectors []byte) {
	if !w.rows.keepsSectors() {
		// Growing step by step would leave several times as much garbage. The longest
		// window is the first of the last copy, which ends with 21 rows of budget.
		const longestWindow = 21 * maxColumns * 100 // in sectors, at a share of 1
		w.sums = slices.Grow(w.sums, max(0, (longestWindow/w.share+longestWindow/100)*sumSize-len(w.sums)))
	}
	for sector := range slices.Chunk(sectors, sectorSize) {
		w.sums = le.AppendUint32(w.sums, sum(sector))
	}
	w.rows.add(sectors)
}

// budget returns the number of shards that are due for the bytes so far, and not yet written.
func (w *Writer) budget() int {
	const bytesPerShard = 100 * sectorSize // at a share of 1
	return int((w.counted*int64(w.share)+bytesPerShard-1)/bytesPerShard - int64(w.rowsWritten)*maxColumns)
}

// EndSegment writes the rows that are due after a segment. Twelve rows are always
// held back for the tail, so the share is the same at any length.
func (w *Writer) EndSegment() error {
	for w.budget() >= (openRows+1)*maxColumns {
		l := w.newLabel(w.offset-w.offset%sectorSize, maxColumnBits)
		if w.rowsWritten == 0 {
			w.frames = make([]byte, 0, (maxColumns+cap(w.sums)/sectorSize+1)*maxFrameSize) // a row, and a copy of the sums
		}
		const rowsPerCopy = openRows / sumCopies
		row := w.rowsWritten % openRows
		if row%rowsPerCopy == 0 {
			w.addSums(l, row/rowsPerCopy)
			w.dropSums(row/rowsPerCopy, l.end)
		}
		shards := w.rows.buffers[row]
		for column := range maxColumns {
			w.addShard(l, row, column, sectorAt(shards, column))
		}
		clear(shards)
		w.rowStart[row] = l.end
		w.rowsWritten++

		w.consume(w.frames)
		if err := w.flush(); err != nil {
			return err
		}
	}
	return nil
}

// Finish writes the tail: the last parity frames, and the footer with this table.
func (w *Writer) Finish(footerTable []byte) error {
	count := min(max(w.budget(), minShards), openRows*maxColumns)
	rowLimit := maxRows
	if sectorsIn(w.offset) > maxKept {
		rowLimit = openRows
	}
	l := w.newLabel(w.offset, bits.Len(uint((count-1)/rowLimit)))
	if len(w.partial) > 0 {
		w.addSectors(append(w.partial, make([]byte, sectorSize-len(w.partial))...))
	}
	columns := 1 << l.columnBits
	shard := w.rows.finish((count+columns-1)/columns, l.columnBits)

	addCopy := func(which int) {
		w.addFrame(spareFooterFrame, l, footerTable)
		w.addSums(l, which)
	}
	addCopy(0)
	for j := range count {
		if j == count/2 {
			addCopy(1)
		}
		w.addShard(l, j/columns, j%columns, shard(j/columns, j%columns))
		if len(w.frames) >= 256<<10 {
			w.offset += int64(len(w.frames))
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	addCopy(2)
	w.frames = format.AppendFrame(w.frames, format.FooterFrame, w.offset+int64(len(w.frames)), footerTable, nil)
	return w.flush()
}

// newLabel returns what the frames of a run have in common.
func (w *Writer) newLabel(end int64, columnBits int) label {
	if w.rowsWritten == 0 {
		w.identity = sum(w.sums)
	}
	return label{identity: w.identity, window: window{0, end}, columnBits: columnBits}
}

func (w *Writer) addShard(l label, row, column int, shard []byte) {
	l.start = w.rowStart[row]
	l.row = row
	l.column = column
	w.addFrame(shardFrame, l, shard)
}

// addSums adds the sums that a copy lacks, up to the label's end.
func (w *Writer) addSums(l label, which int) {
	end := l.end
	for l.start = w.copyStart[which]; l.start < end; l.start = l.end {
		l.end = min(end, l.start+sumsPerFrame*sectorSize)
		first, limit := l.sectors()
		w.addFrame(sumsFrame, l, w.sums[(first-w.sumsStart/sectorSize)*sumSize:][:(limit-first)*sumSize])
	}
}

// dropSums notes that a copy has the sums up to end, and forgets those that all have.
func (w *Writer) dropSums(which int, end int64) {
	w.copyStart[which] = end
	start := slices.Min(w.copyStart[:])
	w.sums = slices.Delete(w.sums, 0, int((start-w.sumsStart)/sectorSize*sumSize))
	w.sumsStart = start
}

func (w *Writer) addFrame(kind format.FrameKind, l label, payload []byte) {
	var table [labelSize]byte
	w.frames = format.AppendFrame(w.frames, kind, w.offset+int64(len(w.frames)), l.append(table[:0]), payload)
	w.frames = append(w.frames, payload...)
}

func (w *Writer) flush() error {
	_, err := w.parity.Write(w.frames)
	w.frames = w.frames[:0]
	return err
}
