package recode

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
)

const (
	tarBlock = 512
	never    = math.MaxInt64 / 2
)

// walker picks the regions of a file that are searched for streams: all of a container,
// or the members of a tar that are containers or tars. Other data costs next to nothing.
// Offsets count from the file's start, and the zero value stands there.
type walker struct {
	at         int64 // the next offset to look at
	inTar      bool
	memberSize int64 // if positive, at is the start of a member; otherwise of a header
	regionEnd  int64 // of the latest region
}

// nextRegion returns the start of the next region, and sets regionEnd. data starts at the
// offset base. It reports !ok if no region starts before the position until.
func (w *walker) nextRegion(data []byte, base int64, until int) (start int, ok bool) {
	for w.at < base+int64(until) {
		start = int(w.at - base)
		rest := data[start:]
		switch {
		case !w.inTar && isTarHeader(rest):
			w.inTar = true
		case !w.inTar:
			w.at = never
			if isContainer(rest) {
				w.regionEnd = never
				return start, true
			}
		case w.memberSize > 0:
			end := w.at + w.memberSize
			w.at, w.memberSize = (end+tarBlock-1)/tarBlock*tarBlock, 0
			if isContainer(rest) || isTarHeader(rest) {
				w.regionEnd = end
				return start, true
			}
		case isTarHeader(rest):
			w.at += tarBlock
			w.memberSize = tarSize(rest[124:136])
		default:
			w.at += tarBlock // past the end of one tar, or lost in a member whose size stands elsewhere
		}
	}
	return 0, false
}

func isTarHeader(b []byte) bool { return len(b) >= tarBlock && hasPrefix(b[257:], "ustar") }

// tarSize returns 0 for a field that it can't read.
func tarSize(field []byte) int64 {
	const maxSize = 1 << 56
	if field[0] == 0x80 {
		return int64(binary.BigEndian.Uint64(field[4:]) % maxSize)
	}
	size, err := strconv.ParseUint(string(bytes.Trim(field, " \x00")), 8, 56)
	if err != nil {
		return 0
	}
	return int64(size)
}
