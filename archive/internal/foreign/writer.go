package foreign

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// Settings tune a Writer.
type Settings struct {
	Hole func(n int64) bool // if set, medium.Output.Hole of the output

	Level    int  // 1 to 9, or 0 for the compressor's usual one
	Store    bool // for a zip: don't compress
	Sparse   bool // for a tar: write files with holes as GNU's sparse entries
	KnowsCRC bool // each entry's CRC is right
	// NamesChecked says that the entries come from an archive, so their names can't clash.
	NamesChecked bool
	Detail       Detail
}

// An encoder is the part of writing that differs between tar and zip.
type encoder interface {
	// check returns why the format can't hold an entry, if so.
	check(e *entry.Entry) error
	// wantsCRC reports whether content of this size should come with its CRC.
	wantsCRC(size int64) bool
	// add writes an entry, and returns what it lost. A failure spoils the archive.
	add(e *entry.Entry, b *body) ([]loss, error)
	finish() error
}

// Writer implements entry.Writer for a tar or a zip. It never seeks, and writes
// only during its own calls.
type Writer struct {
	job      *job.Job
	settings Settings
	out      *pipeline
	encoder  encoder
	names    entry.Names[struct{}] // empty if settings.NamesChecked
	memory   job.Budget            // what is left for names and a zip's directory
	start    []byte                // room for the start of a file
	losses   losses
	stats    job.Stats
	err      error // what ended the writing
}

var _ entry.Writer = (*Writer)(nil)

var errClosed = errors.New("the archive has been closed")

// namesMemory is the part of a writer's fixed memory that is for names.
const namesMemory = pieceSize

// writerMemory counts a compressor and a task's two buffers for each thread, and
// three more tasks.
func writerMemory(kind sniff.Kind, sparse bool) (fixed, perThread int64) {
	task, compressor := int64(3*pieceSize), int64(3<<20)
	if kind == sniff.Zstd {
		task, compressor = 2*zstdChunk, 4*zstdChunk
	}
	fixed = namesMemory + pieceSize + 3*task
	if sparse {
		fixed += 2 * maxLookahead
	}
	return fixed, task + compressor
}

// WriterMemory returns what a Writer needs on one thread.
func WriterMemory(kind sniff.Kind, sparse bool) int64 {
	fixed, perThread := writerMemory(kind, sparse)
	return fixed + perThread
}

// NewWriter returns a Writer of a zip, or of a pax tar that is plain or
// compressed with gzip or zstd. If it can't fit the memory, its Err says so.
func NewWriter(j *job.Job, w io.Writer, kind sniff.Kind, memory job.Budget, settings Settings) *Writer {
	fixed, perThread := writerMemory(kind, settings.Sparse)
	out := newPipeline(j, w, settings.Hole, memory.Sub(fixed).Fit(perThread, j.Threads()))
	fw := &Writer{job: j, settings: settings, out: out, start: make([]byte, pieceSize+1), losses: losses{detail: settings.Detail}}
	fw.memory = memory.Sub(fixed + perThread)
	fw.err = memory.Need("writing this format", fixed+perThread)
	if kind == sniff.Zip {
		fw.encoder = newZipEncoder(fw.out, settings)
	} else {
		fw.encoder = newTarEncoder(fw.out, kind, settings)
	}
	return fw
}

// CopiesLinks serves entry.CopiesLinks.
func (w *Writer) CopiesLinks() bool {
	_, isZip := w.encoder.(*zipEncoder)
	return isZip
}

// Err implements entry.Writer.
func (w *Writer) Err() error { return cmp.Or(w.err, w.job.Err()) }

// Add implements entry.Writer. Both formats give a file's size before its
// content, so a large file is stored at e.Size, however long its content turns
// out. If e.Size is plainly wrong, the content goes through a scratch file.
func (w *Writer) Add(e *entry.Entry, content io.Reader) error {
	if err := w.Err(); err != nil {
		return err
	}
	_, err := e.Record()
	if err == nil {
		err = cmp.Or(w.names.Check(e.Name, e.Kind), w.encoder.check(e))
	}
	if errors.Is(err, errSpecial) {
		w.job.Warn(job.ErrorIn(e.Name, err))
		return nil
	}
	b := new(body)
	defer b.stash.close()
	if err == nil && content != nil && (e.Kind == format.File || e.Kind == format.Hardlink && w.CopiesLinks()) {
		err = w.readStart(b, e, content)
	}
	if err != nil {
		return job.ErrorIn(e.Name, err)
	}

	lost, err := w.encoder.add(e, b)
	if err != nil {
		w.err = err
		return err
	}
	if b.missing > 0 {
		w.job.Fail(job.ErrorIn(e.Name, fmt.Errorf("it shrank while it was read, so its last %d bytes are stored as zeros", b.missing)))
	}
	w.losses.add(e.Name, lost...)
	w.stats.Entries++
	if e.Kind == format.Hardlink {
		b.size = e.Size // it counts as its file does, whether or not it is a copy
	}
	w.stats.Size += b.size
	w.err = w.remember(e)
	return w.err
}

// remember notes an entry's name, and counts what stays in memory for it.
func (w *Writer) remember(e *entry.Entry) error {
	const mapEntry, centralHeader = 80, 110 // besides the name
	if !w.settings.NamesChecked {
		w.names.Add(e.Name, e.Kind, struct{}{})
		w.memory = w.memory.Sub(mapEntry + int64(len(e.Name)))
	}
	if w.CopiesLinks() {
		w.memory = w.memory.Sub(centralHeader + int64(len(e.Name)))
	}
	return w.memory.Sub(-namesMemory).Need("writing so many entries", 0)
}

// readStart learns a file's size, and its CRC where that is cheap or wanted.
func (w *Writer) readStart(b *body, e *entry.Entry, content io.Reader) error {
	n, err := readUpTo(content, w.start)
	if err != nil {
		return err
	}
	b.start, b.size = w.start[:n], int64(n)
	if n < len(w.start) {
		return nil
	}
	b.rest, b.size, b.crc, b.hasCRC = content, e.Size, e.CRC, w.settings.KnowsCRC
	if e.Size >= int64(n) && (b.hasCRC || !w.encoder.wantsCRC(e.Size)) {
		return nil
	}
	sum := crc32.NewIEEE()
	kept, err := b.stash.keep(io.TeeReader(io.MultiReader(bytes.NewReader(b.start), content), sum), -1)
	if err == nil {
		b.start, b.rest, b.size, b.crc, b.hasCRC = nil, kept, kept.Size(), sum.Sum32(), true
	}
	return err
}

// Close implements entry.Writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	err := w.Err()
	if err == nil {
		err = w.encoder.finish()
	}
	if err == nil {
		err = w.out.flush()
	}
	w.Abort(cmp.Or(err, errClosed))
	if err == nil {
		w.losses.warn(w.job)
	}
	return err
}

// Abort implements entry.Writer.
func (w *Writer) Abort(cause error) {
	w.err = cmp.Or(w.err, cause)
	w.out.workers.Wait()
}

// Stats implements entry.Writer.
func (w *Writer) Stats() job.Stats {
	return job.Stats{Entries: w.stats.Entries, Size: w.stats.Size, Packed: w.out.offset}
}
