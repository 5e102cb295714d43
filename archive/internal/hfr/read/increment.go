package read

import (
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// errIncrement keeps an increment's own entries from being taken for its snapshot.
var errIncrement = job.Classed(format.ErrDamaged, "it is an increment whose header is damaged, and can't be read this way; save it as a file, and repair it")

// AllowIncrement lets the archive be read even if it is an increment. Its entries are then those that it stores itself.
func (a *Archive) AllowIncrement() { a.allowsIncrement = true }

// HasAllRecords reports whether the index that is in use lacks no record. It is for after a pass over that.
func (a *Archive) HasAllRecords() bool {
	found := a.found.Load()
	return found == nil || found.isComplete
}

// HasEnds reports whether the footer and the page table have been read.
func (a *Archive) HasEnds() bool { return a.stored != nil }
