package frame

import (
	"fmt"

	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/format"
)

// rules is what a Scanner remembers to apply the rules of sealing and parity.
type rules struct {
	header  *format.Features // nil if the header is damaged
	sealing sealing

	passedBase bool // the place where an increment has its base frame
	keysFrames int
	lastKeys   format.Span
	totals     *format.Totals // of a sealed page table, once it has been passed

	parity *parity.Checker // nil unless the job verifies, and the archive has parity
}

type sealing uint8

const (
	undecided sealing = iota // the header is damaged, so the first frame decides
	plain
	sealed
)

// errLocked is the fault of a sealed frame that comes before the key is known.
var errLocked = fmt.Errorf("%w: a frame can't be decrypted without the keys frame before it (rule S2)", format.ErrDamaged)

// features returns those to read the frames by.
func (s *Scanner) features() format.Features {
	if s.header == nil {
		features := format.Features{Required: format.Sliced | format.Recoded} // which allows the most
		if s.reader.IsIncrement() {
			features.Required |= format.Increment
		}
		return features
	}
	return *s.header
}

func (s *Scanner) noteHeader(features format.Features) error {
	s.header = &features
	if s.sealing == undecided {
		s.sealing = plain
		if isSealed(features) {
			s.sealing = sealed
		}
	}
	share := parity.Share(features)
	if !s.job.Verifies() || share == 0 {
		return nil
	}
	s.parity = parity.NewChecker(features, s.job.Threads())
	return s.job.Claim("checking the parity", parity.WriterMemory(share, s.in.size()))
}

// admit applies the rules of sealing to a frame that has passed its CRCs, and opens its table.
func (s *Scanner) admit(f *Frame) error {
	kind := f.head.Kind
	switch {
	case kind.Skippable():
		hasParity := s.header == nil || parity.Share(*s.header) > 0
		s.checkOrder(f, s.keysFrames > 0 && (s.totals == nil || hasParity && parity.IsFrame(kind)))
		return nil
	case kind == format.FooterFrame:
		return s.admitFooter(f)
	case kind == format.KeysFrame || kind.Sealed():
		if s.sealing == plain {
			return errMixed
		}
		s.sealing = sealed
	case s.sealing == sealed:
		return errMixed
	case s.reader.keys.CheckPlain() != nil && !s.storedOnly:
		return s.reader.keys.CheckPlain()
	default:
		s.sealing = plain
		return nil
	}

	if kind == format.KeysFrame {
		return s.admitKeys(f)
	}
	s.checkOrder(f, (s.keysFrames == 1) == (f.Kind() == format.SegmentFrame || f.Kind() == format.BaseFrame))
	switch {
	case s.storedOnly:
		return nil
	case !s.reader.keys.HasSecrets():
		return keys.Error("the archive is encrypted, and needs a key")
	case s.reader.key == nil:
		return errLocked
	}
	err := s.reader.openTable(f)
	if f.totals != nil {
		s.totals = f.totals
	}
	return err
}

// checkOrder reports a frame of a sealed archive that is not in its place. After
// a gap, that can't be known.
func (s *Scanner) checkOrder(f *Frame, inOrder bool) {
	if s.sealing == sealed && !inOrder && s.gaps == 0 {
		s.gap(f.head.Offset, errKeysOrder)
	}
}

func (s *Scanner) admitKeys(f *Frame) error {
	s.keysFrames++
	s.lastKeys = f.Span()
	if s.keysFrames > 2 { // even after a gap, since each could cost a passphrase's time
		return errKeysOrder
	}
	if s.storedOnly {
		_, err := seal.ParseSlots(f.table)
		return err
	}
	if err := s.reader.unlock(f); err != nil || s.header == nil {
		return err
	}
	if fault := s.reader.checkFeatures(*s.header, "the header"); fault != nil {
		s.job.Damage(job.ErrorAt(0, fault))
	}
	return nil
}

func (s *Scanner) admitFooter(f *Frame) error {
	features, err := format.FooterFeatures(f.table)
	if err != nil {
		return err
	}
	switch {
	case s.sealing != undecided && isSealed(features) != (s.sealing == sealed):
		return errMixed
	case s.header != nil && disagree(*s.header, features):
		return errHalfStated
	case s.header != nil && isIncrement(*s.header) != isIncrement(features):
		return errHalfIncrement
	case s.header != nil && parity.Share(*s.header) > 0 && features.Optional != s.header.Optional:
		return fmt.Errorf("%w: the header and the footer announce different parity (rule P1)", format.ErrDamaged)
	case !isSealed(features):
		return nil
	}
	if footer, _ := format.ParseFooter(f.table); s.gaps == 0 && (s.keysFrames != 2 || keysSpan(footer) != s.lastKeys) {
		return seal.Broken(9, "the footer does not lead to the second keys frame")
	}
	f.totals = s.totals
	return s.reader.checkFeatures(features, "the footer")
}

// checkParity is given each frame once all of it has been read, before it is decrypted.
func (s *Scanner) checkParity(f *Frame) {
	if s.parity == nil || s.gaps > 0 || s.in.image.Load() != nil || f.head.CheckPayload(f.stored) != nil {
		s.parity = nil // it can't match a damaged archive
		return
	}
	s.parity.Add(f.head.Kind, f.front, f.stored)
	if f.Kind() != format.FooterFrame || s.parity.Matches() {
		return
	}
	fault := job.ErrorAt(f.head.Offset, fmt.Errorf("%w: the parity does not match the rest (rule P2)", format.ErrDamaged))
	if !s.in.repair(fault) || !s.in.image.Load().IsWhole() {
		s.job.Damage(fault)
	}
}
