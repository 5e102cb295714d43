package foreign

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/huffar/huffar/format"
)

// Package tar writes no sparse files, and drops their records. So they go
// through it under a stand-in prefix of the same length, which is then mended.
// It sorts records, which puts these first.
const (
	sparsePrefix  = "GNU.sparse."
	standInPrefix = "AAA.sparse."
	sparseRecords = 4
)

const (
	// Shorter runs of zeros stay data: ordinary files have them, and not every
	// tar reads sparse entries.
	minHole = 256 << 10

	maxLookahead = 16 << 20 // bytes of data
)

var zeroPage [4096]byte

// A lookahead is the start of a file, read before its header is written. A tar
// lists holes before the data, and an archive knows only those of megabytes.
type lookahead struct {
	data []byte // what lies between the holes
	end  int64  // how far into the file it reaches
}

// findHoles returns the holes that it finds in the start of content, and the
// known ones after that.
func (l *lookahead) findHoles(content io.Reader, size int64, known []format.Span, buffer []byte) (holes []format.Span, err error) {
	l.data, l.end = l.data[:0], 0
	var zeros int64
	endRun := func() {
		if zeros >= minHole {
			holes = append(holes, format.Span{Offset: l.end - zeros, Length: zeros})
		} else {
			l.data = append(l.data, make([]byte, zeros)...)
		}
		zeros = 0
	}
	for size >= minHole && l.end < size && len(l.data) < maxLookahead {
		chunk := buffer[:min(int64(len(buffer)), size-l.end)]
		if _, err := io.ReadFull(content, chunk); err != nil {
			return nil, err
		}
		for page := range slices.Chunk(chunk, len(zeroPage)) {
			if bytes.Equal(page, zeroPage[:len(page)]) {
				zeros += int64(len(page))
			} else {
				endRun()
				l.data = append(l.data, page...)
			}
			l.end += int64(len(page))
		}
	}
	endRun()
	for _, hole := range known {
		if start, end := max(hole.Offset, l.end), hole.Offset+hole.Length; start < end && end <= size {
			holes = append(holes, format.Span{Offset: start, Length: end - start})
		}
	}
	return holes, nil
}

// dataBetween returns the spans that holes leave, widened to whole blocks as
// GNU tar expects. The last one ends at size, even if it is empty.
func dataBetween(holes []format.Span, size int64) []format.Span {
	var data []format.Span
	var at int64
	for _, hole := range holes {
		start, end := hole.Offset+int64(len(padding(hole.Offset))), hole.Offset+hole.Length
		if end < size {
			end -= end % blockSize
		}
		if start >= end {
			continue
		}
		if start > at {
			data = append(data, format.Span{Offset: at, Length: start - at})
		}
		at = end
	}
	return append(data, format.Span{Offset: at, Length: size - at})
}

// makeSparse turns h into a header of GNU's sparse format 1.0, and returns
// the map that goes before the data.
func makeSparse(h *tar.Header, data []format.Span) []byte {
	for key, value := range map[string]string{"major": "1", "minor": "0", "name": h.Name, "realsize": strconv.FormatInt(h.Size, 10)} {
		h.PAXRecords[standInPrefix+key] = value
	}
	h.Name, h.Size = "GNUSparseFile.0/data", 0
	sparseMap := fmt.Appendf(nil, "%d\n", len(data))
	for _, span := range data {
		sparseMap = fmt.Appendf(sparseMap, "%d\n%d\n", span.Offset, span.Length)
		h.Size += span.Length
	}
	sparseMap = append(sparseMap, padding(int64(len(sparseMap)))...)
	h.Size += int64(len(sparseMap))
	return sparseMap
}

// mendSparseRecords works on records of the form "length key=value\n".
func mendSparseRecords(records []byte) {
	for range sparseRecords {
		digits, key, _ := bytes.Cut(records, []byte(" "))
		length, _ := strconv.Atoi(string(digits)) // package tar has just written it
		copy(key, sparsePrefix)
		records = records[length:]
	}
}
