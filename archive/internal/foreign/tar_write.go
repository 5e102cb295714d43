package foreign

import (
	"archive/tar"
	"bufio"
	"bytes"
	"fmt"
	"io"
	"io/fs"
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

// tarWriter has package tar encode each header, and does the framing itself.
type tarWriter struct {
	compressor io.WriteCloser
	out        *bufio.Writer
	header     bytes.Buffer
	buffer     []byte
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
	data := []format.Span{{Length: h.Size}}
	var sparseMap []byte
	if h.Size > 0 && len(e.Holes) > 0 {
		data = dataBetween(e.Holes, e.Size)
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
	var at int64
	for _, span := range data {
		if err := copyExactly(io.Discard, content, span.Offset-at, w.buffer); err != nil {
			return err
		}
		if err := copyExactly(w.out, content, span.Length, w.buffer); err != nil {
			return err
		}
		at = span.Offset + span.Length
	}
	_, err := w.out.Write(padding(h.Size))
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
