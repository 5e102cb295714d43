// Package markers parses the marker segments of a JPEG, as spec/jpeg.md defines them.
package markers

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
	RST0       = 0xD0
	markerSOI  = 0xD8
	markerEOI  = 0xD9
	markerSOS  = 0xDA
	markerDQT  = 0xDB
	markerDRI  = 0xDD
	markerAPP0 = 0xE0
)

const (
	MaxComponents = 4
	maxSampling   = 4
	MaxScans      = 64
	maxShift      = 13
	tableSlots    = 4
)

var (
	errMarkers = errors.New("JPEG has an unknown or invalid marker (rule J1)")
	// ErrCutOff means that more bytes might have made a JPEG.
	ErrCutOff      = errors.New("JPEG markers end before EOI (rule J1)")
	errFrame       = errors.New("JPEG frame header is missing, repeated or invalid (rule J2)")
	errTables      = errors.New("JPEG table or restart interval is invalid (rule J3)")
	errScan        = errors.New("JPEG scan header is invalid (rule J4)")
	errProgression = errors.New("JPEG scans repeat or skip bits of a coefficient (rule J5)")
)

// Layout is what the marker segments of a JPEG say.
type Layout struct {
	progressive       bool
	MCUsWide, MCURows int // MCUs in a row, and rows of them
	Components        []Component
	Scans             []Scan
	Quantizers        [tableSlots][64]uint16 // in zigzag order; 0 where none is defined
	Length            int                    // through the EOI marker

	// In force at the place that parsing has reached.
	tables   [2][tableSlots]HuffmanSpec // DC, then AC
	interval int
}

// Component is a plane of the picture.
type Component struct {
	id, Quantizer uint8
	H, V          int // blocks across and down an MCU
	Wide, High    int // blocks that cover the picture, without those that only fill an MCU

	// For each coefficient, 0 before its first scan, and then 1 + the lowest bit sent.
	progress [64]uint8
}

// Scan is the header of a scan, with the tables and the interval that it uses.
type Scan struct {
	Parts       []Part
	First, Last uint // the band of coefficients, in zigzag order
	Refines     bool
	Shift       uint // the lowest bit that the scan sends
	Interval    int  // MCUs between restarts, or 0
	Start, End  int  // of the bytes between the header and the next marker segment
}

// Part is a component's share of a scan.
type Part struct {
	Component int
	DC, AC    HuffmanSpec // nil if the scan has no use for it
}

// BlockCount returns how many blocks the MCUs hold in all.
func (l *Layout) BlockCount() (n int) {
	for i := range l.Components {
		n += l.MCUsWide * l.MCURows * l.Components[i].H * l.Components[i].V
	}
	return n
}

