package parity

import (
	"bytes"
	"context"
	"io"

	"github.com/huffar/huffar/format"
)

// Image is a damaged archive, mended as far as its parity allows. It has the body,
// and then at once the footer. Only the sectors that were solved for are held in
// memory; the others are read from where they were found. It is safe for
// concurrent use.
type Image struct {
	medium  *medium
	sectors []sector
	solved  map[int64][]byte // by sector
	end     int64            // of the sectors

	// footer is the frame that follows the sectors. If it is nil, the tail is lost,
	// and the rest of the medium follows them.
	footer []byte
	size   int64

	lost int64 // sectors that were neither found nor solved for
}

// Mend reads the size bytes of r, up to three times, and returns the Image of their
// archive. That is nil if they have no parity left. A part that r fails to read
// counts as lost.
func Mend(ctx context.Context, r io.ReaderAt, size int64) (*Image, error) {
	m := &medium{at: r, size: size, unreadable: map[int64]bool{}}
	findings, err := search(ctx, m)
	if err != nil {
		return nil, err
	}
	// Other sets than the archive's own come from archives stored inside it, or
	// from what was on the disk before.
	const mostTried = 3
	var best *Image
	for _, s := range findings.sets[:min(len(findings.sets), mostTried)] {
		image, err := newImage(ctx, m, s)
		switch {
		case err != nil:
			return nil, err
		case image.contradicts(findings):
		case image.lost == 0:
			return image, nil
		case best == nil || image.lost < best.lost:
			best = image
		}
	}
	return best, nil
}

func newImage(ctx context.Context, m *medium, s *set) (*Image, error) {
	sectors, err := locate(ctx, m, s)
	if err != nil {
		return nil, err
	}
	image := &Image{medium: m, sectors: sectors, solved: map[int64][]byte{}, end: s.end}
	if err := solve(ctx, image, s); err != nil {
		return nil, err
	}
	for _, sector := range sectors {
		if sector.state == lost {
			image.lost++
		}
	}
	if s.footer != nil && s.bodyLength == s.end {
		image.footer = format.AppendFrame(nil, format.FooterFrame, s.end, s.footer, nil)
		image.size = s.end + int64(len(image.footer))
	} else {
		image.size = max(s.end, m.size-image.lastShift())
	}
	return image, nil
}

func (im *Image) lastShift() int64 {
	if len(im.sectors) == 0 {
		return 0
	}
	return im.sectors[len(im.sectors)-1].shift
}

// contradicts reports whether the image is of another archive than the medium's:
// none of it lies in place, and the medium has a frame in place that it lacks.
func (im *Image) contradicts(f findings) bool {
	for _, sector := range im.sectors {
		if sector.state == found && sector.shift == 0 {
			return false
		}
	}
	head := make([]byte, len(f.anchor))
	n, _ := im.ReadAt(head, f.anchorOffset)
	return !bytes.Equal(head[:n], f.anchor)
}

// Size returns the length of the image.
func (im *Image) Size() int64 { return im.size }

// Lost returns how many bytes of the body are in sectors that stay damaged.
func (im *Image) Lost() int64 { return im.lost * sectorSize }

// ReadAt fails only at the end.
func (im *Image) ReadAt(p []byte, offset int64) (n int, err error) {
	if int64(len(p)) > im.size-offset {
		p, err = p[:max(0, im.size-offset)], io.EOF
	}
	for n < len(p) {
		n += im.readRun(p[n:], offset+int64(n))
	}
	return n, err
}

// readRun reads as much of p as lies together, and returns how much that is.
func (im *Image) readRun(p []byte, offset int64) int {
	switch {
	case offset >= im.end && im.footer != nil:
		return copy(p, im.footer[offset-im.end:])
	case offset >= im.end:
		im.medium.read(p, offset+im.lastShift())
		return len(p)
	}
	p = p[:min(int64(len(p)), im.end-offset)]
	i := offset / sectorSize
	if im.sectors[i].state == solved {
		return copy(p, im.solved[i][offset%sectorSize:])
	}
	shift := im.sectors[i].shift
	for i++; i*sectorSize < offset+int64(len(p)); i++ {
		if im.sectors[i].state == solved || im.sectors[i].shift != shift {
			p = p[:i*sectorSize-offset]
		}
	}
	im.medium.read(p, offset+shift)
	return len(p)
}
