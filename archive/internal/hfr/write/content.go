package write

import (
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// Content is a file's content as a Writer takes it: first the sections that have been
// read ahead, and then, unless one of them was the last, the rest from Read.
type Content interface {
	// NextSection returns nil if there are no more. The result is valid until the next call.
	NextSection() *Section
	io.Reader
	entry.HoleSkipper
}

// Section is a fixed-size part of a file. It can be read and prepared on any
// goroutine, so that the one that calls the Writer need not touch its bytes.
type Section struct {
	Data []byte       // of SectionSize bytes; the last may be shorter
	Last bool         // the content ends with it
	Loan *buffer.Loan // holds Data; nil if Data is valid only during the call

	// These are set by Prepare.
	Chunks []Chunk // cover a prefix of Data
	isZero bool
}

// SectionSize returns the size of the sections that the Writer takes.
func (w *Writer) SectionSize() int { return w.splitter.sectionSize() }

// Prepare finds a section's zeros, and cuts and hashes its chunks. It is safe for concurrent use.
func (w *Writer) Prepare(s *Section) { w.splitter.prepare(s) }

// ContentOf returns content that is not read ahead, or nil for nil. It skips the holes that r can.
func ContentOf(r io.Reader) Content {
	if r == nil {
		return nil
	}
	return readerContent{r}
}

type readerContent struct{ io.Reader }

func (readerContent) NextSection() *Section { return nil }

func (c readerContent) SkipHole(unit int64) int64 {
	if holes, ok := c.Reader.(entry.HoleSkipper); ok {
		return holes.SkipHole(unit)
	}
	return 0
}

// input gathers a section from content that comes as bytes.
type input struct {
	// inPlace puts the bytes just past the current segment's data, which saves copying
	// them. It suits only a splitter that stores each section whole or not at all.
	inPlace bool
	buffer  []byte // takes the bytes otherwise
	length  int    // of the section so far
	section Section
}

// addFile reads content to its end. Until a piece has been recorded, an error
// leaves the Writer as it was.
func (w *Writer) addFile(r format.Record, content Content) (Ref, error) {
	w.beginFile(r)
	if err := w.readContent(content); err != nil {
		if w.splitter.file().hasRecords() {
			w.err = job.ErrorIn(r.Name, err)
		}
		return Ref{}, err
	}
	return w.endFile(), nil
}

func (w *Writer) beginFile(first format.Record) {
	w.input.length = 0
	w.splitter.begin(first)
}

// endFile returns the file's first record.
func (w *Writer) endFile() Ref {
	if w.input.length > 0 {
		w.addInput(true)
	}
	return w.splitter.end()
}

func (w *Writer) readContent(content Content) error {
	for s := content.NextSection(); s != nil; s = content.NextSection() {
		w.pipeline.received(len(s.Data))
		w.splitter.add(s)
		if err := w.pipeline.failure(); err != nil || s.Last {
			return err
		}
	}

	const maxEmptyReads = 100
	for empty := 0; empty < maxEmptyReads; empty++ {
		n, err := content.Read(w.inputSpace())
		if n > 0 {
			empty = 0
			if w.advanceInput(n) && w.input.section.isZero {
				w.splitter.file().extend(content.SkipHole(int64(w.SectionSize())))
			}
		}
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
			return nil
		}
		if err != nil {
			return err
		}
		if err := w.pipeline.failure(); err != nil {
			return err
		}
	}
	return io.ErrNoProgress
}

// inputBuffer returns the buffer that the section is gathered in. In place, it reaches
// one byte past a full segment, and that byte shows that the section doesn't fit.
func (w *Writer) inputBuffer() []byte {
	if w.input.inPlace {
		data := w.segment.data
		return data[len(data) : w.SectionSize()+min(1, len(data))]
	}
	if w.input.buffer == nil {
		w.input.buffer = buffer.New(w.SectionSize())
	}
	return w.input.buffer
}

// inputSpace returns where the next bytes go. It is never empty.
func (w *Writer) inputSpace() []byte { return w.inputBuffer()[w.input.length:] }

// advanceInput takes n bytes that were put in inputSpace, and reports whether they completed a section.
func (w *Writer) advanceInput(n int) bool {
	w.pipeline.received(n)
	w.input.length += n
	if w.input.inPlace {
		w.splitter.file().continues()
		if !w.fits(w.input.length) {
			w.nextSegment(w.input.length)
		}
	}
	if w.input.length < w.SectionSize() {
		return false
	}
	w.addInput(false)
	return true
}

func (w *Writer) addInput(last bool) {
	s := &w.input.section
	s.Data = w.inputBuffer()[:w.input.length]
	s.Last = last
	w.input.length = 0
	w.Prepare(s)
	w.splitter.add(s)
}

// contentWriter takes the content of an entry from Create.
type contentWriter struct {
	w    *Writer
	name string
}

func (c *contentWriter) Write(p []byte) (written int, err error) {
	w := c.w
	if w.created != c && len(p) > 0 {
		return 0, job.ErrorIn(c.name, job.Invalid("only a file takes content, and only until the next entry"))
	}
	for written < len(p) && w.Err() == nil {
		n := copy(w.inputSpace(), p[written:])
		w.advanceInput(n)
		written += n
	}
	return written, w.Err()
}
