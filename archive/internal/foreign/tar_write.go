package foreign

import (
	"archive/tar"
	"bufio"
	"bytes"
	"io"
	"io/fs"

	"github.com/huffar/huffar/format"
)

// tarWriter has package tar encode each header, and does the framing itself.
type tarWriter struct {
	compressor io.WriteCloser
	out        *bufio.Writer
	header     bytes.Buffer
	buffer     []byte
	ahead      lookahead
}

// NewTarWriter returns a Writer of a pax tar with the compression that s names.
func NewTarWriter(w io.Writer, s Signature, settings Settings) (Writer, error) {
	compressor, err := compress(w, s, settings)
	if err != nil {
		return nil, err
	}
	return &tarWriter{compressor: compressor, out: bufio.NewWriterSize(compressor, bufferSize), buffer: make([]byte, bufferSize)}, nil
}

func (w *tarWriter) Add(e *Entry, content io.Reader) error {
	h := tarHeader(e)
	holes, err := w.ahead.findHoles(content, h.Size, e.Holes, w.buffer)
	if err != nil {
		return err
	}
	data := dataBetween(holes, h.Size)
	var sparseMap []byte
	if len(holes) > 0 {
		sparseMap = makeSparse(h, data)
	}
	w.header.Reset()
	if err := tar.NewWriter(&w.header).WriteHeader(h); err != nil {
		return err
	}
	if sparseMap != nil {
		mendSparseRecords(w.header.Bytes()[blockSize:])
		w.header.Write(sparseMap)
	}
	if _, err := w.out.Write(w.header.Bytes()); err != nil || h.Size == 0 {
		return err
	}
	if _, err := w.out.Write(w.ahead.data); err != nil {
		return err
	}
	at := w.ahead.end
	for _, span := range data {
		start, end := max(span.Offset, at), max(span.Offset+span.Length, at)
		if err := copyExactly(io.Discard, content, start-at, w.buffer); err != nil {
			return err
		}
		if err := copyExactly(w.out, content, end-start, w.buffer); err != nil {
			return err
		}
		at = end
	}
	_, err = w.out.Write(padding(h.Size))
	return err
}

func (w *tarWriter) Close() error {
	if _, err := w.out.Write(make([]byte, 2*blockSize)); err != nil {
		return err
	}
	if err := w.out.Flush(); err != nil {
		return err
	}
	return w.compressor.Close()
}

func padding(size int64) []byte { return zeroBlock[:-size&(blockSize-1)] }

func tarHeader(e *Entry) *tar.Header {
	h := &tar.Header{
		Format: tar.FormatPAX, Name: e.Name, Linkname: e.Target, ModTime: e.ModTime,
		Mode: int64(e.Mode.Perm()), PAXRecords: map[string]string{},
	}
	for i, bit := range []fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if e.Mode&bit != 0 {
			h.Mode |= 0o1000 << i
		}
	}
	switch e.Kind {
	case format.Dir:
		h.Typeflag, h.Name = tar.TypeDir, e.Name+"/"
	case format.Symlink:
		h.Typeflag = tar.TypeSymlink
	case format.Hardlink:
		h.Typeflag = tar.TypeLink
	default:
		h.Typeflag, h.Size = tar.TypeReg, e.Size
	}
	if o := e.Owner; o != nil {
		h.Uid, h.Gid, h.Uname, h.Gname = int(o.UID), int(o.GID), o.User, o.Group
	}
	for _, x := range e.Xattrs {
		h.PAXRecords[xattrPrefix+quoteXattr.Replace(x.Name)] = x.Value
	}
	return h
}
