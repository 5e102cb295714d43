package reference

import (
	"bytes"
	"slices"
)

// A picture is what the markers of a JPEG file say.
type picture struct {
	progressive     bool
	components      []*component
	mcusWide        int
	mcusHigh        int
	scans           []*scan
	huffmanTables   [2][4]jpegCode // by class and slot; nil if there is none
	quantizers      [4][64]int     // in zigzag order
	restartInterval int
}

type component struct {
	id, h, v, quantizer      int
	visibleWide, visibleHigh int
	plane                    [][]jpegBlock
	lastShift                map[int]int // by coefficient, of the latest scan that covers it
}

// A jpegCode gives the code of each symbol that a Huffman table lists.
type jpegCode map[int]codeword

type scan struct {
	parts                     []scanPart
	first, last, above, shift int
	interval                  int
	headerEnd                 int // in the markers
	fills                     []int
	breaks                    map[int64]bool
}

type scanPart struct {
	*component
	dcTable, acTable jpegCode
}

func (s *scan) refines() bool { return s.above != 0 }

// RestoreJPEG returns the file of size bytes that coded stands for.
func RestoreJPEG(coded []byte, size int) ([]byte, error) {
	var p picture
	markers, err := p.readMarkers(coded)
	if err != nil {
		return nil, err
	}
	var blocks int64
	for _, c := range p.components {
		blocks += int64(c.h*p.mcusWide) * int64(c.v*p.mcusHigh)
	}
	if size > 1<<27 || blocks > 8*int64(size) {
		return nil, broken("J6", "%d blocks in a file of %d bytes", blocks, size)
	}
	if _, err := readAll(coded[len(markers):], func(b *denseBits) ([]byte, error) { return nil, p.readBody(b, size) }); err != nil {
		return nil, err
	}
	var file []byte
	copied := 0
	for _, s := range p.scans {
		data, err := p.writeScan(s)
		if err != nil {
			return nil, err
		}
		file = slices.Concat(file, markers[copied:s.headerEnd], data)
		copied = s.headerEnd
	}
	if file = append(file, markers[copied:]...); len(file) != size {
		return nil, wrongLength("J10", size, len(file))
	}
	return file, nil
}

// readMarkers returns the bytes that the markers take.
func (p *picture) readMarkers(coded []byte) (markers []byte, err error) {
	in := cursor{rest: coded}
	if !bytes.Equal(in.take(2), []byte{0xFF, 0xD8}) {
		return nil, broken("J1", "the markers do not start with FF D8")
	}
	for m := nextMarker(&in); m != 0xD9; m = nextMarker(&in) {
		n := in.bigEndian16()
		content := &cursor{rest: in.take(uint64(max(n-2, 0)))}
		switch {
		case in.failed || n < 2:
			err = broken("J1", "the markers are cut off, or a segment has a length below 2")
		case m >= 0xC0 && m <= 0xC2:
			err = p.readFrame(content, m == 0xC2)
		case m == 0xC4:
			err = p.readHuffmanTables(content)
		case m == 0xDB:
			err = p.readQuantizers(content)
		case m == 0xDD:
			if p.restartInterval = content.bigEndian16(); !content.usedUp() {
				err = broken("J3", "an interval of %d bytes", n-2)
			}
		case m == 0xDA:
			err = p.readScanHeader(content, len(coded)-len(in.rest))
		case m < 0xE0:
			err = broken("J1", "the marker %02X", m)
		}
		if err != nil {
			return nil, err
		}
	}
	if p.components == nil {
		return nil, broken("J2", "no frame")
	}
	for _, c := range p.components {
		if _, covered := c.lastShift[0]; !covered {
			return nil, broken("J5", "no scan covers coefficient 0 of component %d", c.id)
		}
	}
	return coded[:len(coded)-len(in.rest)], nil
}

// nextMarker passes over bytes up to and including FF and m, and returns m. If there is none, the cursor fails.
func nextMarker(in *cursor) byte {
	for previous := in.u8(); !in.failed; {
		m := in.u8()
		if previous == 0xFF && m != 0 && m != 0xFF && (m < 0xD0 || m > 0xD7) {
			return m
		}
		previous = m
	}
	return 0
}

