package frame

import (
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/hfr/frame/extent"
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

var errTrailer = errors.Join(format.ErrDamaged, ErrRepairable)

// trailerFault returns the damage that a trailer is.
func trailerFault(t *extent.Trailer) error {
	if t.IsArchive {
		return job.ErrorAt(t.Offset, job.Broken(16, "another archive follows the footer, and is not read"))
	}
	if t.Data == 0 {
		return job.ErrorAt(t.Offset, job.Classed(errTrailer, "zeros follow the archive, as from a tape or dd, and are ignored; %s trims them", remedy.Repair))
	}
	return job.ErrorAt(t.Offset, job.Classed(errTrailer, "the data from here on is no part of the archive, and is ignored; %s writes the archive alone", remedy.RepairElsewhere))
}

// reportTrailer tells the job, once, of anything that follows the archive's end. Padding is only
// a warning. So is other data after an archive that has parity, like any damage that parity covers.
func (r *repairingReader) reportTrailer(at io.ReaderAt, end int64, hasParity bool) error {
	if r.trailer.Load() != nil {
		return nil
	}
	t, err := extent.ReadTrailer(r.ctx, at, end)
	if t == nil || err != nil {
		return err
	}
	switch isFirst := r.trailer.CompareAndSwap(nil, t); {
	case r.job.Verifies() || t.IsArchive || t.Data > 0 && !hasParity:
		r.trailerIsFault.Store(true)
		r.job.Damage(trailerFault(t))
	case isFirst:
		r.job.Warn(trailerFault(t))
	}
	return nil
}

// HasOtherData reports whether the reading has found more data after the archive than damage explains.
func (r *Reader) HasOtherData() bool {
	t := r.in.trailer.Load()
	return t != nil && t.Data > parity.MaxForeign
}
