// Package encode writes entries as a tar or a zip. It does what the two formats' Encoders share.
package encode

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/foreign/tar"
	"github.com/huffar/huffar/archive/internal/foreign/zip"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/scratch"
)

// Settings say what a Writer writes.
type Settings struct {
	Kind       sniff.Kind       // Zip, Tar, or Gzip or Zstd around a tar
	Level      int              // 1 to 9, or 0 for the compressor's usual one
	Store      bool             // for a zip: don't compress
	Sparse     bool             // for a tar: write files with holes as GNU's sparse entries
	Passphrase *keys.Passphrase // for a zip; may be nil
	Detail     member.Detail
	Hole       func(n int64) bool // medium.Output's Hole; may be nil

	// FromArchive says that the names can't clash, and that each CRC is right unless NoCRC is set.
	FromArchive bool
}

// A file up to this size is read whole before its header is written.
const smallFile = 1 << 20

// namesMemory is the part of a Writer's fixed memory that is for names.
const namesMemory = 1 << 20

func (s Settings) memory() (fixed, perThread int64) {
	task, compressor := stream.CompressionMemory(s.Kind == sniff.Zstd)
	fixed = namesMemory + smallFile + stream.SpareTasks*task
	if s.Sparse {
		fixed += 2 * tar.MaxLookahead
	}
	return fixed, task + compressor
}

// LeastMemory returns what a Writer needs on one thread.
func (s Settings) LeastMemory() int64 {
	fixed, perThread := s.memory()
	return fixed + perThread
}

// Writer implements entry.Writer for a tar or a zip. It never seeks.
type Writer struct {
	job      *job.Job
	settings Settings
	out      *stream.Output
	encoder  member.Encoder
	names    entry.Names[struct{}] // empty if settings.FromArchive
	memory   job.Budget            // what is left for names and a zip's directory
	start    []byte                // for the start of a file
	buffer   []byte                // for the rest
	losses   member.Losses
	stats    job.Stats
}

var _ entry.Writer = (*Writer)(nil)

var errClosed = errors.New("the archive has been closed")

// NewWriter returns a Writer. If that does not fit the memory, its Err says so.
func NewWriter(j *job.Job, dest io.Writer, memory job.Budget, s Settings) *Writer {
	fixed, perThread := s.memory()
	w := &Writer{
		job: j, settings: s, out: stream.NewOutput(j, dest, s.Hole, memory.Sub(fixed).Fit(perThread, j.Threads())),
		memory: memory.Sub(s.LeastMemory() - namesMemory), losses: member.Losses{Detail: s.Detail},
		start: make([]byte, smallFile+1), buffer: make([]byte, 256<<10),
	}
	w.out.Fail(memory.Need("writing this format", s.LeastMemory()))
	switch s.Kind {
	case sniff.Zip:
		var passphrase string
		if s.Passphrase != nil {
			var err error
			passphrase, err = s.Passphrase.ForWriting()
			w.out.Fail(err)
			j.Warn(errors.New("a zip's passphrase does not hide names, sizes or link targets, and is far quicker to guess than that of a .hfr"))
		}
		w.encoder = zip.NewEncoder(w.out, s.Level, s.Store, passphrase)
	case sniff.Gzip:
		w.encoder = tar.NewEncoder(stream.NewGzipWriter(w.out, s.Level), s.Sparse)
	case sniff.Zstd:
		w.encoder = tar.NewEncoder(stream.NewZstdWriter(w.out, s.Level), s.Sparse)
	default:
		w.encoder = tar.NewEncoder(w.out, s.Sparse)
	}
	return w
}

// CopiesLinks serves entry.CopiesLinks.
func (w *Writer) CopiesLinks() bool { return w.settings.Kind == sniff.Zip }

// Err implements entry.Writer.
func (w *Writer) Err() error { return w.out.Err() }

