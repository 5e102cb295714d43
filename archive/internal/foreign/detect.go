package foreign

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/huffar/huffar/format"
)

// Signature is what the first bytes of a file show it to be.
type Signature uint8

// The compressed ones are expected to hold a tar.
const (
	Unknown Signature = iota
	HFR
	Tar
	Zip
	Gzip
	Zstd
	Bzip2
	XZ // known, so that the way out can be named
)

// HeadSize is how many bytes [Detect] wants.
const HeadSize = blockSize

const (
	blockSize     = 512
	checksumStart = 148
	checksumEnd   = 156

	gzipMagic = "\x1f\x8b"
)

var zeroBlock [blockSize]byte

// Detect recognises a file by its first bytes.
func Detect(head []byte) Signature {
	s := string(head)
	switch {
	// A tar starts with a name, which could pass for any magic number.
	case isTarHeader(head), bytes.HasPrefix(head, zeroBlock[:]):
		return Tar
	case strings.HasPrefix(s, format.Magic[:4]):
		return HFR
	case strings.HasPrefix(s, "PK\x03\x04"), strings.HasPrefix(s, "PK\x05\x06"), strings.HasPrefix(s, "PK\x07\x08"):
		return Zip
	case strings.HasPrefix(s, gzipMagic):
		return Gzip
	case strings.HasPrefix(s, "\x28\xb5\x2f\xfd"), len(s) >= 4 && s[0]&0xf0 == 0x50 && s[1:4] == "\x2a\x4d\x18":
		return Zstd
	case strings.HasPrefix(s, "BZh"):
		return Bzip2
	case strings.HasPrefix(s, "\xfd7zXZ\x00"):
		return XZ
	case len(s) > 262 && s[257:262] == "ustar":
		return Tar // though damaged or cut off
	}
	return Unknown
}

// isTarHeader reports whether b starts with a block whose checksum holds.
func isTarHeader(b []byte) bool {
	if len(b) < blockSize {
		return false
	}
	stated, err := strconv.ParseInt(strings.Trim(string(b[checksumStart:checksumEnd]), " \x00"), 8, 32)
	var unsigned, signed int64 // old programs summed signed bytes
	for i, c := range b[:blockSize] {
		if checksumStart <= i && i < checksumEnd {
			c = ' '
		}
		unsigned, signed = unsigned+int64(c), signed+int64(int8(c))
	}
	return err == nil && (stated == unsigned || stated == signed)
}
