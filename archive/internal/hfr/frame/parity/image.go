package parity

import (
	"cmp"
	"context"
	"io"
	"maps"
	"slices"

	"github.com/huffar/huffar/format"
)

// Image is a damaged archive, repaired as far as its parity allows. It has the body,
// and then at once the footer. Only the sectors that were solved for are held in
// memory; the others are read from where they were found. It is safe for
// concurrent use.
type Image struct {
	input   *input
	sectors []sector
	solved  map[int64][]byte // by sector
	end     int64            // of the sectors

	// footer is the frame that follows the sectors. If it is nil, the tail is lost,
	// and the rest of the input follows them.
	footer []byte
	size   int64

	lost int64 // sectors that were neither found nor solved for
}

// Repair reads the size bytes of r, up to three times, and returns the Image of their
// archive, or nil if they have no parity left; see also [ErrNotOwn]. A part that r fails to read
// counts as lost.
//
// It calls claim before each step that takes memory, and ends if that fails.
func Repair(ctx context.Context, r io.ReaderAt, size int64, claim func(bytes int64) error) (*Image, error) {
	if err := claim(size/100 + 4*blockSize); err != nil { // what is known of each sector and shard
		return nil, err
	}
	m := newInput(r, size)
	findings, err := search(ctx, m, 0)
	if err != nil || findings.joined { // repairing one archive would drop the other
		return nil, err
	}
	// Any further sets are of archives stored inside this one, or of overwritten ones.
	const maxTried = 3
	var best *Image
	var notOwn error
	for _, s := range findings.sets[:min(len(findings.sets), maxTried)] {
		image, err := newImage(ctx, m, s, claim)
		if err != nil {
			return nil, err
		}
		switch err := image.checkBelongs(s, findings); {
		case err != nil:
			notOwn = cmp.Or(notOwn, err)
		case image.lost == 0:
			return image, nil
		case best == nil || image.lost < best.lost:
			best = image
		}
	}
	if best == nil {
		return nil, notOwn
	}
	return best, nil
}

// EndsWithParity reports whether the last 64 MiB of r, which hold any tail, have a parity
// frame. It is the cheap way to tell when the header and the footer are lost.
func EndsWithParity(ctx context.Context, r io.ReaderAt, size int64) (bool, error) {
	const longestTail = 64 << 20
	findings, err := search(ctx, newInput(r, size), max(0, size-longestTail))
	return len(findings.sets) > 0, err
}

func newImage(ctx context.Context, m *input, s *set, claim func(bytes int64) error) (*Image, error) {
	sectors, err := locate(ctx, m, s)
	if err != nil {
		return nil, err
	}
	image := &Image{input: m, sectors: sectors, solved: map[int64][]byte{}, end: s.end}
	for _, sector := range sectors {
		if sector.state == lost {
			image.lost++
		}
	}
	// An equation is kept only if it has a shard and a lost sector of its own.
	if err := claim(min(image.lost, int64(len(s.shards))) * equationMemory); err != nil {
		return nil, err
	}
	if err := solve(ctx, image, s); err != nil {
		return nil, err
	}
	image.lost -= int64(len(image.solved))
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

// Size returns the length of the image.
func (im *Image) Size() int64 { return im.size }

// Share returns the parity that the image's header announces, or 0.
func (im *Image) Share() int {
	header := make([]byte, format.HeaderSize)
	n, _ := im.ReadAt(header, 0)
	features, _ := format.ParseHeader(header[:n])
	return Share(features)
}

// IsWhole reports whether nothing is known to stay damaged. [Image.WriteArchive] checks that.
func (im *Image) IsWhole() bool { return im.lost == 0 && im.footer != nil }

// Repaired returns the runs of sectors that were solved for.
func (im *Image) Repaired() (runs []format.Span) {
	for _, i := range slices.Sorted(maps.Keys(im.solved)) {
		offset := i * sectorSize
		if n := len(runs); n == 0 || runs[n-1].Offset+runs[n-1].Length < offset {
			runs = append(runs, format.Span{Offset: offset})
		}
		runs[len(runs)-1].Length += min(sectorSize, im.end-offset)
	}
	return runs
}

// Resume maps the offset of a frame in the damaged bytes to the image, which has none of the tail's parity frames.
func (im *Image) Resume(offset int64) int64 {
	if im.footer == nil {
		return offset
	}
	return min(offset, im.end)
}

// ReadAt fails only at the end.
func (im *Image) ReadAt(p []byte, offset int64) (n int, err error) {
	if int64(len(p)) > im.size-offset {
		p = p[:max(0, im.size-offset)]
		err = io.EOF
	}
	for n < len(p) {
		n += im.readRun(p[n:], offset+int64(n))
	}
	return n, err
}

// readRun fills as much of p as is contiguous in its source, and returns that length.
func (im *Image) readRun(p []byte, offset int64) int {
	switch {
	case offset >= im.end && im.footer != nil:
		return copy(p, im.footer[offset-im.end:])
	case offset >= im.end:
		im.input.read(p, offset+im.lastShift())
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
	im.input.read(p, offset+shift)
	return len(p)
}
