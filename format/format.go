// Package format encodes, parses and validates the records of a .hfr
// container, as spec/container.md defines them. It works on byte slices and
// knows nothing of files or of how data is coded. Most programs want package
// archive instead.
//
// An archive is a header followed by frames: segments, index pages, a page
// table and a footer. Messages about invalid input name the rule that it breaks.
package format

import (
	"errors"
	"fmt"
)

// Version is the format that this package reads and writes.
const Version = 1

// The limits of format 1. Input that passes one is refused with [ErrLimit].
const (
	MaxSegment = 64 << 20  // a segment's decoded bytes, and any frame's payload
	MaxTable   = 32 << 20  // a frame's table, as stored
	MaxName    = 1<<15 - 1 // bytes in a name or a link's target
	maxDepth   = 4096      // parts in a name
	maxFields  = 1 << 20   // a record's owner, attributes and other optional fields

	maxWeight = 16 << 20 // summed [Record.Weight] of a table

	// A table may weigh this many times its stored length, which ties a
	// reader's memory to the archive's size.
	maxExpansion = 64

	// A recoded piece's form may have this many times its size, which ties
	// the work of decoding it to the output's size.
	maxFormExpansion = 1024

	// Every piece but an entry's last has this many bytes or more, which ties
	// the number of segments decoded to the output's size.
	minInnerPiece       = 1 << 20
	minSlicedInnerPiece = 4 << 10 // with the feature Sliced or Recoded
)

// The classes of error. Every error about an archive's bytes wraps one of them.
var (
	ErrDamaged     = errors.New("archive is damaged")
	ErrTruncated   = errors.New("archive is cut off")
	ErrNotArchive  = errors.New("not a huffar archive")
	ErrNewerFormat = errors.New("needs a newer huffar")
	ErrLimit       = errors.New("limit passed")
)

func broken(class error, rule int, what string, args ...any) error {
	return fmt.Errorf("%w: %s (rule C%d)", class, fmt.Sprintf(what, args...), rule)
}

func damaged(rule int, what string, args ...any) error {
	return broken(ErrDamaged, rule, what, args...)
}
