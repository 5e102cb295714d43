package frame

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/frame/extent"
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/hfr/frame/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// ErrRepairable is wrapped, beside its own class, by damage that a [Repair] undoes.
var ErrRepairable = errors.New("its parity can repair this")

// repairingReader gives an archive's stored bytes to the Reader and the Scanner. At the
// first damage it repairs the archive from its parity, and from then on it reads the
// repaired image. So its callers see only damage that is beyond repair. It is safe for
// concurrent use.
type repairingReader struct {
	ctx      context.Context
	job      *job.Job
	src      *medium.Input
	srcSize  int64            // without any trailer that ReadOwnEnds has found; the largest int64 for a stream
	hasEnds  bool             // the footer that ends at srcSize is in use
	recorder *stream.Recorder // nil unless src is a stream that may have parity

	once  sync.Once
	image atomic.Pointer[parity.Image]
	local *medium.Input // what image reads, or nil

	trailer        atomic.Pointer[extent.Trailer] // nil until one has been reported
	trailerIsFault atomic.Bool                    // it was reported as damage, and not as a warning
}

// size returns the archive's length, as far as it is known.
func (r *repairingReader) size() int64 {
	if image := r.image.Load(); image != nil {
		return image.Size()
	}
	return r.srcSize
}

// fill reads as much of p as the archive has at offset. Until the archive has been
// repaired it reads from raw, which is some view of src.
func (r *repairingReader) fill(raw io.ReaderAt, p []byte, offset int64) ([]byte, error) {
	if r.image.Load() == nil {
		b, err := medium.Fill(raw, p, offset)
		fault := err
		if err == nil && len(b) < len(p) {
			fault = job.ErrorAt(offset+int64(len(b)), format.ErrTruncated)
		}
		if !r.repair(fault) {
			return b, err
		}
	}
	return medium.Fill(r.image.Load(), p, offset)
}

// available limits a length that a head claims to what the archive can hold at offset.
func (r *repairingReader) available(offset int64, length int) int {
	if size := r.size(); int64(length) > size-offset {
		r.repair(job.ErrorAt(size, format.ErrTruncated))
	}
	return int(max(0, min(int64(length), r.size()-offset)))
}

// check tests bytes that were read at offset, and are part of the frame at frameOffset.
// If they fail, it overwrites them with the repaired bytes and tests those.
func (r *repairingReader) check(b []byte, offset, frameOffset int64, test func([]byte) error) error {
	fault := test(b)
	if r.repair(job.ErrorAt(frameOffset, fault)) {
		n, _ := r.image.Load().ReadAt(b, offset)
		return test(b[:n])
	}
	return fault
}

// repair reports whether there is a repaired image, in which the fault may be gone.
// It reports false for nil, and for a fault that parity does not help with.
func (r *repairingReader) repair(fault error) bool {
	if !r.isWorthRepairing(fault) {
		return false
	}
	r.once.Do(func() {
		switch image, err := r.loadImage(); {
		case errors.Is(err, parity.ErrNotOwn):
			r.job.Warn(errors.New(err.Error())) // the damage itself is reported as it is met
		case err != nil && r.ctx.Err() == nil:
			r.job.Warn(fmt.Errorf("can't use the archive's parity: %w", err))
		case image != nil:
			r.report(image, fault)
			r.image.Store(image)
		}
	})
	return r.image.Load() != nil
}

func (r *repairingReader) isWorthRepairing(fault error) bool {
	switch {
	case fault == nil, errors.Is(fault, errTampered):
		return false
	case job.IsDamage(fault), errors.Is(fault, format.ErrNotArchive):
		return true
	case errors.Is(fault, format.ErrNewerFormat), errors.Is(fault, format.ErrLimit), errors.Is(fault, keys.ErrKey):
		return false
	}
	return r.src.Traits().BadSectors && r.ctx.Err() == nil // what is left is an error from reading
}

