package format

import (
	"encoding/binary"
	"hash/crc32"
	"strings"
)

// Magic opens and closes an archive. Its line ends and high bit show up a
// transfer in text mode.
const Magic = "\x89HFR\r\n\x1a\n"

// HeaderSize and FooterSize are the lengths of an archive's first and last part.
const (
	HeaderSize = len(Magic) + featuresSize + crc32.Size
	FooterSize = HeadSize + footerTableSize

	footerTableSize = 8 + 4 + 8 + 8 + featuresSize + len(Magic)
)

var le = binary.LittleEndian

// AppendHeader appends the header of an archive that has no features.
func AppendHeader(dst []byte) []byte { return Features{}.AppendHeader(dst) }

// AppendHeader appends the header of an archive that has these features.
func (f Features) AppendHeader(dst []byte) []byte {
	start := len(dst)
	return appendChecksum(f.Append(append(dst, Magic...)), start)
}

// CheckHeader is [ParseHeader] for a caller that needs no features.
func CheckHeader(b []byte) error {
	_, err := ParseHeader(b)
	return err
}

// ParseHeader validates the start of an archive, and returns its features. b is
// shorter than [HeaderSize] only if the archive is.
func ParseHeader(b []byte) (Features, error) {
	switch {
	case !strings.HasPrefix(Magic, string(b[:min(len(b), len(Magic))])):
		return Features{}, broken(ErrNotArchive, 1, "it does not start with the magic bytes")
	case len(b) < HeaderSize:
		return Features{}, broken(ErrTruncated, 2, "it ends after %d bytes, inside the header", len(b))
	case !checksumHolds(b[:HeaderSize]):
		return Features{}, damaged(3, "the header fails its checksum")
	}
	return parseFeatures(b[len(Magic):])
}

// Footer is the table of an archive's last frame.
type Footer struct {
	PageTable Span
	Totals
}

// Totals sums up an archive.
type Totals struct {
	Entries int64
	Size    int64 // of all pieces; stops at the largest int64
}

// Count adds a record to the totals.
func (t *Totals) Count(r *Record) {
	if r.Kind != Continuation {
		t.Entries++
	}
	t.Size += min(r.Size, maxInt63-t.Size)
}

// AppendFooter appends the table of the footer of an archive that has no features.
func AppendFooter(dst []byte, f Footer) []byte { return Features{}.AppendFooter(dst, f) }

// AppendFooter appends the table of the footer of an archive that has these features.
func (f Features) AppendFooter(dst []byte, footer Footer) []byte {
	dst = le.AppendUint64(dst, uint64(footer.PageTable.Offset))
	dst = le.AppendUint32(dst, uint32(footer.PageTable.Length))
	dst = le.AppendUint64(dst, uint64(footer.Entries))
	dst = le.AppendUint64(dst, uint64(footer.Size))
	return append(f.Append(dst), Magic...)
}

// ParseFooter reads the table of a footer frame. In a sealed archive, the place
// of the totals holds the offset and length of the second keys frame.
func ParseFooter(table []byte) (Footer, error) {
	if _, err := FooterFeatures(table); err != nil {
		return Footer{}, err
	}
	return Footer{
		PageTable: Span{int64(le.Uint64(table)), int64(le.Uint32(table[8:]))},
		Totals:    Totals{int64(le.Uint64(table[12:])), int64(le.Uint64(table[20:]))},
	}, nil
}

// FooterFeatures validates the table of a footer frame, and returns its features.
func FooterFeatures(table []byte) (Features, error) {
	if len(table) != footerTableSize || string(table[footerTableSize-len(Magic):]) != Magic {
		return Features{}, damaged(14, "the footer has the wrong length or does not end with the magic bytes")
	}
	return parseFeatures(table[28:])
}
