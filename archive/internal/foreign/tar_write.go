package foreign

import (
	"archive/tar"
	"bytes"
	"cmp"
	"fmt"
	"unicode/utf8"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/format"
)

// A tarEncoder has package tar encode each header, and does the framing itself.
type tarEncoder struct {
	pipeline   *pipeline
	kind       sniff.Kind
	compressor *compressor // nil for a plain tar
	out        stream      // the compressor, or else the pipeline
	sparse     bool

	header bytes.Buffer
	buffer []byte
	ahead  lookahead
}

// gzipHeader names DEFLATE, and no time or system.
const gzipHeader = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"

func newTarEncoder(out *pipeline, kind sniff.Kind, settings Settings) *tarEncoder {
	w := &tarEncoder{pipeline: out, kind: kind, out: out, sparse: settings.Sparse, buffer: make([]byte, 256<<10)}
	switch kind {
	case sniff.Gzip:
		_ = out.write([]byte(gzipHeader)) // it only fills the buffer
		w.compressor = newCompressor(out, newDeflate(out.workers.Count(), cmp.Or(settings.Level, usualDeflateLevel)))
		w.out = w.compressor
	case sniff.Zstd:
		w.compressor = newCompressor(out, newZstd(out.workers.Count(), settings.Level))
		w.out = w.compressor
	}
	return w
}

func (w *tarEncoder) check(e *entry.Entry) error {
	const sevenOctalDigits = 1 << 21
	if max(e.Major, e.Minor) >= sevenOctalDigits {
		return fmt.Errorf("%w: its device numbers are too large for a tar", format.ErrLimit)
	}
	return nil
}

func (w *tarEncoder) wantsCRC(int64) bool { return false }

func (w *tarEncoder) add(e *entry.Entry, b *body) ([]loss, error) {
	h := tarHeader(e, b.size)
	if w.sparse && b.size >= minHole {
		return nil, w.addSparse(h, b, e.Holes)
	}
	if err := w.writeHeader(h, nil); err != nil {
		return nil, err
	}
	if err := b.copyTo(w.out, b.size, w.buffer); err != nil {
		return nil, err
	}
	return nil, w.pad(h.Size)
}

// writeHeader writes a sparse entry's map too.
func (w *tarEncoder) writeHeader(h *tar.Header, sparseMap []byte) error {
	w.header.Reset()
	if err := tar.NewWriter(&w.header).WriteHeader(h); err != nil {
		return job.ErrorIn(h.Name, err)
	}
	if sparseMap != nil {
		mendSparseRecords(w.header.Bytes()[blockSize:])
		w.header.Write(sparseMap)
	}
	_, err := w.out.Write(w.header.Bytes())
	return err
}

func (w *tarEncoder) pad(size int64) error {
	_, err := w.out.Write(padding(size))
	return err
}

var zeroBlock block

func padding(size int64) []byte { return zeroBlock[:padded(size)-size] }

func (w *tarEncoder) finish() error {
	// GNU tar --delete and --append spoil a tar whose last record is short.
	end := w.pipeline.offset + 2*blockSize
	if w.compressor != nil {
		end = w.compressor.size + 2*blockSize
	}
	fill := (recordSize - end%recordSize) % recordSize
	if _, err := w.out.Write(make([]byte, 2*blockSize+fill)); err != nil || w.compressor == nil {
		return err
	}
	if err := w.compressor.close(); err != nil || w.kind != sniff.Gzip {
		return err
	}
	trailer := le.AppendUint32(le.AppendUint32(nil, w.compressor.crc), uint32(w.compressor.size))
	return w.pipeline.then(func() error { return w.pipeline.write(trailer) })
}

func tarHeader(e *entry.Entry, size int64) *tar.Header {
	h := &tar.Header{
		Format: tar.FormatPAX, Name: e.Name, Linkname: e.Target, ModTime: e.ModTime,
		Mode: int64(unixmode.Bits(e.Mode)), PAXRecords: map[string]string{},
		Devmajor: int64(e.Major), Devminor: int64(e.Minor),
	}
	switch e.Kind {
	case format.Dir:
		h.Typeflag, h.Name = tar.TypeDir, e.Name+"/"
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
		h.Typeflag, h.Size = tar.TypeReg, size
	}
	if o := e.Owner; o != nil {
		h.Uid, h.Gid, h.Uname, h.Gname = int(o.UID), int(o.GID), o.User, o.Group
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
