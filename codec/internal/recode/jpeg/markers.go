package jpeg

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// The second bytes of the markers that matter here.
const (
	markerSOF0 = 0xC0 // baseline
	markerSOF1 = 0xC1 // extended sequential
	markerSOF2 = 0xC2 // progressive
	markerDHT  = 0xC4
	markerRST0 = 0xD0
	markerSOI  = 0xD8
	markerEOI  = 0xD9
	markerSOS  = 0xDA
	markerDQT  = 0xDB
	markerDRI  = 0xDD
	markerAPP0 = 0xE0
)

const (
	maxComponents = 4
	maxSampling   = 4
	maxScans      = 64
	maxShift      = 13
	tableSlots    = 4
)

var (
	errMarkers     = errors.New("JPEG has an unknown or invalid marker (rule J1)")
	errCutOff      = errors.New("JPEG markers end before EOI (rule J1)")
	errFrame       = errors.New("JPEG frame header is missing, repeated or invalid (rule J2)")
	errTables      = errors.New("JPEG table or restart interval is invalid (rule J3)")
	errScan        = errors.New("JPEG scan header is invalid (rule J4)")
	errProgression = errors.New("JPEG scans repeat or skip bits of a coefficient (rule J5)")
)

// layout is what the marker segments of a JPEG say.
type layout struct {
	progressive       bool
	mcusWide, mcuRows int // MCUs in a row, and rows of them
	components        []component
	scans             []scanHeader
	quantizers        [tableSlots][64]uint16 // in zigzag order; 0 where none is defined
	length            int                    // through the EOI marker

	// In force at the place that parsing has reached.
	tables   [2][tableSlots]huffmanSpec // DC, then AC
	interval int
}

type component struct {
	id, quantizer uint8
	h, v          int // blocks across and down an MCU
	wide, high    int // blocks that cover the picture, without those that only fill an MCU

	// For each coefficient, 0 before its first scan, and then 1 + the lowest bit sent.
	progress [64]uint8
}

type scanHeader struct {
	parts       []scanPart
	first, last uint // the band of coefficients, in zigzag order
	refines     bool
	shift       uint // the lowest bit that the scan sends
	interval    int  // MCUs between restarts, or 0
	start, end  int  // of the bytes between the header and the next marker segment
}

type scanPart struct {
	component int
	dc, ac    huffmanSpec // nil if the scan has no use for it
}

// blockCount returns how many blocks the MCUs hold in all.
func (l *layout) blockCount() (n int) {
	for i := range l.components {
		n += l.mcusWide * l.mcuRows * l.components[i].h * l.components[i].v
	}
	return n
}

// parse reads src up to the first EOI marker. It passes over coded data, so it
// reads a whole JPEG and its markers alone in the same way.
func (l *layout) parse(src []byte) error {
	*l = layout{components: l.components[:0], scans: l.scans[:0]}
	if len(src) < 2 || src[0] != 0xFF || src[1] != markerSOI {
		return errMarkers
	}
	for at := 2; ; {
		next := nextMarker(src, at)
		if next < 0 {
			return errCutOff
		}
		if n := len(l.scans); n > 0 && l.scans[n-1].start == at {
			l.scans[n-1].end = next
		}
		marker, rest := src[next+1], src[next+2:]
		if marker == markerEOI {
			l.length = next + 2
			return l.checkComplete()
		}
		if marker < markerAPP0 && !isParsed(marker) {
			return errMarkers
		}
		if len(rest) < 2 {
			return errCutOff
		}
		size := int(binary.BigEndian.Uint16(rest))
		if size < 2 {
			return errMarkers
		}
		if size > len(rest) {
			return errCutOff
		}
		at = next + 2 + size
		if err := l.parseSegment(marker, rest[2:size], at); err != nil {
			return err
		}
	}
}

// nextMarker returns the offset of the first marker from at on that is not a
// restart, or -1.
func nextMarker(src []byte, at int) int {
	for {
		i := bytes.IndexByte(src[at:], 0xFF)
		at += i + 1
		if i < 0 || at == len(src) {
			return -1
		}
		if b := src[at]; b != 0 && b != 0xFF && !isRestart(b) {
			return at - 1
		}
	}
}

func isRestart(marker byte) bool { return marker&^7 == markerRST0 }

func isParsed(marker byte) bool {
	switch marker {
	case markerSOF0, markerSOF1, markerSOF2, markerDHT, markerDQT, markerDRI, markerSOS:
		return true
	}
	return false
}

func (l *layout) parseSegment(marker byte, data []byte, end int) error {
	switch marker {
	case markerSOF0, markerSOF1, markerSOF2:
		l.progressive = marker == markerSOF2
		return l.parseFrame(data)
	case markerDHT:
		return l.parseHuffmanTables(data)
	case markerDQT:
		return l.parseQuantizers(data)
	case markerDRI:
		if len(data) != 2 {
			return errTables
		}
		l.interval = int(binary.BigEndian.Uint16(data))
		return nil
	case markerSOS:
		return l.parseScan(data, end)
	}
	return nil
}

