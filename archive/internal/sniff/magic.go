// Package sniff tells from the first bytes of a file what it is.
package sniff

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// MagicSize is how many bytes Identify and Diagnose want: a tar's header.
const MagicSize = 512

// Kind is what the first bytes of a file show it to be.
type Kind uint8

// The kinds.
const (
	Unknown Kind = iota
	HFR
	Tar
	Zip
	Gzip
	Zstd
	Bzip2
	XZ
	LZ4
	Lzip
	LZMA
	Cpio
	Ar
	Deb
	RPM
	SevenZip
	RAR
	Program // which may have a zip at its end
	Other   // known, but not one that huffar reads
)

func (k Kind) String() string {
	return [...]string{"unknown", "hfr", "tar", "zip", "gzip", "zstd", "bzip2", "xz", "lz4", "lzip", "lzma", "cpio", "ar", "deb", "rpm", "7z", "RAR", "program", "other"}[k]
}

// A magic is how a kind of file starts, and what to tell someone who gives one
// where a huffar archive should be.
type magic struct {
	kind   Kind
	starts []string
	what   string
}

const (
	convertible = "; %s can turn it into one"
	pipeThrough = "; if it holds a tar, pipe it in through "
)

var magics = [...]magic{
	{HFR, []string{format.Magic[:4]}, ""},
	{Zip, []string{"PK\x03\x04", "PK\x05\x06", "PK\x07\x08", "PK00PK"}, "a zip file" + convertible},
	{Gzip, []string{"\x1f\x8b"}, "a gzip file" + convertible},
	{Zstd, []string{"\x28\xb5\x2f\xfd"}, "a zstd file" + convertible},
	{Bzip2, []string{"BZh1", "BZh2", "BZh3", "BZh4", "BZh5", "BZh6", "BZh7", "BZh8", "BZh9"}, "a bzip2 file" + convertible},
	{XZ, []string{"\xfd7zXZ\x00"}, "an xz file" + convertible},
	{Program, []string{"#!", "MZ", "\x7fELF"}, ""},
	{Other, []string{"\x1f\x9d"}, "a .Z file from compress" + pipeThrough + "gzip -dc"},
	{Lzip, []string{"LZIP\x00", "LZIP\x01"}, "an lzip file" + convertible},
	{LZ4, []string{"\x04\x22\x4d\x18", "\x02\x21\x4c\x18"}, "an lz4 file" + convertible},
	{Other, []string{"\x89LZO\x00"}, "an lzop file" + pipeThrough + "lzop -dc"},
	{SevenZip, []string{"7z\xbc\xaf\x27\x1c"}, "a 7z file" + convertible},
	{RAR, []string{"Rar!\x1a\x07"}, "a RAR file" + convertible},
	{Cpio, []string{"070701", "070702", "070707", "07070X", "\xc7\x71", "\x71\xc7"}, "a cpio file" + convertible},
	{Deb, []string{"!<arch>\ndebian-binary"}, "a Debian package" + convertible},
	{Ar, []string{"!<arch>\n"}, "an ar file" + convertible},
	{RPM, []string{"\xed\xab\xee\xdb"}, "an RPM package" + convertible},
	{Other, []string{"MSCF"}, "a cabinet file; unpack it with 7z x"},
	{Other, []string{"<!DOCTYPE", "<!doctype", "<html", "<?xml"}, "an HTML or XML page, perhaps from a failed download"},
}

func identify(start []byte) magic {
	s := string(start)
	tar := magic{kind: Tar, what: "a tar file" + convertible}
	// A tar starts with a name, which could pass for any magic number.
	if IsTarHeader(start) {
		return tar
	}
	if len(s) >= 4 && s[0]&0xf0 == 0x50 && s[1:4] == "\x2a\x4d\x18" {
		return magic{kind: Zstd, what: "a zstd file" + convertible} // a skippable frame, as pzstd writes
	}
	for _, m := range magics {
		if hasPrefix(s, m.starts...) {
			return m
		}
	}
	if len(s) > 257 && hasPrefix(s[257:], "ustar") {
		return tar // though damaged or cut off
	}
	if isLZMAHeader(start) {
		return magic{kind: LZMA, what: "an lzma file" + convertible}
	}
	return magic{}
}

// isLZMAHeader goes by what encoders write, since the format has no magic number: the
// properties, a round size of dictionary, a size that is unknown or modest, and a zero.
func isLZMAHeader(b []byte) bool {
	if len(b) < 14 {
		return false
	}
	dictionary := binary.LittleEndian.Uint32(b[1:])
	size := int64(binary.LittleEndian.Uint64(b[5:]))
	isRound := dictionary >= 4096 && (bits.OnesCount32(dictionary) <= 2 || dictionary%(1<<16) == 0)
	isUsual := b[0] == 0x5d && (isRound || size == -1)
	return (isUsual || b[0] < 225 && isRound && size == -1) && size >= -1 && size < 1<<40 && b[13] == 0
}

func hasPrefix(s string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(s, prefix) {
			return true
		}
	}
	return false
}

// Identify recognises a file by its first bytes.
func Identify(start []byte) Kind { return identify(start).kind }

// Diagnose says what a file is that doesn't start as a huffar archive does, or
// returns nil if it can't tell.
func Diagnose(start []byte) error {
	switch s := string(start); {
	case hasPrefix(s, "\x89HFR\n", "\x89HFR\r\r\n", "\x89HFR\r\x1a", "\x89HFR\r\n\x1a\r"):
		return fmt.Errorf("%w: its line ends were converted, as by a transfer in text mode; copy the original again in binary mode", format.ErrDamaged)
	case hasPrefix(s, "\tHFR", "?HFR", "\uFFFDHFR", "\u0089HFR", "\u2030HFR"):
		return fmt.Errorf("%w: it was converted as if it were text; copy the original again in binary mode", format.ErrDamaged)
	}
	if what := identify(start).what; strings.Contains(what, "%s") {
		return remedy.Errorf("%w: it is "+what, format.ErrNotArchive, remedy.Convert)
	} else if what != "" {
		return fmt.Errorf("%w: it is %s", format.ErrNotArchive, what)
	}
	return nil
}

// IsTarHeader reports whether b starts with a tar's header whose checksum holds.
func IsTarHeader(b []byte) bool {
	const sumStart, sumEnd = 148, 156
	if len(b) < MagicSize {
		return false
	}
	stated, err := strconv.ParseInt(strings.Trim(string(b[sumStart:sumEnd]), " \x00"), 8, 32)
	if err != nil {
		return false
	}
	sum := int64(' ' * (sumEnd - sumStart))
	high := int64(0)
	for _, part := range [][]byte{b[:sumStart], b[sumEnd:MagicSize]} {
		for _, c := range part {
			sum = sum + int64(c)
			high = high + int64(c>>7)
		}
	}
	return stated == sum || stated == sum-256*high // old programs summed signed bytes
}
