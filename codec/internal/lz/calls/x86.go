package calls

import (
	"encoding/binary"

	"github.com/huffar/huffar/codec/internal/lz/marks"
)

// A site is the last byte before a 32-bit relative address: the opcode of CALL,
// or the RIP-relative ModRM byte of a MOV or LEA. An address is rewritten only if
// it fits in 25 signed bits, and the result wraps to 25 bits, so the same ones
// qualify on the way back.
const (
	opCall                 = 0xE8
	opStore, opLoad, opLEA = 0x89, 0x8B, 0x8D
	modRMMask, modRMRIP    = 0xC7, 0x05

	siteSize = 5 // with its address
	stretch  = 8 << 10
)

type x86Filter struct {
	bitmap [stretch / marks.Span]uint64
	sites  [stretch + marks.Spare]uint32
}

// run takes sites from byte 1 on, since each is judged with the byte before it.
// Sites may be listed before or after earlier addresses are rewritten: those
// inside an address are passed over, and the last byte of a rewritten address
// is 00 or FF both before and after, which is no opcode of ours.
func (f *x86Filter) run(block []byte, position, sign uint32) {
	first, free := f.runWide(block, position, sign)
	for end := len(block) - siteSize + 1; first < end; first += stretch {
		n := min(stretch, end-first)
		whole := n / marks.Span
		markSites(f.bitmap[:whole], block[first-1:])
		if n%marks.Span != 0 {
			var last [1 + marks.Span]byte
			copy(last[:], block[first-1+whole*marks.Span:])
			markSites(f.bitmap[whole:whole+1], last[:])
		}
		free = rewrite(block, marks.List(f.sites[:], f.bitmap[:], first, n), free, position, sign)
	}
}

// markSitesPortable marks the sites in src[1:].
func markSitesPortable(bitmap []uint64, src []byte) {
	for i := range bitmap {
		bitmap[i] = markSpan((*[1 + marks.Span]byte)(src[i*marks.Span:]))
	}
}

// Each pattern repeats a byte. The compiler takes these from memory in the
// instruction that uses them, which it cannot do with a constant of 64 bits.
var patterns = struct{ call, opcodeMask, opcode, twos, modRMMask, modRM, lows, gather uint64 }{
	marks.Ones * opCall, marks.Ones * 0xF9, marks.Ones * opStore, marks.Ones * 2,
	marks.Ones * modRMMask, marks.Ones * modRMRIP, marks.Ones * 0x7F, marks.Gatherer,
}

//go:noinline
func markSpan(span *[1 + marks.Span]byte) (word uint64) {
	p, lows := &patterns, patterns.lows
	_ = span[0] // one check for nil, instead of one for each word
	for j := marks.Span - 8; j >= 0; j -= 8 {
		before, here := binary.LittleEndian.Uint64(span[j:]), binary.LittleEndian.Uint64(span[j+1:])
		// A byte of either is zero at a site. The three opcodes differ in bits 1 and 2 alone,
		// and none has both.
		call := here ^ p.call
		relative := (before&p.opcodeMask ^ p.opcode) | before&(before>>1)&p.twos | (here&p.modRMMask ^ p.modRM)
		neither := (call | (call&lows + lows)) & (relative | (relative&lows + lows))
		word = word<<8 | neither&^lows*p.gather>>56
	}
	return ^word
}

// rewritePortable passes over sites before free, and returns the next free byte.
func rewritePortable(block []byte, sites []uint32, free, position, sign uint32) uint32 {
	for _, site := range sites {
		if site < free {
			continue
		}
		free = site + siteSize
		field := block[site+1 : free]
		if address := binary.LittleEndian.Uint32(field); address+1<<24 < 1<<25 {
			address += sign * (position + free)
			binary.LittleEndian.PutUint32(field, uint32(int32(address<<7)>>7))
		}
	}
	return free
}