func (l *layout) parseFrame(data []byte) error {
	if len(l.components) > 0 || len(data) < 6 {
		return errFrame
	}
	height, width := int(binary.BigEndian.Uint16(data[1:])), int(binary.BigEndian.Uint16(data[3:]))
	count := int(data[5])
	if data[0] != 8 || height == 0 || width == 0 || count == 0 || count > maxComponents || len(data) != 6+3*count {
		return errFrame
	}
	var maxH, maxV int
	for data = data[6:]; len(data) > 0; data = data[3:] {
		c := component{id: data[0], h: int(data[1] >> 4), v: int(data[1] & 15), quantizer: data[2]}
		if min(c.h, c.v) == 0 || max(c.h, c.v) > maxSampling || c.quantizer >= tableSlots {
			return errFrame
		}
		if count == 1 {
			c.h, c.v = 1, 1
		}
		maxH, maxV = max(maxH, c.h), max(maxV, c.v)
		l.components = append(l.components, c)
	}
	l.mcusWide, l.mcuRows = divideUp(width, 8*maxH), divideUp(height, 8*maxV)
	for i := range l.components {
		c := &l.components[i]
		c.wide, c.high = divideUp(width*c.h, 8*maxH), divideUp(height*c.v, 8*maxV)
	}
	return nil
}

func divideUp(a, b int) int { return (a + b - 1) / b }

func (l *layout) parseHuffmanTables(data []byte) error {
	for len(data) > 0 {
		class, slot := data[0]>>4, data[0]&15
		spec := cutHuffmanSpec(data[1:])
		if class > 1 || slot >= tableSlots || spec == nil {
			return errTables
		}
		l.tables[class][slot] = spec
		data = data[1+len(spec):]
	}
	return nil
}

func (l *layout) parseQuantizers(data []byte) error {
	for len(data) > 0 {
		width, slot := 1+int(data[0]>>4), data[0]&15
		if width > 2 || slot >= tableSlots || len(data) < 1+64*width {
			return errTables
		}
		for k := range 64 {
			if width == 1 {
				l.quantizers[slot][k] = uint16(data[1+k])
			} else {
				l.quantizers[slot][k] = binary.BigEndian.Uint16(data[1+2*k:])
			}
		}
		data = data[1+64*width:]
	}
	return nil
}

func (l *layout) parseScan(data []byte, end int) error {
	if len(l.components) == 0 {
		return errFrame
	}
	if len(l.scans) == maxScans || len(data) < 6 || len(data) != 4+2*int(data[0]) {
		return errScan
	}
	s := scanHeader{last: 63, interval: l.interval, start: end}
	parts, band := data[1:len(data)-3], data[len(data)-3:]
	if l.progressive {
		s.first, s.last = uint(band[0]), uint(band[1])
		above := uint(band[2] >> 4)
		s.refines, s.shift = above > 0, uint(band[2]&15)
		validBand := s.last == 0 && s.first == 0 || s.first > 0 && s.first <= s.last && s.last < 64 && len(parts) == 2
		if !validBand || s.shift > maxShift || s.refines && above != s.shift+1 {
			return errScan
		}
	}
	for next := 0; len(parts) > 0; parts = parts[2:] {
		for next < len(l.components) && l.components[next].id != parts[0] {
			next++
		}
		if next == len(l.components) {
			return errScan
		}
		if err := l.addPart(&s, next, parts[1]); err != nil {
			return err
		}
		next++
	}
	l.scans = append(l.scans, s)
	return nil
}

// addPart adds a component to a scan. The two halves of slots name its tables.
func (l *layout) addPart(s *scanHeader, component int, slots byte) error {
	if slots>>4 >= tableSlots || slots&15 >= tableSlots {
		return errScan
	}
	part := scanPart{component: component}
	if s.first == 0 && !s.refines {
		if part.dc = l.tables[0][slots>>4]; part.dc == nil {
			return errScan
		}
	}
	if s.last > 0 {
		if part.ac = l.tables[1][slots&15]; part.ac == nil {
			return errScan
		}
	}
	var want uint8
	if s.refines {
		want = uint8(s.shift) + 2
	}
	progress := &l.components[component].progress
	for k := s.first; k <= s.last; k++ {
		if progress[k] != want {
			return errProgression
		}
		progress[k] = uint8(s.shift) + 1
	}
	s.parts = append(s.parts, part)
	return nil
}

func (l *layout) checkComplete() error {
	if len(l.components) == 0 {
		return errFrame
	}
	for i := range l.components {
		if l.components[i].progress[0] == 0 {
			return errProgression
		}
	}
	return nil
}
