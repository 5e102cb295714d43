package frame

import (
	"fmt"

	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Increment is what an increment's frames say about it. A field is nil if it is lost, or not read yet.
type Increment struct {
	Base *format.BaseRef
	ID   *format.SnapshotID // its own
}

func isIncrement(features format.Features) bool { return features.Required&format.Increment != 0 }

func errIncrement(rule int, what string) error {
	return fmt.Errorf("%w: %s (rule I%d)", format.ErrDamaged, what, rule)
}

var errHalfIncrement = errIncrement(1, "only one of the header and the footer says that the archive is an increment")

// IsIncrement reports whether anything that has been read says that the archive is one.
func (r *Reader) IsIncrement() bool { return isIncrement(r.features) || r.increment.Base != nil }

// Increment may be called after ReadEnds or a scan.
func (r *Reader) Increment() Increment { return r.increment }

// noteBase takes one of the two copies of the reference.
func (r *Reader) noteBase(base format.BaseRef) error {
	if r.increment.Base == nil {
		r.increment.Base = &base
	} else if *r.increment.Base != base {
		return errIncrement(3, "the two references to the base differ")
	}
	return nil
}

// pageRows returns the rows of a page table, and notes what an increment has before them.
func (f *Frame) pageRows() ([]byte, error) {
	if !isIncrement(f.features) {
		return f.table, nil
	}
	base, id, rows, err := format.ParsePageTableStart(f.table)
	if err != nil {
		return nil, err
	}
	if f.reader.increment.ID == nil {
		f.reader.increment.ID = &id
	}
	return rows, f.reader.noteBase(base)
}

// admitIncrement applies the rules on the base frame to a frame whose table is open.
func (s *Scanner) admitIncrement(f *Frame) error {
	isFirst := !s.passedBase && f.Kind() != format.KeysFrame
	s.passedBase = s.passedBase || isFirst
	isBase := f.Kind() == format.BaseFrame
	switch {
	case isBase && (!isFirst && s.gaps == 0 || s.header != nil && !isIncrement(*s.header)):
		return errIncrement(1, "a base frame is out of place")
	case isBase && (!s.storedOnly || !f.head.Kind.Sealed()):
		base, err := format.ParseBaseRef(f.table)
		if err != nil {
			return err
		}
		return s.reader.noteBase(base)
	case isFirst && !isBase && s.gaps == 0 && s.header != nil && isIncrement(*s.header):
		s.job.Damage(job.ErrorAt(f.head.Offset, errIncrement(1, "the base frame is missing")))
	}
	return nil
}

// SawAllSegments reports whether the scan has reached the index without missing a frame.
func (s *Scanner) SawAllSegments() bool {
	return s.indexOffset > 0 && (s.gaps == 0 || s.firstGap >= s.indexOffset)
}

// SetBase makes the archive an increment. It must be called before the first frame is written.
// The caller starts the page table with [format.BaseRef.AppendPageTableStart].
func (w *Writer) SetBase(base format.BaseRef) {
	w.Require(format.Increment)
	w.base = &base
}

func (w *Writer) addBase() {
	if w.base == nil {
		return
	}
	kind, offset, table := format.BaseFrame, w.Next(), w.base.Append(nil)
	if w.key != nil {
		kind = format.SealedBaseFrame
		table = w.key.Seal(nil, table, seal.Context(kind, offset, seal.Table))
	}
	w.front = format.AppendFrame(w.front, kind, offset, table, nil)
}
