package archive

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// WriterOptions say how data is packed. Threads, Memory and NoVerify have no
// effect on the archive's bytes.
type WriterOptions struct {
	Method   *codec.Method // nil means LZ; write new(codec.Huffman) for another
	Level    int           // as for [codec.Compress]: 1 to 9, or 0 for the default
	Threads  int           // 0 means all cores
	Memory   int64         // the budget in bytes; see [DefaultMemory]
	NoSolid  bool          // no matches into other files, and equal files are stored again
	Dedup    bool          // store equal stretches of files once, however far apart; not with NoSolid; codec.Dense implies it
	NoVerify bool          // don't decode and compare each block before writing it

	// Recode undoes the DEFLATE and JPEG coding inside files, such as zips, PDFs and photos, so that the
	// method can code them better. They are restored bit for bit, but slowly. It needs LZ or Dense.
	Recode bool

	// SegmentSize is the most content that files share a segment with, from 16 KiB to 64 MiB,
	// rounded down to five significant bits. Small segments make one entry cheap to read, and large
	// ones make the archive smaller. A file's own piece may still have up to 1 MiB. 0 means the
	// method's default, but an archive that is rewritten keeps its own.
	SegmentSize int

	// DefaultLevel, if set, replaces the method's default level in a huffar archive. An archive
	// that is written anew keeps its own level unless Level is set, and NoSolid unless Dedup is.
	DefaultLevel int

	Encrypt *Encryption // nil for a plain archive
	// Parity is the share of the archive to add for [Repair], from 1 to 50 percent. 0
	// means none, but a rewritten archive keeps its own unless it is [NoParity].
	Parity int
}

// check validates the options.
func (o *WriterOptions) check() error { return cmp.Or(o.internal().Check(), o.checkProtection()) }

func (o *WriterOptions) internal() write.Options {
	return write.Options{Method: *cmp.Or(o.Method, new(codec.LZ)), Level: o.Level, DefaultLevel: o.DefaultLevel, SegmentSize: o.SegmentSize, Threads: o.Threads, NoSolid: o.NoSolid, NoVerify: o.NoVerify, Dedup: o.Dedup, Recode: o.Recode, Frames: o.frameOptions()}
}

// Writer writes an archive in one pass, and never seeks. It is not safe for
// concurrent use, and packs in background goroutines.
type Writer struct {
	out    *write.Writer
	entry  entry.Entry                      // reused by each Add
	copied entry.LinkGroups[origin, string] // the name that Copy has given each file's content
}

// NewWriter returns a Writer that writes to w.
func NewWriter(w io.Writer, opts *WriterOptions) (*Writer, error) {
	o := orDefault(opts)
	if err := o.check(); err != nil {
		return nil, err
	}
	inner := o.internal()
	inner.Memory = job.NewBudget(o.Memory)
	out := write.NewWriter(context.Background(), w, inner)
	if err := out.Err(); err != nil {
		return nil, err
	}
	return &Writer{out: out}, nil
}

// Add adds an entry. A file's content is read to its end, and may be nil if it
// is empty; that of other types is not read. Entries may come in any order, and need none
// for their parents, but a hard link comes after its file.
//
// A header that is refused leaves the Writer as it was. So does an error from
// content within its first mebibyte; after any other, Close fails too.
func (w *Writer) Add(h *Header, content io.Reader) error {
	w.entry.Header = h.internal()
	return publicError(w.out.Add(&w.entry, content))
}

// Create adds a file, and returns a writer for its content. That ends with the
// next call that adds an entry, or with Close. An entry of another type is added
// at once, and its writer refuses content.
func (w *Writer) Create(h *Header) (io.Writer, error) {
	content, err := w.out.Create(new(h.internal()))
	if err != nil {
		return nil, publicError(err)
	}
	return publicWriter{content}, nil
}

type publicWriter struct{ w io.Writer }

func (w publicWriter) Write(p []byte) (int, error) {
	n, err := w.w.Write(p)
	return n, publicError(err)
}

// Copy adds an entry from [Files], with all of its header and with its holes.
// The caller may change the header first, but not read the content.
//
// A hard link stays one, whatever name its file was copied under. If the file
// was not copied, the first link to it becomes a file, and the others link to that.
func (w *Writer) Copy(f *File) error {
	if f.read {
		return publicError(job.ErrorIn(f.Name, job.Invalid("its content has been read, so it can't be copied whole")))
	}
	w.entry.Header = f.internal()
	h := &w.entry.Header
	h.Followed = f.stored.Followed
	h.Fields = f.stored.Fields
	if holder, ok := w.copied.Holder(f.origin); h.Kind == format.Hardlink && (ok || !f.lacksContent) {
		h.Relink(holder)
	}
	f.read = h.Kind == format.File
	err := publicError(w.out.Add(&w.entry, f.content))
	if err == nil && f.read {
		w.copied.Hold(f.origin, f.Name)
	}
	return err
}

// Close writes the rest of the archive. It does not close the underlying writer.
func (w *Writer) Close() error { return publicError(w.out.Close()) }

// Abort abandons the archive, so that readers report what has been written as cut
// off. It returns once nothing more will be written. After Close it does nothing.
func (w *Writer) Abort() { w.out.Abort(errors.New("the archive has been aborted")) }

// Stats returns the totals so far. Packed lags until Close.
func (w *Writer) Stats() Stats { return Stats(w.out.Stats()) }
