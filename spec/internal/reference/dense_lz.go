package reference

import (
	"math/bits"
	"slices"
)

type model struct {
	masks        [2]uint
	relative     [2]bool
	main         [2]set
	offsets, low set
}

func readModel(b *denseBits) (m *model, err error) {
	m = new(model)
	for i := range 2 {
		m.masks[i], m.relative[i] = uint(b.bits(22)), b.flag()
		if bits.OnesCount(m.masks[i]) > 12 {
			return nil, broken("D10", "the mask %#x", m.masks[i])
		}
	}
	for i := range 2 {
		if m.main[i], err = b.set(1<<bits.OnesCount(m.masks[i]), 384); err != nil {
			return nil, err
		}
	}
	if m.offsets, err = b.set(16, 111); err != nil {
		return nil, err
	}
	m.low, err = b.set(104, 16)
	return m, err
}

func (p *densePiece) readLZ(b *denseBits, size int) error {
	slot := b.bits(6)
	if b.flag() {
		m, err := readModel(b)
		if err != nil {
			return err
		}
		p.slots[slot] = m
	}
	if p.slots[slot] == nil {
		return broken("D9", "slot %d is empty", slot)
	}
	for end := len(p.window) + size; len(p.window) < end; {
		if err := p.readStep(b, p.slots[slot], end-len(p.window)); err != nil {
			return err
		}
	}
	return nil
}

func (p *densePiece) readStep(b *denseBits, m *model, lacking int) error {
	var previous, matched byte
	if p.produced() > 0 {
		previous, matched = p.window[len(p.window)-1], p.window[len(p.window)-p.recent[0]]
	}
	facts, i := int(previous)+int(matched)<<8+p.produced()%16<<16+p.run<<20, min(p.run, 1)
	context := 0
	for bit := 21; bit >= 0; bit-- {
		if m.masks[i]>>bit&1 == 1 {
			context = 2*context + facts>>bit&1
		}
	}
	s := b.symbol(m.main[i][context])
	if s < 256 {
		if m.relative[i] {
			s += int(matched)
		}
		p.window, p.run = append(p.window, byte(s)), min(p.run+1, 3)
		return nil
	}

	length := 1 + int(b.value(s%64))
	if s >= 320 {
		if o := b.symbol(m.offsets[min(s%64, 15)]); o < 7 {
			p.recent = slices.Concat(p.recent[o+1:o+2], p.recent[:o+1], p.recent[o+2:])
		} else {
			p.recent = slices.Concat([]int{1 + m.distance(b, o-7)}, p.recent[:7])
		}
	}
	if length > lacking {
		return broken("D11", "a match of %d bytes, where %d are lacking", length, lacking)
	}
	if p.recent[0] > len(p.window) {
		return broken("D12", "offset %d in a window of %d bytes", p.recent[0], len(p.window))
	}
	for range length {
		p.window = append(p.window, p.window[len(p.window)-p.recent[0]])
	}
	p.run = 0
	return nil
}

func (m *model) distance(b *denseBits, class int) int {
	if widthOf(class) < 4 {
		return int(b.value(class))
	}
	high := b.bits(widthOf(class) - 4)
	return int(baseOf(class)) + 16*high + b.symbol(m.low[class])
}
