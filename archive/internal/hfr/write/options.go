package write

import (
	"cmp"
	"math/bits"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Options are those of archive.WriterOptions.
type Options struct {
	Method       codec.Method
	Level        int
	DefaultLevel int // used if Level is still 0 when the Writer is made
	Threads      int
	SegmentSize  int // 0 means that of the method and the level
	NoSolid      bool
	NoVerify     bool
	Dedup        bool
	Recode       bool
	Frames       frame.Options

	Base *Base // nil unless the archive is an increment

	Memory job.Budget
	Pace   func(share float64) // receives the share of the content so far that is packed; may be nil

	// Recodable, if set and without Recode, receives the sizes of the files that start as if Recode could shrink them.
	Recodable func(bytes int64)
}

// Base makes an archive an increment.
type Base struct {
	Ref format.BaseRef
	// ID returns the ID of the increment's own snapshot, given all its records in the order of the index.
	ID func(records []*format.Record) (format.SnapshotID, error)
}

// Check returns an error if the options are invalid.
func (o Options) Check() error {
	if _, err := codec.Compress(nil, nil, o.Method, o.level()); err != nil {
		return job.Invalid("%v", err)
	}
	if o.SegmentSize != 0 && (o.SegmentSize < minSegmentSize || o.SegmentSize > codec.MaxSize) {
		return job.Invalid("a segment size of %d bytes is not from 16 KiB to 64 MiB", o.SegmentSize)
	}
	if o.Dedup && o.NoSolid {
		return job.Invalid("Dedup and NoSolid exclude each other")
	}
	if o.Recode && !CanRecode(o.Method) {
		return job.Invalid("recoding needs the method lz or dense, not %v", o.Method)
	}
	return nil
}

// For returns the options for a Writer that is part of a job and has this share of its memory.
func (o Options) For(j *job.Job, memory job.Budget) Options {
	o.Memory = memory
	o.Pace = j.Pace
	return o
}

// Dedups reports whether equal chunks are stored once. Dense aims for the smallest
// archive, so it implies Dedup.
func (o Options) Dedups() bool { return o.Dedup || o.Method == codec.Dense && !o.NoSolid }

// CanRecode reports whether Recode goes with a method.
func CanRecode(m codec.Method) bool { return m == codec.LZ || m == codec.Dense }

// level returns the level to pack with. 0 is the method's own default.
func (o Options) level() int { return cmp.Or(o.Level, o.DefaultLevel) }

const minSegmentSize = 16 << 10

// SegmentLimit returns the most content that the pieces of several files may add up to in a segment.
func (o Options) SegmentLimit(method codec.Method) int {
	if o.SegmentSize == 0 {
		return codec.SegmentSize(method, o.level())
	}
	dropped := bits.Len(uint(o.SegmentSize)) - 5 // an archive remembers five significant bits
	return o.SegmentSize >> dropped << dropped
}

// segmentSize returns the most content of any segment. One file's piece may pass the limit.
func (o Options) segmentSize() int { return max(o.SegmentLimit(o.Method), minPiece) }

// fillsSegments reports whether segments are so large that files are split to fill them.
func (o Options) fillsSegments() bool { return !o.NoSolid && o.segmentSize() == codec.MaxSize }

// Settings returns what an archive that is packed with these options remembers.
func (o Options) Settings() frame.Settings {
	s := frame.Settings{Method: o.Method, NoSolid: o.NoSolid, Recode: o.Recode, SegmentSize: o.SegmentSize}
	switch o.Method { // the others have no levels
	case codec.LZ:
		s.Level = cmp.Or(o.level(), 3)
	case codec.Deflate:
		s.Level = cmp.Or(o.level(), 6)
	default:
	}
	return s
}

// Inherit fills in what the options leave open from the settings of an archive that
// is written anew. Asking for Dedup overrides its NoSolid, since they exclude each other.
func (o Options) Inherit(s frame.Settings) Options {
	if o.Level == 0 && (s.Level > 0 || o.Method == codec.Deflate) {
		o.Level = s.Level
	}
	o.SegmentSize = cmp.Or(o.SegmentSize, s.SegmentSize)
	o.NoSolid = o.NoSolid || s.NoSolid && !o.Dedup
	o.Recode = o.Recode || s.Recode && CanRecode(o.Method)
	return o
}
