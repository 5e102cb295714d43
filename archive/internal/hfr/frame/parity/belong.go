package parity

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/huffar/huffar/format"
)

// MaxForeign is the most data from elsewhere that is taken for mere damage: three sectors.
const MaxForeign = 3 * sectorSize

// ErrNotOwn is wrapped by the error of [Repair] for parity that describes another
// archive than the file's own. It is in the class of format.ErrDamaged.
var ErrNotOwn = fmt.Errorf("%w, and the parity in it is not its own", format.ErrDamaged)

// checkBelongs wants evidence that the image is of the file's own archive. The parity
// could also be that of an archive stored inside the file, or of one that was overwritten.
func (im *Image) checkBelongs(s *set, f findings) error {
	first := slices.IndexFunc(im.sectors, func(s sector) bool { return s.state == found })
	var shift int64
	if first >= 0 {
		shift = im.sectors[first].shift
	}

	switch {
	case f.firstHead != nil && !im.has(f.firstHead, f.firstHeadOffset):
		// A stray write may have put a few sectors of another archive here, but not a whole one.
		next := int(f.firstHeadOffset+MaxForeign) / sectorSize
		if s.inPlace && f.firstFooter >= s.end && next < len(im.sectors) && im.sectors[next].state == found {
			return nil
		}
	case s.inPlace, f.firstHead != nil && im.sectors[f.firstHeadOffset/sectorSize].state != lost:
		return nil
	case shift <= MaxForeign && s.reachesEnd(im.input):
		return nil // all has moved, but the file holds next to nothing else
	}
	if s.inPlace {
		return fmt.Errorf("%w: it is of an earlier archive, whose start another has overwritten", ErrNotOwn)
	}
	return fmt.Errorf("%w: it is of an archive that lies inside it, from offset %d on", ErrNotOwn, max(0, shift))
}

// has reports whether the body has these bytes at offset.
func (im *Image) has(want []byte, offset int64) bool {
	got := make([]byte, len(want))
	n, _ := im.ReadAt(got, offset)
	return offset < im.end && bytes.Equal(got[:n], want)
}

// reachesEnd reports whether only the footer, or a frame that is cut off, follows the set's last frame.
func (s *set) reachesEnd(m *input) bool {
	rest := m.size - s.lastPosition
	head := make([]byte, len(format.Marker)+1)
	m.read(head, s.lastPosition)
	if format.FrameKind(head[len(format.Marker)]) == format.FooterFrame {
		return rest <= int64(format.FooterSize)
	}
	return rest < int64(maxFrameSize)
}
