package tar

import (
	"archive/tar"
	"bytes"
	"fmt"
	"path"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/format"
)

// The standard library writes no sparse files, and drops their records. So they go
// through it under a placeholder prefix of the same length, which is then replaced.
// It sorts records, which puts these first.
const (
	placeholderPrefix = "AAA.sparse."
	sparseRecords     = 4
)

// MaxLookahead is how much data is searched for holes before a header is written.
const MaxLookahead = 16 << 20

// A lookahead is the start of a file, read before its header is written. A tar
// lists holes before the data, and an archive knows only those of megabytes.
// It is a stream.Writer.
type lookahead struct {
	data  []byte // what lies between the holes
	holes []format.Span
	end   int64 // how far into the file it reaches
	zeros int64 // the run just before end, which is in neither data nor holes yet
}

func (l *lookahead) Write(p []byte) (int, error) {
	const pageSize = 4096 // a multiple of blockSize, so holes start and end on blocks
	for rest := p; len(rest) > 0; {
		page := rest[:min(len(rest), int(pageSize-l.end%pageSize))]
		if entry.IsZero(page) {
			l.zeros += int64(len(page))
		} else {
			l.endRun()
			l.data = append(l.data, page...)
		}
		l.end = l.end + int64(len(page))
		rest = rest[len(page):]
	}
	return len(p), nil
}

func (l *lookahead) WriteZeros(n int64) error {
	l.zeros = l.zeros + n
	l.end = l.end + n
	return nil
}

// endRun makes a hole of the whole blocks in the run, if it is long enough.
func (l *lookahead) endRun() {
	start := padded(l.end - l.zeros)
	end := l.end / blockSize * blockSize
	if end-start >= stream.MinHole {
		l.holes = append(l.holes, format.Span{Offset: start, Length: end - start})
		l.zeros -= end - start
	}
	l.data = append(l.data, make([]byte, l.zeros)...)
	l.zeros = 0
}

// addSparse writes a file with the holes that it finds in the start of b, and the
// known ones after that. Without any, it is a plain entry.
func (w *encoder) addSparse(h *tar.Header, b *member.Body, known []format.Span) error {
	l := &w.ahead
	*l = lookahead{data: l.data[:0]}
	for l.end < b.Size && len(l.data) < MaxLookahead {
		const unit = 1 << 20
		step := max(unit, b.Zeros/unit*unit)
		if err := b.CopyTo(l, min(step, b.Size-l.end)); err != nil {
			return err
		}
	}
	l.endRun()
	holes := l.holes
	for _, hole := range known {
		if start, end := max(hole.Offset, l.end), hole.Offset+hole.Length; start < end && end <= b.Size {
			holes = append(holes, format.Span{Offset: start, Length: end - start})
		}
	}

	data := dataBetween(holes, b.Size)
	var sparseMap []byte
	if len(holes) > 0 {
		sparseMap = makeSparse(h, data)
	}
	if err := w.writeHeader(h, sparseMap); err != nil {
		return err
	}
	if _, err := w.out.Write(l.data); err != nil {
		return err
	}
	at := l.end
	for _, span := range data {
		start := max(span.Offset, at)
		end := max(span.Offset+span.Length, at)
		if err := b.CopyTo(discard{}, start-at); err != nil {
			return err
		}
		if err := b.CopyTo(w.out, end-start); err != nil {
			return err
		}
		at = end
	}
	return w.pad(h.Size)
}

// discard is a stream.Writer for the content of a hole.
type discard struct{}

func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) WriteZeros(int64) error      { return nil }

// dataBetween returns the spans that holes leave, widened to whole blocks as
// GNU tar expects. The last one ends at size, even if it is empty.
func dataBetween(holes []format.Span, size int64) []format.Span {
	var data []format.Span
	var at int64
	for _, hole := range holes {
		start := hole.Offset + int64(len(padding(hole.Offset)))
		end := hole.Offset + hole.Length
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
		h.PAXRecords[placeholderPrefix+key] = value
	}
	h.Name = fallbackName(h.Name)
	h.Size = 0
	sparseMap := fmt.Appendf(nil, "%d\n", len(data))
	for _, span := range data {
		sparseMap = fmt.Appendf(sparseMap, "%d\n%d\n", span.Offset, span.Length)
		h.Size += span.Length
	}
	sparseMap = append(sparseMap, padding(int64(len(sparseMap)))...)
	h.Size += int64(len(sparseMap))
	return sparseMap
}

// fallbackName is where a reader that doesn't know sparse files extracts the map
// and the data. It fits the header's own field: a pax record for it would override
// the real name in Python.
func fallbackName(name string) string {
	const field, marker = 100, "GNUSparseFile.0/"
	ascii := strings.Map(func(c rune) rune {
		if c >= utf8.RuneSelf {
			return '_'
		}
		return c
	}, name)
	dir, base := path.Split(ascii)
	if len(ascii)+len(marker) > field {
		dir = ""
	}
	return dir + marker + base[:min(len(base), field-len(marker))]
}

// restoreSparsePrefix works on records of the form "length key=value\n".
func restoreSparsePrefix(records []byte) {
	for range sparseRecords {
		digits, key, _ := bytes.Cut(records, []byte(" "))
		length, _ := strconv.Atoi(string(digits)) // package tar has just written it
		copy(key, sparsePrefix)
		records = records[length:]
	}
}
