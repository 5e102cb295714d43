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

	featuresSize    = 2 + 4 + 4
	footerTableSize = 8 + 4 + 8 + 8 + featuresSize + len(Magic)
)

var le = binary.LittleEndian

// AppendHeader appends an archive's header.
func AppendHeader(dst []byte) []byte {
	start := len(dst)
	return appendChecksum(appendFeatures(append(dst, Magic...)), start)
}

// CheckHeader validates the start of an archive. b is shorter than
// [HeaderSize] only if the archive is.
func CheckHeader(b []byte) error {
	switch {
	case !strings.HasPrefix(Magic, string(b[:min(len(b), len(Magic))])):
		return broken(ErrNotArchive, 1, "it does not start with the magic bytes")
	case len(b) < HeaderSize:
		return broken(ErrTruncated, 2, "it ends after %d bytes, inside the header", len(b))
	case !checksumHolds(b[:HeaderSize]):
		return damaged(3, "the header fails its checksum")
	}
	return checkFeatures(b[len(Magic):])
}

func appendFeatures(dst []byte) []byte {
	const required, optional = 0, 0
	return le.AppendUint32(le.AppendUint32(le.AppendUint16(dst, Version), required), optional)
}

func checkFeatures(b []byte) error {
	switch version, required := le.Uint16(b), le.Uint32(b[2:]); {
	case version == 0:
		return damaged(4, "the format version is 0")
	case version > Version:
		return broken(ErrNewerFormat, 5, "the archive has format %d, and this program reads format %d", version, Version)
	case required != 0:
		return broken(ErrNewerFormat, 6, "the archive uses the unknown features %#x", required)
	}
	return nil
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

// AppendFooter appends the table of a footer frame.
func AppendFooter(dst []byte, f Footer) []byte {
	dst = le.AppendUint64(dst, uint64(f.PageTable.Offset))
	dst = le.AppendUint32(dst, uint32(f.PageTable.Length))
	dst = le.AppendUint64(dst, uint64(f.Entries))
	dst = le.AppendUint64(dst, uint64(f.Size))
	return append(appendFeatures(dst), Magic...)
}

// ParseFooter reads the table of a footer frame.
func ParseFooter(table []byte) (Footer, error) {
	if len(table) != footerTableSize || string(table[footerTableSize-len(Magic):]) != Magic {
		return Footer{}, damaged(14, "the footer has the wrong length or does not end with the magic bytes")
	}
	if err := checkFeatures(table[28:]); err != nil {
		return Footer{}, err
	}
	return Footer{
		PageTable: Span{int64(le.Uint64(table)), int64(le.Uint32(table[8:]))},
		Totals:    Totals{int64(le.Uint64(table[12:])), int64(le.Uint64(table[20:]))},
	}, nil
}
