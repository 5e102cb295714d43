package sniff

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/huffar/huffar/format"
)

// DescribeSize is how many bytes Describe wants: up to an ISO image's signature.
const DescribeSize = 32<<10 + 6

// lookalikes are files that are given by mistake. Unlike magics, they decide
// nothing: a huffar archive whose start was overwritten may look like any of them.
var lookalikes = [...]struct {
	offset    int
	signature string
	what      string
}{
	{32<<10 + 1, "CD001", "an ISO image; unpack it with 7z x or bsdtar -xf"},
	{32<<10 + 1, "BEA01", "a UDF disc image; unpack it with 7z x"},
	{0, "hsqs", "a SquashFS image; unpack it with unsquashfs or 7z x"},
	{2, "-lh", "an lha file; unpack it with lha x or 7z x"},
	{0, "xar!", "a xar file or a macOS package; unpack it with 7z x or bsdtar -xf"},
	{0, "MSWIM\x00", "a Windows image; unpack it with 7z x"},
	{0, "age-encryption.org/", "a file encrypted with age; pipe it in through age -d"},
	{0, "version https://git-lfs", "a Git LFS pointer; git lfs pull fetches the file"},
	{0, "%PDF-", "a PDF document"},
	{0, "\x89PNG", "a PNG image"},
	{0, "\xff\xd8\xff", "a JPEG image"},
	{0, "SQLite format 3", "an SQLite database"},
	{0, "\x7fELF", "a program; if it is a self-extractor, 7z x may unpack it"},
	{0, "MZ", "a Windows program; if it is a self-extractor, 7z x may unpack it"},
	{0, "\xff\xfe", "a text file"},
	{0, "\xfe\xff", "a text file"},
}

// Describe returns the error for a file in which no archive was found, and says
// what it looks like. allZeros tells whether all that was read of it is zeros.
func Describe(start []byte, allZeros bool) error {
	for _, l := range lookalikes {
		if len(start) > l.offset && strings.HasPrefix(string(start[l.offset:]), l.signature) {
			return fmt.Errorf("%w: it looks like %s", format.ErrNotArchive, l.what)
		}
	}
	switch {
	case len(start) == 0:
		return fmt.Errorf("%w: it is empty", format.ErrNotArchive)
	case allZeros:
		return fmt.Errorf("%w: it holds only zeros", format.ErrNotArchive)
	case isText(start):
		return fmt.Errorf("%w: it looks like a text file", format.ErrNotArchive)
	}
	return fmt.Errorf("%w, nor any other format that huffar knows", format.ErrNotArchive)
}

// isText allows any encoding that extends ASCII.
func isText(start []byte) bool {
	return !bytes.ContainsFunc(start, func(c rune) bool {
		return c < ' ' && !strings.ContainsRune("\t\n\v\f\r\x1b", c)
	}) && (utf8.Valid(start) || bytes.ContainsRune(start, '\n'))
}

// ZeroDetector is a writer that fails at the first byte that is not zero.
type ZeroDetector struct{ SawData bool }

func (z *ZeroDetector) Write(p []byte) (int, error) {
	if z.SawData || bytes.Count(p, []byte{0}) < len(p) {
		z.SawData = true
		return 0, io.ErrShortWrite
	}
	return len(p), nil
}
