package foreign

import (
	"archive/zip"
	"bufio"
	"cmp"
	"io"
	"io/fs"
	"strings"
	"unicode/utf8"

	"github.com/huffar/huffar/format"
	"github.com/klauspost/compress/flate"
)

type zipWriter struct {
	zip    *zip.Writer
	store  bool
	buffer []byte
}

// NewZipWriter returns a Writer of a zip. It never seeks.
func NewZipWriter(w io.Writer, settings Settings) (Writer, error) {
	deflater, err := flate.NewWriter(nil, cmp.Or(settings.Level, usualDeflateLevel))
	if err != nil {
		return nil, err
	}
	// Package zip adopts a bufio.Writer as its own, and flushes it.
	z := zip.NewWriter(bufio.NewWriterSize(w, bufferSize))
	z.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		deflater.Reset(w)
		return deflater, nil
	})
	return &zipWriter{zip: z, store: settings.Store, buffer: make([]byte, bufferSize)}, nil
}

func (w *zipWriter) Add(e *Entry, content io.Reader) error {
	h, size := zipHeader(e), e.Size
	if e.Kind == format.Symlink {
		content, size = strings.NewReader(e.Target), int64(len(e.Target))
	} else if size > 0 && !w.store {
		h.Method = zip.Deflate
	}
	out, err := w.zip.CreateHeader(h)
	if err != nil || size == 0 {
		return err
	}
	return copyExactly(out, content, size, w.buffer)
}

func (w *zipWriter) Close() error { return w.zip.Close() }

func zipHeader(e *Entry) *zip.FileHeader {
	h, mode := &zip.FileHeader{Name: e.Name}, e.Mode
	switch e.Kind {
	case format.Dir:
		h.Name, mode = e.Name+"/", mode|fs.ModeDir
	case format.Symlink:
		mode |= fs.ModeSymlink
	case format.Hardlink:
		e.lose("zip has no hard links, so they became copies")
	}
	h.SetMode(mode)

	h.ModifiedDate, h.ModifiedTime = dosTime(e.ModTime) //nolint:staticcheck // setting Modified would add a coarser time after ours
	var exact bool
	if h.Extra, exact = appendTimeFields(nil, e.ModTime); !exact {
		e.lose("times were rounded to what zip can hold")
	}
	if e.Owner != nil {
		h.Extra = appendField(h.Extra, unixOwnerField, encodeOwnerField(e.Owner))
		if e.Owner.User != "" || e.Owner.Group != "" {
			e.lose("zip holds owners' numbers but not their names")
		}
	} else if !utf8.ValidString(e.Name) || strings.Contains(e.Name, `\`) {
		h.Extra = appendField(h.Extra, oldUnixField, nil) // see zipName
	}
	if len(e.Xattrs) > 0 {
		e.lose("zip has no extended attributes, so they were left out")
	}
	if len(e.Holes) > 0 {
		e.lose("zip has no holes, so they became zeros")
	}
	return h
}
