package frame

import (
	"math/bits"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Settings record how an archive was packed, so that rewriting it can pack the same
// way. All but Recode are stored among the optional features. A zero field is not stated.
type Settings struct {
	Method      codec.Method
	Level       int
	NoSolid     bool
	Recode      bool // the archive has that required feature
	SegmentSize int  // stored with five significant bits, rounded down
}

// The layout of the settings in the optional features; see spec/container.md.
const (
	levelShift  = 16
	methodShift = 20
	noSolidBit  = 1 << 23
	sizeShift   = 24

	huffmanOnlyLevel = 15
	minSegmentSize   = 16 << 10
)

func (s Settings) encode() uint32 {
	level := s.Level
	if level == codec.HuffmanOnly {
		level = huffmanOnlyLevel
	}
	optional := uint32(level)<<levelShift | uint32(s.Method)<<methodShift
	if s.NoSolid {
		optional |= noSolidBit
	}
	if s.SegmentSize >= minSegmentSize {
		shift := bits.Len(uint(s.SegmentSize)) - 5
		optional |= uint32((shift-9)<<4|s.SegmentSize>>shift&15) << sizeShift
	}
	return optional
}

func decodeSettings(optional uint32) Settings {
	s := Settings{NoSolid: optional&noSolidBit != 0}
	if method := codec.Method(optional >> methodShift & 7); method <= codec.Dense {
		s.Method = method
	}
	switch level := int(optional >> levelShift & 15); {
	case level <= 9:
		s.Level = level
	case level == huffmanOnlyLevel && s.Method == codec.Deflate:
		s.Level = codec.HuffmanOnly
	}
	size := int(16+optional>>sizeShift&15) << (optional>>(sizeShift+4) + 9)
	if size >= minSegmentSize && size <= format.MaxSegment {
		s.SegmentSize = size
	}
	return s
}

// SetSettings must be called before the first frame is written.
func (w *Writer) SetSettings(s Settings) {
	w.features.Optional = w.features.Optional&(1<<levelShift-1) | s.encode()
	if s.Recode {
		w.Require(format.Recoded)
	}
}

// Settings may be called after ReadEnds, or before a stream is scanned.
func (r *Reader) Settings() Settings {
	features := r.features
	if !r.in.hasEnds {
		features = r.peekFeatures()
	}
	s := decodeSettings(features.Optional)
	s.Recode = features.Required&format.Recoded != 0
	return s
}

// WillBeSliced is IsSliced for a caller that may not have scanned a stream yet.
func (r *Reader) WillBeSliced() bool {
	return r.IsSliced() || !r.in.hasEnds && isSliced(r.peekFeatures())
}

// peekFeatures returns none if the header is damaged, which the scan reports.
func (r *Reader) peekFeatures() format.Features {
	start, _ := r.src.Peek(format.HeaderSize)
	features, _ := format.ParseHeader(start)
	return features
}
