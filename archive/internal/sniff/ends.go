package sniff

import (
	"io"
	"path/filepath"
	"slices"
	"strings"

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

// NamesOtherThanTar reports whether a file's name promises something other than a plain tar.
func NamesOtherThanTar(name string) bool {
	const others = ".hfr .zip .zipx .jar .war .apk .whl .epub .docx .xlsx .pptx .odt .7z .rar .cpio .deb .rpm .iso .cab " +
		".gz .tgz .zst .zstd .tzst .bz2 .tbz .tbz2 .xz .txz .lz .tlz .lz4 .lzma .z"
	name = strings.ToLower(filepath.Base(name))
	// The format may come before a further extension, as in a.hfr.previous.
	for ext := filepath.Ext(name); ext != "" && ext != ".tar"; ext = filepath.Ext(name) {
		if slices.Contains(strings.Fields(others), ext) {
			return true
		}
		name = strings.TrimSuffix(name, ext)
	}
	return false
}
