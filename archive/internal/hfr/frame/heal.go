package frame

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// ErrRepairable is wrapped, beside its own class, by damage that a [Repair] undoes.
var ErrRepairable = errors.New("its parity can repair this")

// healer mends an archive from its parity when the first damage is met. From then
// on the archive is read from the image that this gives, so the layers above see
// only the damage that is beyond repair. It is safe for concurrent use.
type healer struct {
	ctx      context.Context
	job      *job.Job
	src      *medium.Input
	recorder *recorder // nil unless src is a stream that may have parity

	indexedSize int64 // where the footer that is being read by ends, or 0

	once  sync.Once
	image atomic.Pointer[parity.Image]
	local *medium.Input // the copy of a remote archive that image reads, or nil
}

// heal returns the image, or nil if there is no parity, or it is no cure for the fault.
func (h *healer) heal(fault error) *parity.Image {
	if !h.mayCure(fault) {
		return nil
	}
	h.once.Do(func() {
		switch image, err := h.mend(); {
		case errors.Is(err, parity.ErrNotOwn):
			h.job.Warn(errors.New(err.Error())) // the damage itself is reported as it is met
		case err != nil && h.ctx.Err() == nil:
			h.job.Warn(fmt.Errorf("can't use the archive's parity: %w", err))
		case image != nil:
			h.report(image, fault)
			h.image.Store(image)
		}
	})
	return h.image.Load()
}

func (h *healer) mayCure(fault error) bool {
	switch {
	case fault == nil, errors.Is(fault, errTampered):
		return false
	case job.IsDamage(fault), errors.Is(fault, format.ErrNotArchive):
		return true
	case errors.Is(fault, format.ErrNewerFormat), errors.Is(fault, format.ErrLimit), errors.Is(fault, keys.ErrKey):
		return false
	}
	// What is left is an error from reading, which on a disk is a bad sector.
	return h.src.Traits().BadSectors && h.ctx.Err() == nil
}

func (h *healer) mend() (_ *parity.Image, err error) {
	if h.src.IsStream() {
		whole, err := h.recorder.drain()
		if whole == nil {
			return nil, err
		}
		return mend(h.ctx, h.job, whole, archiveEnd(h.ctx, whole, whole.Size()))
	}
	if has, err := hasParity(h.ctx, h.src); !has {
		return nil, err
	}
	src := h.src
	if !src.Traits().CheapReads { // mending reads it all, and more than once
		h.local, err = src.Rereadable()
		if err != nil {
			return nil, err
		}
		src = h.local
	}
	end := archiveEnd(h.ctx, src, src.Size())
	if end < h.indexedSize {
		return nil, fmt.Errorf("the index that was read is of an earlier archive; the file's own ends at offset %d, and repairing gives that one", end)
	}
	return mend(h.ctx, h.job, src, end)
}

func mend(ctx context.Context, j *job.Job, r io.ReaderAt, size int64) (*parity.Image, error) {
	return parity.Mend(ctx, r, size, func(bytes int64) error { return j.Claim("mending", bytes) })
}

// hasParity spares an archive without parity the search of all its bytes.
func hasParity(ctx context.Context, src *medium.Input) (bool, error) {
	start, _ := src.Peek(sniff.MagicSize) // what can't be read says nothing
	if has, known := startsWithParity(start); known {
		return has, nil
	}
	end, _ := medium.Fill(src, make([]byte, format.FooterSize), max(0, src.Size()-int64(format.FooterSize)))
	if head, err := format.ParseHead(end, src.Size()-int64(format.FooterSize)); err == nil && head.CheckTable(end[format.HeadSize:]) == nil {
		features, _ := format.FooterFeatures(end[format.HeadSize:])
		return parity.Share(features) > 0, nil
	}
	return parity.EndsWithParity(ctx, src, src.Size())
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
// is damage, and so is each other place that was mended.
func (h *healer) report(image *parity.Image, fault error) {
	if !job.IsDamage(fault) {
		fault = damageFrom(fault)
	}
	if !h.job.Verifies() {
		if image.IsWhole() {
			h.job.Warn(repairable(fault))
		}
		return // what stays damaged is reported as it is met
	}
	if err := image.Restore(h.ctx, io.Discard, h.job.Threads()); err != nil {
		h.job.Damage(fault)
		h.job.Damage(err)
		return
	}
	h.job.Damage(repairable(fault))
	for _, run := range image.Mended() {
		h.job.Damage(repairable(job.ErrorAt(run.Offset, fmt.Errorf("%w in the %d bytes from here", format.ErrDamaged, run.Length))))
	}
}

// damageFrom turns a read error, or a start that is no archive's, into damage.
func damageFrom(fault error) error {
	if errors.Is(fault, format.ErrNotArchive) {
		return job.ErrorAt(0, errNoMagic)
	}
	offset, cause := splitOffset(fault)
	return job.ErrorAt(offset, fmt.Errorf("%w: %w", format.ErrDamaged, cause))
}

func repairable(fault error) error {
	offset, cause := splitOffset(fault)
	return job.ErrorAt(offset, fmt.Errorf("%w; %w", cause, ErrRepairable))
}

func splitOffset(err error) (offset int64, cause error) {
	if at, ok := errors.AsType[*job.Error](err); ok {
		return at.Offset, at.Err
	}
	return -1, err
}

func (h *healer) close() error {
	err := h.recorder.close()
	if h.local != nil {
		err = errors.Join(err, h.local.Close())
	}
	return err
}
