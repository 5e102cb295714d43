package sniff

import (
	"io"

	"github.com/huffar/huffar/format"
)

// EndsAsHFR reports whether the size bytes of r end in the footer of a huffar archive.
func EndsAsHFR(r io.ReaderAt, size int64) bool {
	offset := size - int64(format.FooterSize)
	footer := make([]byte, format.FooterSize)
	if offset >= 0 {
		_, _ = r.ReadAt(footer, offset) // the next read gets any error again
	}
	head, err := format.ParseHead(footer, offset)
	return err == nil && head.Kind == format.FooterFrame
}