func (p *picture) readFrame(in *cursor, progressive bool) error {
	if p.components != nil {
		return broken("J2", "two frames")
	}
	p.progressive = progressive
	precision, height, width, count := in.u8(), in.bigEndian16(), in.bigEndian16(), in.u8()
	greatestH, greatestV := 1, 1
	for range count {
		c := &component{id: int(in.u8()), lastShift: map[int]int{}}
		c.h, c.v = in.nibbles()
		c.quantizer = int(in.u8())
		if min(c.h, c.v) < 1 || max(c.h, c.v) > 4 || c.quantizer > 3 {
			return broken("J2", "a component is cut off or out of range")
		}
		if count == 1 {
			c.h, c.v = 1, 1
		}
		greatestH, greatestV = max(greatestH, c.h), max(greatestV, c.v)
		p.components = append(p.components, c)
	}
	if !in.usedUp() || precision != 8 || height == 0 || width == 0 || count < 1 || count > 4 {
		return broken("J2", "the frame is malformed")
	}
	p.mcusWide, p.mcusHigh = divideUp(width, 8*greatestH), divideUp(height, 8*greatestV)
	for _, c := range p.components {
		c.visibleWide, c.visibleHigh = divideUp(width*c.h, 8*greatestH), divideUp(height*c.v, 8*greatestV)
	}
	return nil
}

func divideUp(a, b int) int { return (a + b - 1) / b }

func (p *picture) readHuffmanTables(in *cursor) error {
	for in.more() {
		class, slot := in.nibbles()
		table := jpegCode{}
		var next, symbols int
		for i, n := range in.take(16) {
			for _, symbol := range in.take(uint64(n)) {
				table[int(symbol)] = codeword{next, i + 1}
				next++
				symbols++
			}
			next *= 2
		}
		// By now, next is twice the sum that the page bounds.
		if in.failed || class > 1 || slot > 3 || symbols > 256 || next/2 > 1<<16 {
			return broken("J3", "a Huffman table is malformed")
		}
		p.huffmanTables[class][slot] = table
	}
	return nil
}

func (p *picture) readQuantizers(in *cursor) error {
	for in.more() {
		wide, slot := in.nibbles()
		var steps [64]int
		for k := range steps {
			if wide == 0 {
				steps[k] = int(in.u8())
			} else {
				steps[k] = in.bigEndian16()
			}
		}
		if in.failed || wide > 1 || slot > 3 {
			return broken("J3", "a quantizer is malformed")
		}
		p.quantizers[slot] = steps
	}
	return nil
}

func (p *picture) readScanHeader(in *cursor, headerEnd int) error {
	if p.components == nil {
		return broken("J2", "a scan before the frame")
	}
	s := &scan{interval: p.restartInterval, headerEnd: headerEnd, breaks: map[int64]bool{}}
	later := p.components
	for range in.u8() {
		id := int(in.u8())
		dc, ac := in.nibbles()
		i := slices.IndexFunc(later, func(c *component) bool { return c.id == id })
		if i < 0 || dc > 3 || ac > 3 {
			return broken("J4", "a scan names component %d with the tables %d and %d", id, dc, ac)
		}
		s.parts = append(s.parts, scanPart{later[i], p.huffmanTables[0][dc], p.huffmanTables[1][ac]})
		later = later[i+1:]
	}
	s.first, s.last = int(in.u8()), int(in.u8())
	s.above, s.shift = in.nibbles()
	if !p.progressive {
		s.first, s.last = 0, 63
		s.above, s.shift = 0, 0
	}
	onlyDC := s.first == 0 && s.last == 0
	isBand := 1 <= s.first && s.first <= s.last && s.last <= 63 && len(s.parts) == 1
	switch p.scans = append(p.scans, s); {
	case !in.usedUp() || len(s.parts) == 0 || len(p.scans) > 64:
		return broken("J4", "the header of scan %d is malformed, or one too many", len(p.scans))
	case p.progressive && !onlyDC && !isBand, s.shift > 13, s.refines() && s.above != s.shift+1:
		return broken("J4", "a scan of %d to %d, with the shift %d after %d", s.first, s.last, s.shift, s.above)
	}
	for _, part := range s.parts {
		if s.first == 0 && !s.refines() && part.dcTable == nil || s.last != 0 && part.acTable == nil {
			return broken("J4", "a scan lacks a table for component %d", part.id)
		}
		for k := s.first; k <= s.last; k++ {
			if shift, covered := part.lastShift[k]; covered != s.refines() || s.above != shift {
				return broken("J5", "coefficient %d of component %d is covered out of turn", k, part.id)
			}
			part.lastShift[k] = s.shift
		}
	}
	return nil
}
