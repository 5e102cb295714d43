package tar

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/format"
)

// Output is what a tar is written to: a stream.Output, or a stream.Compressor.
type Output interface {
	stream.Writer
	Offset() int64
}

// An encoder has the standard library encode each header, and does the framing itself.
type encoder struct {
	out    Output
	sparse bool
	header bytes.Buffer
	ahead  lookahead
}

// NewEncoder returns an Encoder whose Finish closes out, if that is a compressor.
// With sparse, it writes files with holes as GNU's sparse entries.
func NewEncoder(out Output, sparse bool) member.Encoder { return &encoder{out: out, sparse: sparse} }

func (w *encoder) Check(e *entry.Entry) error {
	const sevenOctalDigits = 1 << 21
	if max(e.Major, e.Minor) >= sevenOctalDigits {
		return fmt.Errorf("%w: its device numbers are too large for a tar", format.ErrLimit)
	}
	return nil
}

func (w *encoder) NeedsCRC(int64) bool { return false }

func (w *encoder) Add(e *entry.Entry, b *member.Body) ([]member.Loss, error) {
	h := tarHeader(e, b.Size)
	if w.sparse && b.Size >= stream.MinHole {
		return nil, w.addSparse(h, b, e.Holes)
	}
	if err := w.writeHeader(h, nil); err != nil {
		return nil, err
	}
	if err := b.CopyTo(w.out, b.Size); err != nil {
		return nil, err
	}
	return nil, w.pad(h.Size)
}

// writeHeader writes a sparse entry's map too.
func (w *encoder) writeHeader(h *tar.Header, sparseMap []byte) error {
	w.header.Reset()
	if err := tar.NewWriter(&w.header).WriteHeader(h); err != nil {
		return job.ErrorIn(h.Name, err)
	}
	if sparseMap != nil {
		restoreSparsePrefix(w.header.Bytes()[blockSize:])
		w.header.Write(sparseMap)
	}
	_, err := w.out.Write(w.header.Bytes())
	return err
}

func (w *encoder) pad(size int64) error {
	_, err := w.out.Write(padding(size))
	return err
}

var zeroBlock block

func padding(size int64) []byte { return zeroBlock[:padded(size)-size] }

// Finish fills the last record. GNU tar --delete spoils a tar whose last record is short.
func (w *encoder) Finish() error {
	end := w.out.Offset() + 2*blockSize
	fill := (RecordSize - end%RecordSize) % RecordSize
	_, err := w.out.Write(make([]byte, 2*blockSize+fill))
	if compressor, ok := w.out.(io.Closer); ok && err == nil {
		return compressor.Close()
	}
	return err
}

func tarHeader(e *entry.Entry, size int64) *tar.Header {
	h := &tar.Header{
		Format: tar.FormatPAX, Name: e.Name, Linkname: e.Target, ModTime: e.ModTime,
		Mode: int64(unixmode.Bits(e.Mode)), PAXRecords: map[string]string{},
		Devmajor: int64(e.Major), Devminor: int64(e.Minor),
	}
	switch e.Kind {
	case format.Dir:
		h.Typeflag = tar.TypeDir
		h.Name = e.Name + "/"
	case format.Symlink:
		h.Typeflag = tar.TypeSymlink
	case format.Hardlink:
		h.Typeflag = tar.TypeLink
	case format.FIFO:
		h.Typeflag = tar.TypeFifo
	case format.CharDevice:
		h.Typeflag = tar.TypeChar
	case format.BlockDevice:
		h.Typeflag = tar.TypeBlock
	default:
		h.Typeflag = tar.TypeReg
		h.Size = size
	}
	if o := e.Owner; o != nil {
		h.Uid = int(o.UID)
		h.Gid = int(o.GID)
		h.Uname = o.User
		h.Gname = o.Group
	}
	for _, text := range []string{h.Name, h.Linkname, h.Uname, h.Gname} {
		if !utf8.ValidString(text) {
			h.PAXRecords["hdrcharset"] = "BINARY" // pax says UTF-8 otherwise, and bsdtar insists
		}
	}
	for _, x := range e.Xattrs {
		h.PAXRecords[xattrPrefix+quoteXattr.Replace(x.Name)] = x.Value
	}
	return h
}