// loadImage returns nil if the archive has no parity.
func (r *repairingReader) loadImage() (_ *parity.Image, err error) {
	var has bool
	switch {
	case r.recorder != nil:
		r.local, err = r.recorder.Drain()
	case !r.src.IsStream():
		has, err = hasParity(r.ctx, r.src, r.srcSize)
	}
	if has { // repairing reads it all, and more than once
		r.local, err = r.src.Rereadable()
	}
	if r.local == nil {
		return nil, err
	}
	end := extent.End(r.ctx, r.local, r.local.Size())
	if r.hasEnds && end < r.srcSize {
		return nil, fmt.Errorf("the index that was read is of an earlier archive; the file's own ends at offset %d, and repairing gives that one", end)
	}
	_ = r.reportTrailer(r.local, end, true) // a bad sector there must not prevent the repair
	return repairImage(r.ctx, r.job, r.local, end)
}

func repairImage(ctx context.Context, j *job.Job, at io.ReaderAt, size int64) (*parity.Image, error) {
	return parity.Repair(ctx, at, size, func(bytes int64) error { return j.Claim("mending", bytes) })
}

// hasParity looks at the ends of the first size bytes, to spare an archive without parity a search of them all.
func hasParity(ctx context.Context, src *medium.Input, size int64) (bool, error) {
	start, _ := src.Peek(sniff.MagicSize) // what can't be read says nothing
	if has, known := startsWithParity(start); known {
		return has, nil
	}
	offset := max(0, size-int64(format.FooterSize))
	end, _ := medium.Fill(src, make([]byte, format.FooterSize), offset)
	if head, err := format.ParseHead(end, offset); err == nil && head.CheckTable(end[format.HeadSize:]) == nil {
		features, _ := format.FooterFeatures(end[format.HeadSize:])
		return parity.Share(features) > 0, nil
	}
	return parity.EndsWithParity(ctx, src, size)
}

// startsWithParity tells what the first bytes show. In a file of another format,
// any parity is that of an archive inside it.
func startsWithParity(start []byte) (has, known bool) {
	switch features, err := format.ParseHeader(start); {
	case err == nil || errors.Is(err, format.ErrNewerFormat):
		return parity.Share(features) > 0, true
	case errors.Is(err, format.ErrNotArchive) && !framesFollow(start):
		return false, sniff.Diagnose(start) != nil
	}
	return false, false
}

// report tells the job of the fault that was met first. To a job that verifies, it
// is damage, and so is each other place that was repaired.
func (r *repairingReader) report(image *parity.Image, fault error) {
	offset, cause := int64(-1), fault
	if located, ok := errors.AsType[*job.Error](fault); ok {
		offset = located.Offset
		cause = located.Err
	}
	if errors.Is(cause, format.ErrNotArchive) {
		cause = errNoMagic
	} else if !job.IsDamage(cause) {
		cause = fmt.Errorf("%w: %w", format.ErrDamaged, cause)
	}
	if !r.job.Verifies() {
		if image.IsWhole() {
			r.job.Warn(job.ErrorAt(offset, remedy.Errorf("%w; %w, so nothing is lost; %s restores the file itself", cause, ErrRepairable, remedy.Repair)))
		}
		return // what stays damaged is reported as it is met
	}
	if err := image.WriteArchive(r.ctx, io.Discard, r.job.Threads()); err != nil {
		r.job.Damage(job.ErrorAt(offset, cause))
		r.job.Damage(err)
		return
	}
	r.job.Damage(job.ErrorAt(offset, fmt.Errorf("%w; %w", cause, ErrRepairable)))
	for _, run := range image.Repaired() {
		r.job.Damage(job.ErrorAt(run.Offset, fmt.Errorf("%w in the %d bytes from here; %w", format.ErrDamaged, run.Length, ErrRepairable)))
	}
}

func newRepairingReader(j *job.Job, src *medium.Input) *repairingReader {
	r := &repairingReader{ctx: j.Context(), job: j, src: src, srcSize: src.Size()}
	if src.IsStream() {
		r.srcSize = math.MaxInt64
	}
	return r
}

func (r *repairingReader) close() (err error) {
	if r.local != nil {
		err = r.local.Close()
	}
	return cmp.Or(err, r.recorder.Close())
}
