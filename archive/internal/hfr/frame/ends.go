package frame

import (
	"cmp"
	"errors"
	"math"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/frame/extent"
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// ErrFooter is the fault of a footer that passes its CRC, but is not true.
var ErrFooter = job.Broken(49, "the footer does not match the page table or the totals")

var (
	errNoMagic    = job.Broken(1, "the header lacks the magic bytes")
	errHalfStated = job.Broken(52, "only one of the header and the footer says that the archive is sliced, or recoded")
)

// Ends is what the header, the footer and the page table say.
type Ends struct {
	format.Footer
	Pages []format.Page
	// Fault is damage that costs no entry: a trailer, or damage to the header or a keys frame, which are stored twice.
	Fault error
	// Confirmed says that the first frames lead to this page table. If not, the ends could
	// be left over from a longer archive that was overwritten; see [Reader.ReadOwnEnds].
	Confirmed bool
}

// ReadEnds reads both ends of an archive that is no stream, and unlocks it. If the
// error is damage, [Reader.Explain] or a scan can tell more.
func (r *Reader) ReadEnds() (Ends, error) {
	ends, err := r.readEnds()
	if job.IsDamage(err) {
		if own, found, err := r.ReadOwnEnds(); found {
			return own, err
		}
	}
	return r.repairEnds(ends, err)
}

// ReadOwnEnds is ReadEnds for a file whose last bytes may not be its archive's. It
// reads every frame's head, and does nothing more unless it finds a trailer.
func (r *Reader) ReadOwnEnds() (ends Ends, found bool, err error) {
	end := extent.End(r.in.ctx, r.src, r.in.srcSize)
	if end == r.in.srcSize {
		return ends, false, nil
	}
	r.in.srcSize = end
	r.in.hasEnds = false
	if err := r.in.reportTrailer(r.src, end, parity.Share(r.peekFeatures()) > 0); err != nil {
		return ends, true, err
	}
	ends, err = r.repairEnds(r.readEnds())
	ends.Confirmed = true
	if t := r.in.trailer.Load(); r.in.trailerIsFault.Load() {
		ends.Fault = cmp.Or(ends.Fault, trailerFault(t))
	}
	return ends, true, err
}

// repairEnds takes the results of readEnds, and tries again if their damage has been repaired.
func (r *Reader) repairEnds(ends Ends, err error) (Ends, error) {
	if r.in.repair(cmp.Or(ends.Fault, err)) {
		ends, err = r.readEnds()
	}
	r.in.hasEnds = err == nil
	return ends, err
}

func (r *Reader) readEnds() (ends Ends, err error) {
	r.unlocked = unlocked{}
	r.increment = Increment{}
	var header *format.Features
	if !r.src.Traits().TailFirst { // the footer says the same, which spares a request
		switch features, err := r.readHeader(); {
		case errors.Is(err, format.ErrNotArchive):
			ends.Fault = job.ErrorAt(0, errNoMagic)
		case job.IsDamage(err):
			ends.Fault = err
		case err != nil:
			return ends, err
		default:
			header = &features
		}
	}
	footerOffset, err := r.readFooter(&ends.Footer)
	if err == nil {
		ends.Confirmed, err = r.confirm(ends.PageTable)
	}
	if err != nil {
		return ends, err
	}

	switch {
	case header != nil && isSealed(*header) != r.IsSealed():
		return ends, job.ErrorAt(footerOffset, errMixed)
	case header != nil && disagree(*header, r.features):
		return ends, job.ErrorAt(footerOffset, errHalfStated)
	case header != nil && isIncrement(*header) != isIncrement(r.features):
		return ends, job.ErrorAt(footerOffset, errHalfIncrement)
	case r.IsSealed():
		fault, err := r.unlockByFooter(keysSpan(ends.Footer), footerOffset)
		if err != nil {
			return ends, err
		}
		if header != nil {
			fault = cmp.Or(fault, job.ErrorAt(0, r.checkFeatures(*header, "the header")))
		}
		ends.Fault = cmp.Or(ends.Fault, fault, job.ErrorAt(footerOffset, r.checkFeatures(r.features, "the footer")))
	}

	f, err := r.read(ends.PageTable, format.PageTableFrame)
	switch {
	case err != nil:
		return ends, err
	case f.totals != nil:
		ends.Totals = *f.totals
	case r.keys.CheckPlain() != nil:
		return ends, r.keys.CheckPlain()
	}
	ends.Pages, err = f.Pages()
	return ends, job.ErrorAt(ends.PageTable.Offset, err)
}

func (r *Reader) readHeader() (format.Features, error) {
	header, err := r.in.fill(r.src, make([]byte, format.HeaderSize), 0)
	if err != nil {
		return format.Features{}, err
	}
	features, err := format.ParseHeader(header)
	return features, job.ErrorAt(0, err)
}

// readFooter also sets features. A repair may move the footer, so that is left to repairEnds.
func (r *Reader) readFooter(footer *format.Footer) (offset int64, err error) {
	size := r.in.size()
	last := format.Span{Offset: size - int64(format.FooterSize), Length: int64(format.FooterSize)}
	if !last.Within(size) {
		return 0, job.ErrorAt(size, format.ErrTruncated)
	}
	stored, err := r.in.fill(r.src, make([]byte, last.Length), last.Offset)
	if err != nil {
		return 0, err
	}
	f, err := r.split(stored, last, format.FooterFrame)
	if err == nil {
		*footer, err = f.Footer()
		r.features, _ = format.FooterFeatures(f.table)
	}
	if err == nil && !footer.PageTable.Within(last.Offset) {
		err = ErrFooter
	}
	return last.Offset, job.ErrorAt(last.Offset, err)
}

// IsWorthConfirming reports whether a job that looks up single names should spend reads on
// the archive's start: if it is a local file, or if its parity could hide a mistake.
func (r *Reader) IsWorthConfirming() bool {
	return r.src.File().ID != disk.ID{} || parity.Share(r.features) > 0
}

// confirm reports whether the first frames lead to the page table. It fails if they lead to another footer.
func (r *Reader) confirm(pageTable format.Span) (bool, error) {
	const framesChecked = 32 // a disk may seek for each
	if isRepaired := r.in.image.Load() != nil; isRepaired || !r.src.Traits().CheapReads || !r.IsWorthConfirming() {
		return isRepaired, nil
	}
	head, err := extent.WalkHeads(r.in.ctx, r.src, format.PageTableFrame, framesChecked)
	if err != nil || head.Kind.Plain() != format.PageTableFrame {
		return false, nil // damage is left to whoever needs that frame
	}
	if head.Span() != pageTable && extent.End(r.in.ctx, r.src, r.in.srcSize) < r.in.srcSize {
		return false, ErrFooter
	}
	return true, nil
}

// Explain tells why ReadEnds met damage, without reading everything: it goes
// from head to head, to see if the archive is cut off or none at all.
func (r *Reader) Explain(damage error) error {
	start, err := r.src.Peek(sniff.MagicSize)
	if err != nil {
		return err
	}
	switch err := format.CheckHeader(start); {
	case errors.Is(err, format.ErrNotArchive) && framesFollow(start):
		return job.ErrorAt(0, errNoMagic)
	case errors.Is(err, format.ErrNotArchive):
		return job.ErrorAt(-1, cmp.Or(sniff.Diagnose(start), r.src.Describe()))
	case err != nil:
		return job.ErrorAt(0, err)
	}
	footer, err := extent.WalkHeads(r.in.ctx, r.src, format.FooterFrame, math.MaxInt)
	if errors.Is(err, format.ErrTruncated) || err == nil && footer.Offset+footer.Span().Length > r.in.srcSize {
		return job.ErrorAt(r.in.srcSize, format.ErrTruncated)
	}
	return cmp.Or(err, damage)
}

// framesFollow reports whether a frame lies where the first one should.
func framesFollow(start []byte) bool {
	_, err := format.ParseHead(start[min(len(start), format.HeaderSize):], int64(format.HeaderSize))
	return !job.IsDamage(err)
}
