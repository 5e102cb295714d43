package filter

import (
	"encoding/binary"
	"math/bits"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// x86 converts the operands of CALL and JMP whose top byte is 0 or 0xff, unless an
// opcode among the three bytes before was left alone.
type x86 struct {
	skipped uint32 // bit n says that the byte n+1 before the next one is such an opcode
}

func (x *x86) convert(b []byte, pos uint32) (i int) {
	isNear := func(top byte) bool { return top == 0 || top == 0xff }
	for ; i+4 < len(b); i++ {
		skipped := x.skipped & 7
		x.skipped = skipped << 1
		if b[i]&0xfe != 0xe8 {
			continue
		}
		back := bits.Len32(skipped) // how far back the skipped opcode is
		if !isNear(b[i+4]) || skipped&(skipped-1) != 0 || back > 0 && isNear(b[i+4-back]) {
			x.skipped |= 1
			continue
		}
		next := pos + uint32(i) + 5
		target := le.Uint32(b[i+1:]) - next
		if shift := 24 - 8*back; back > 0 && isNear(byte(target>>shift)) {
			target = (target ^ (1<<(shift+8) - 1)) - next
		}
		le.PutUint32(b[i+1:], uint32(int32(target<<7)>>7))
		x.skipped = 0
		i += 4
	}
	return i
}

// words converts instructions of four bytes.
func words(b []byte, pos uint32, order binary.ByteOrder, convert func(word, pos uint32) uint32) (i int) {
	for ; i+4 <= len(b); i += 4 {
		order.PutUint32(b[i:], convert(order.Uint32(b[i:]), pos+uint32(i)))
	}
	return i
}

func powerPC(b []byte, pos uint32) int {
	return words(b, pos, be, func(w, pos uint32) uint32 {
		if w&0xfc000003 != 0x48000001 {
			return w
		}
		return 0x48000001 | (w-pos)&0x03fffffc
	})
}

func arm(b []byte, pos uint32) int {
	return words(b, pos, le, func(w, pos uint32) uint32 {
		if w>>24 != 0xeb {
			return w
		}
		return 0xeb000000 | (w-(pos+8)>>2)&0xffffff
	})
}

func sparc(b []byte, pos uint32) int {
	return words(b, pos, be, func(w, pos uint32) uint32 {
		if top := w >> 22; top != 0x100 && top != 0x1ff {
			return w
		}
		return 0x40000000 | uint32(int32((w-pos>>2)<<9)>>9)&0x3fffffff
	})
}

func arm64(b []byte, pos uint32) int {
	return words(b, pos, le, func(w, pos uint32) uint32 {
		if w>>26 == 0x25 { // BL
			return 0x94000000 | (w-pos>>2)&0x03ffffff
		}
		page := w>>29&3 | w>>3&0x1ffffc
		if w&0x9f000000 != 0x90000000 || (page+0x20000)&0x1c0000 != 0 { // ADRP, within 512 MiB
			return w
		}
		page -= pos >> 12
		return w&0x9000001f | page&3<<29 | page&0x3fffc<<3 | -(page&0x20000)&0xe00000
	})
}

func armThumb(b []byte, pos uint32) (i int) {
	for ; i+4 <= len(b); i += 2 {
		high := uint32(le.Uint16(b[i:]))
		low := uint32(le.Uint16(b[i+2:]))
		if high>>11 == 0x1e && low>>11 == 0x1f {
			target := (high&0x7ff<<11 | low&0x7ff) - (pos+uint32(i)+4)>>1
			le.PutUint16(b[i:], uint16(0xf000|target>>11&0x7ff))
			le.PutUint16(b[i+2:], uint16(0xf800|target&0x7ff))
			i += 2
		}
	}
	return i
}

// ia64 converts bundles of a template and three instructions of 41 bits.
func ia64(b []byte, pos uint32) (i int) {
	branchSlots := [16]byte{8: 4, 9: 6, 11: 7, 12: 4, 14: 4} // by half of the template
	for ; i+16 <= len(b); i += 16 {
		for slot := range 3 {
			start := 5 + 41*slot
			var field [8]byte
			copy(field[:6], b[i+start/8:])
			shift := start % 8
			w := le.Uint64(field[:]) >> shift
			if branchSlots[b[i]&31/2]>>slot&1 == 0 || w>>37&15 != 5 || w>>9&7 != 0 {
				continue
			}
			target := uint64(uint32(w>>13&0xfffff|w>>36&1<<20) - (pos+uint32(i))>>4)
			w = w&^(0x8fffff<<13) | target&0xfffff<<13 | target>>20&1<<36
			le.PutUint64(field[:], le.Uint64(field[:])&(1<<shift-1)|w<<shift)
			copy(b[i+start/8:], field[:6])
		}
	}
	return i
}

// riscv converts JAL, and AUIPC with the instruction that uses its result. The encoder
// stores such a pair in a special form, and swaps real instructions of that form out.
func riscv(b []byte, pos uint32) (i int) {
	const auipc = 0x17
	for i+8 <= len(b) {
		w := le.Uint32(b[i:])
		second := le.Uint32(b[i+4:])
		here := pos + uint32(i)
		switch isSpecial := w&0xe80 == 0; {
		case w&0xdff == 0xef:
			target := (w&0xf000<<5 | w>>16&0xff<<9 | w>>24<<1) - here
			le.PutUint32(b[i:], w&0xfff|target&0xff000|target>>11&1<<20|target&0x7fe<<20|target>>20&1<<31)
			i += 4
		case w&0x7f != auipc:
			i += 2
		case !isSpecial && (w<<8^(second-3))&0xf8003 != 0:
			i += 6
		case !isSpecial:
			le.PutUint32(b[i:], auipc|2<<7|second<<12)
			le.PutUint32(b[i+4:], w&0xfffff000+second>>20)
			i += 8
		case (w-0x3117)<<18 >= w>>27&0x1d:
			i += 4
		default:
			target := be.Uint32(b[i+4:]) - here
			le.PutUint32(b[i:], auipc|w>>27<<7|(target+0x800)&0xfffff000)
			le.PutUint32(b[i+4:], w>>12|target<<20)
			i += 8
		}
	}
	return i
}
