package source

import (
	"fmt"
	"strings"

	"github.com/huffar/huffar/format"
)

// MagicSize reaches a tar's magic.
const MagicSize = 512

// Diagnose says what a file is that doesn't start as an archive does, or
// returns nil if it can't tell.
func Diagnose(start []byte) error {
	const (
		convertible = "; huffar convert can turn it into one"
		wrapper     = "; if it holds a tar, huffar convert can turn it into one"
		foreign     = "; unpack it with its own tool"
	)
	at := func(offset int, magics ...string) bool {
		for _, magic := range magics {
			if strings.HasPrefix(string(start[min(offset, len(start)):]), magic) {
				return true
			}
		}
		return false
	}
	var what string
	switch {
	case at(0, "\x89HFR\n", "\x89HFR\r\r\n", "\x89HFR\r\x1a", "\x89HFR\r\n\x1a\r"):
		return fmt.Errorf("%w: its line ends were converted, as by a transfer in text mode; copy the original again in binary mode", format.ErrDamaged)
	case at(0, "\tHFR", "?HFR", "\uFFFDHFR", "\u0089HFR", "\u2030HFR"):
		return fmt.Errorf("%w: it was converted as if it were text; copy the original again in binary mode", format.ErrDamaged)
	case at(0, "PK\x03\x04", "PK\x05\x06"):
		what = "a zip file" + convertible
	case at(257, "ustar"):
		what = "a tar file" + convertible
	case at(0, "\x1f\x8b"):
		what = "a gzip file" + wrapper
	case at(0, "\x28\xb5\x2f\xfd"):
		what = "a zstd file" + wrapper
	case at(0, "\xfd7zXZ\x00"):
		what = "an xz file" + foreign
	case at(0, "BZh"):
		what = "a bzip2 file" + foreign
	case at(0, "7z\xbc\xaf\x27\x1c"):
		what = "a 7z file" + foreign
	case at(0, "Rar!\x1a\x07"):
		what = "a RAR file" + foreign
	case at(0, "<!DOCTYPE", "<!doctype", "<html", "<?xml"):
		what = "an HTML or XML page, perhaps from a failed download"
	default:
		return nil
	}
	return fmt.Errorf("%w: it is %s", format.ErrNotArchive, what)
}
