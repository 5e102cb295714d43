package read

import (
	"github.com/huffar/huffar/archive/internal/hfr/index"
)

// This file is for a job that rewrites the archive, and so must not go on past damage.

// Catalog reads the index of an archive that is no stream. An [index.SegmentReader] shows that the
// segments agree with it. The job may change a record once no SegmentReader or Decoder needs it.
func (a *Archive) Catalog() (*index.Catalog, error) {
	if err := a.confirmIndex(); err != nil {
		return nil, err
	}
	if a.stored == nil {
		return nil, a.Explain(a.endsFault)
	}
	const entryMemory = 256 // the record, a usual name, and what the job notes about it
	if err := a.job.Claim("changing an archive of so many entries", min(max(0, a.Len()), a.length)*entryMemory); err != nil {
		return nil, err
	}
	c, err := a.stored.Catalog(a.job, a.workers)
	if err == nil && a.job.Damaged() {
		return nil, index.ErrSeenDamage
	}
	return c, err
}

// ReadSegments returns a reader that must be closed.
func (a *Archive) ReadSegments(c *index.Catalog) (*index.SegmentReader, error) {
	return a.stored.ReadSegments(a.job, c)
}
