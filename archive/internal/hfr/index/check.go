package index

import (
	"cmp"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Checker applies the rules that hold between records. It is given the entries in the
// order of their names. The zero value checks only each entry and its predecessor.
type Checker struct {
	// RecordAt, if set, finds the source of a copy. It returns nil if there is none.
	RecordAt func(format.Place) *format.Record
	// Find, if set, finds the target of a hard link. It returns nil if there is none.
	Find func(name string) Chain

	previous Chain
}

// Check returns the first rule that the next entry breaks, or nil.
func (k *Checker) Check(c Chain) error {
	err := format.CheckEntry(c)
	if err == nil && k.previous != nil {
		switch order := format.CompareNames(k.previous.Name(), c.Name()); {
		case order == 0:
			err = job.Broken(42, "the name %q occurs twice", c.Name())
		case order > 0:
			err = OutOfOrder(c.Name())
		default:
			err = format.CheckNeighbours(k.previous[0], c[0])
		}
	}
	k.previous = c
	for _, r := range c {
		if r.Data == format.Copy && k.RecordAt != nil {
			err = cmp.Or(err, format.CheckCopy(r, k.RecordAt(r.Source)))
		}
	}
	if err == nil && c.Kind() == format.Hardlink && k.Find != nil {
		err = format.CheckHardlink(c, k.Find(c[0].Extra.Target))
	}
	return job.ErrorAt(c[0].Home.Offset, err)
}

// CheckAll checks every entry of the sorted records, and returns the first fault.
func (k *Checker) CheckAll(records []*format.Record) error {
	for c := range Chains(records) {
		if err := k.Check(c); err != nil {
			return err
		}
	}
	return nil
}

// ErrPageTable is the fault of a page table that does not describe the pages.
var ErrPageTable = job.Broken(48, "the page table does not match the pages of the index")

// ErrFrameOrder is the fault of a frame that comes after one of a later kind.
var ErrFrameOrder = job.Broken(15, "the frames are out of order")

// OutOfOrder returns the fault of an index that is not sorted.
func OutOfOrder(name string) error { return job.Broken(46, "the index is out of order at %q", name) }

// Mismatch returns the fault of a record that differs between the index and its segment.
func Mismatch(r *format.Record) error {
	return job.Broken(47, "the index and the segments disagree about %q", r.Name)
}