// Parse reads src up to the first EOI marker. It passes over coded data, so it
// reads a whole JPEG and its markers alone in the same way.
func (l *Layout) Parse(src []byte) error {
	*l = Layout{Components: l.Components[:0], Scans: l.Scans[:0]}
	if len(src) < 2 || src[0] != 0xFF || src[1] != markerSOI {
		return errMarkers
	}
	for at := 2; ; {
		next := nextMarker(src, at)
		if next < 0 {
			return ErrCutOff
		}
		if n := len(l.Scans); n > 0 && l.Scans[n-1].Start == at {
			l.Scans[n-1].End = next
		}
		marker, rest := src[next+1], src[next+2:]
		if marker == markerEOI {
			l.Length = next + 2
			return l.checkComplete()
		}
		if marker < markerAPP0 && !isParsed(marker) {
			return errMarkers
		}
		if len(rest) < 2 {
			return ErrCutOff
		}
		size := int(binary.BigEndian.Uint16(rest))
		if size < 2 {
			return errMarkers
		}
		if size > len(rest) {
			return ErrCutOff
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
		if b := src[at]; b != 0 && b != 0xFF && !IsRestart(b) {
			return at - 1
		}
	}
}

// IsRestart reports whether marker is one of RST0 to RST7.
func IsRestart(marker byte) bool { return marker&^7 == RST0 }

func isParsed(marker byte) bool {
	switch marker {
	case markerSOF0, markerSOF1, markerSOF2, markerDHT, markerDQT, markerDRI, markerSOS:
		return true
	}
	return false
}

func (l *Layout) parseSegment(marker byte, data []byte, end int) error {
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

func (l *Layout) parseFrame(data []byte) error {
	if len(l.Components) > 0 || len(data) < 6 {
		return errFrame
	}
	height, width := int(binary.BigEndian.Uint16(data[1:])), int(binary.BigEndian.Uint16(data[3:]))
	count := int(data[5])
	if data[0] != 8 || height == 0 || width == 0 || count == 0 || count > MaxComponents || len(data) != 6+3*count {
		return errFrame
	}
	var maxH, maxV int
	for data = data[6:]; len(data) > 0; data = data[3:] {
		c := Component{id: data[0], H: int(data[1] >> 4), V: int(data[1] & 15), Quantizer: data[2]}
		if min(c.H, c.V) == 0 || max(c.H, c.V) > maxSampling || c.Quantizer >= tableSlots {
			return errFrame
		}
		if count == 1 {
			c.H, c.V = 1, 1
		}
		maxH, maxV = max(maxH, c.H), max(maxV, c.V)
		l.Components = append(l.Components, c)
	}
	l.MCUsWide, l.MCURows = divideUp(width, 8*maxH), divideUp(height, 8*maxV)
	for i := range l.Components {
		c := &l.Components[i]
		c.Wide, c.High = divideUp(width*c.H, 8*maxH), divideUp(height*c.V, 8*maxV)
	}
	return nil
}

func divideUp(a, b int) int { return (a + b - 1) / b }

func (l *Layout) parseHuffmanTables(data []byte) error {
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

func (l *Layout) parseQuantizers(data []byte) error {
	for len(data) > 0 {
		width, slot := 1+int(data[0]>>4), data[0]&15
		if width > 2 || slot >= tableSlots || len(data) < 1+64*width {
			return errTables
		}
		for k := range 64 {
			if width == 1 {
				l.Quantizers[slot][k] = uint16(data[1+k])
			} else {
				l.Quantizers[slot][k] = binary.BigEndian.Uint16(data[1+2*k:])
			}
		}
		data = data[1+64*width:]
	}
	return nil
}

func (l *Layout) parseScan(data []byte, end int) error {
	if len(l.Components) == 0 {
		return errFrame
	}
	if len(l.Scans) == MaxScans || len(data) < 6 || len(data) != 4+2*int(data[0]) {
		return errScan
	}
	s := Scan{Last: 63, Interval: l.interval, Start: end}
	parts, band := data[1:len(data)-3], data[len(data)-3:]
	if l.progressive {
		s.First, s.Last = uint(band[0]), uint(band[1])
		above := uint(band[2] >> 4)
		s.Refines, s.Shift = above > 0, uint(band[2]&15)
		validBand := s.Last == 0 && s.First == 0 || s.First > 0 && s.First <= s.Last && s.Last < 64 && len(parts) == 2
		if !validBand || s.Shift > maxShift || s.Refines && above != s.Shift+1 {
			return errScan
		}
	}
	for next := 0; len(parts) > 0; parts = parts[2:] {
		for next < len(l.Components) && l.Components[next].id != parts[0] {
			next++
		}
		if next == len(l.Components) {
			return errScan
		}
		if err := l.addPart(&s, next, parts[1]); err != nil {
			return err
		}
		next++
	}
	l.Scans = append(l.Scans, s)
	return nil
}

// addPart adds a component to a scan. The two halves of slots name its tables.
func (l *Layout) addPart(s *Scan, component int, slots byte) error {
	if slots>>4 >= tableSlots || slots&15 >= tableSlots {
		return errScan
	}
	part := Part{Component: component}
	if s.First == 0 && !s.Refines {
		if part.DC = l.tables[0][slots>>4]; part.DC == nil {
			return errScan
		}
	}
	if s.Last > 0 {
		if part.AC = l.tables[1][slots&15]; part.AC == nil {
			return errScan
		}
	}
	var want uint8
	if s.Refines {
		want = uint8(s.Shift) + 2
	}
	progress := &l.Components[component].progress
	for k := s.First; k <= s.Last; k++ {
		if progress[k] != want {
			return errProgression
		}
		progress[k] = uint8(s.Shift) + 1
	}
	s.Parts = append(s.Parts, part)
	return nil
}

func (l *Layout) checkComplete() error {
	if len(l.Components) == 0 {
		return errFrame
	}
	for i := range l.Components {
		if l.Components[i].progress[0] == 0 {
			return errProgression
		}
	}
	return nil
}

const maxCodeLength = 16

// HuffmanSpec is a table as a DHT segment has it: how many codes there are of
// each length, and then their symbols.
type HuffmanSpec []byte

// cutHuffmanSpec returns the table at the start of data, or nil if it is invalid.
func cutHuffmanSpec(data []byte) HuffmanSpec {
	if len(data) < maxCodeLength {
		return nil
	}
	var symbols, space int
	for i, n := range data[:maxCodeLength] {
		symbols += int(n)
		space += int(n) << (maxCodeLength - 1 - i)
	}
	if symbols > 256 || space > 1<<maxCodeLength || len(data) < maxCodeLength+symbols {
		return nil
	}
	return data[:maxCodeLength+symbols]
}