// Add implements entry.Writer. Both formats state a file's size before its
// content, so a large file is stored at e.Size, however long its content turns
// out. If e.Size is plainly wrong, the content goes through a scratch file.
func (w *Writer) Add(e *entry.Entry, content io.Reader) error {
	if err := w.Err(); err != nil {
		return err
	}
	_, err := e.Record()
	if err == nil {
		err = cmp.Or(w.names.Check(e.Name, e.Kind), w.encoder.Check(e))
	}
	if errors.Is(err, member.ErrSkipped) {
		w.job.Warn(job.ErrorIn(e.Name, err))
		return nil
	}
	b := &member.Body{Buffer: w.buffer}
	var copied *scratch.File
	defer func() { _ = copied.Close() }() // nothing in it is needed any more
	if err == nil && content != nil && (e.Kind == format.File || e.Kind == format.Hardlink && w.CopiesLinks()) {
		copied, err = w.readStart(b, e, content)
	}
	if err != nil {
		return job.ErrorIn(e.Name, err)
	}

	losses, err := w.encoder.Add(e, b)
	if err != nil {
		w.out.Fail(err)
		return err
	}
	if b.Missing > 0 {
		w.job.Fail(job.ErrorIn(e.Name, fmt.Errorf("it shrank while it was read, so its last %d bytes are stored as zeros", b.Missing)))
	}
	w.losses.Add(e.Name, losses)
	if e.Kind == format.Hardlink {
		b.Size = e.Size // it counts as its file does, whether or not it is a copy
	}
	w.stats.Entries++
	w.stats.Size += b.Size
	w.out.Fail(w.remember(e))
	return w.Err()
}

// remember notes an entry's name, and counts what stays in memory for it.
func (w *Writer) remember(e *entry.Entry) error {
	const mapEntry, centralHeader = 80, 110 // besides the name
	if !w.settings.FromArchive {
		w.names.Add(e.Name, e.Kind, struct{}{})
		w.memory = w.memory.Sub(mapEntry + int64(len(e.Name)))
	}
	if w.settings.Kind == sniff.Zip {
		w.memory = w.memory.Sub(centralHeader + int64(len(e.Name)))
	}
	return w.memory.Need("writing so many entries", 0)
}

// readStart learns a file's size, and its CRC if that is needed. It returns any scratch file that this took.
func (w *Writer) readStart(b *member.Body, e *entry.Entry, content io.Reader) (*scratch.File, error) {
	n, err := stream.ReadUpTo(content, w.start)
	b.Start = w.start[:n]
	b.Size = int64(n)
	if err != nil || n < len(w.start) {
		return nil, err
	}
	hasCRC := w.settings.FromArchive && !e.NoCRC
	if e.Size >= int64(n) && (hasCRC || !w.encoder.NeedsCRC(e.Size)) {
		*b = member.Body{Size: e.Size, Start: b.Start, Rest: content, CRC: e.CRC, HasCRC: hasCRC, Buffer: b.Buffer}
		return nil, nil
	}
	sum := crc32.NewIEEE()
	copied, size, err := scratch.Copy(io.TeeReader(io.MultiReader(bytes.NewReader(b.Start), content), sum))
	*b = member.Body{Size: size, Rest: io.NewSectionReader(copied, 0, size), CRC: sum.Sum32(), HasCRC: true, Buffer: b.Buffer}
	return copied, err
}

// Close implements entry.Writer.
func (w *Writer) Close() error {
	err := w.Err()
	if errors.Is(err, errClosed) {
		return nil
	}
	if err == nil {
		err = w.encoder.Finish()
	}
	if err == nil {
		err = w.out.Flush()
	}
	w.Abort(cmp.Or(err, errClosed))
	if err == nil {
		w.losses.Warn(w.job)
	}
	return err
}

// Abort implements entry.Writer.
func (w *Writer) Abort(cause error) {
	w.out.Fail(cause)
	_ = w.out.Wait() // returns the cause
}

// Stats implements entry.Writer.
func (w *Writer) Stats() job.Stats {
	return job.Stats{Entries: w.stats.Entries, Size: w.stats.Size, Packed: w.out.Offset()}
}
