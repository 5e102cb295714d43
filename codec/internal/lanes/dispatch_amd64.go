//go:build !purego

package lanes

import (
	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/prefix"
)

// decodeKernels is the working memory of the amd64 decoders.
type decodeKernels struct {
	tables canonicalTables

	// What a plain string's first pass finds, with room for its last stores.
	codes, lengths [maxPlain + 1 + plainOvershoot]byte

	lanes  laneState
	scouts scouts
}

// decodePlainAVX512 takes two blocks of 64 bits at a time. It may have all but one of
// the codes when it starts them; the first adds up to 64, and the second stores 64.
// Translating then loads whole vectors.
const plainOvershoot = 3 * 64

// shortBits is how many bits one permute can look up.
const shortBits = 7 //nolint:unused // by the assembly

// canonicalTables takes the place of a lookup table, because the code is canonical. A
// code's length follows from its first shortBits and three comparisons, and its rank
// among the symbols is the code plus a number that depends on the length.
//
//nolint:unused // by the assembly
type canonicalTables struct {
	symbols  [256 + 64]byte       // in the order of their codes, and room for a last store
	short    [1 << shortBits]byte // by the first bits: the length, or 8 if it is more than 7
	rank     [16]byte             // by length: rank minus code, modulo 256
	lastWord [4]uint16            // for lengths 8 to 10: the greatest 16 bits that start with a code no longer
	lastByte [40]byte             // for lengths 8 to 10: the last 8 of the first length bits of that; then padding to a cache line
}

func (d *Decoder) prepare() {
	switch cpu.Active() {
	case cpu.AVX512:
		prepareAVX512(&d.kernels.tables, &d.code.Symbols, &d.code.Lengths, d.code.Size)
	case cpu.AVX2:
		var counts [16]uint16
		d.table.sort(&counts, &d.code, d.rounds > 0)
		spreadAVX2(&d.table, &counts)
	default:
		d.table.fill(&d.code, d.rounds > 0)
	}
}

func (d *Decoder) decodePlain(dst, src []byte, bit uint) uint {
	if cpu.Active() == cpu.Portable || cpu.Active() == cpu.AVX2 && len(dst) < minScouted {
		return d.table.decodePlain(dst, src, bit)
	}
	src = src[bit/8:]
	if len(src) < plainBytes(len(dst))+plainSlack {
		// Stale bytes follow the copy. A code that reaches them ends past src.
		copy(d.plain[:], src)
		src = d.plain[:]
	}
	k := &d.kernels
	if cpu.Active() == cpu.AVX2 {
		return bit&^7 + k.scouts.decodePlain(&d.table, dst, src, bit%8)
	}
	return bit + decodePlainAVX512(&k.tables, dst, src, bit%8, &k.codes[0], &k.lengths[0])
}

func (d *Decoder) decodeRounds(dst, src []byte) int {
	switch cpu.Active() {
	case cpu.AVX512:
		return decodeRoundsAVX512(&d.kernels.tables, &d.table.queues, dst, src)
	case cpu.AVX2:
		return d.kernels.lanes.decodeRounds(&d.table, dst, src)
	}
	d.table.queues.reset()
	return d.table.decodeRounds(dst, src, 0)
}

// encodeKernels is the working memory of the AVX-512 encoder.
type encodeKernels struct {
	// The low bytes, then the high bytes, of code<<4 | length for each symbol.
	words [512]byte
}

// sumLengths comes first for each woven stream.
func (e *Encoder) sumLengths(sums *[roundSymbols]uint8, src []byte) {
	symbols := e.code.Symbols[:e.code.Size]
	switch cpu.Active() {
	case cpu.AVX512:
		words := &e.kernels.words
		for _, s := range symbols {
			w := e.weaver.words[s]
			words[s], words[256+int(s)] = byte(w.Bits()<<4)|byte(w), byte(w.Bits()>>4)
		}
		sumLengthsAVX512(words, sums, src)
	case cpu.AVX2:
		// Symbols 128 apart share a byte, and each row of 16 is XORed with the one before.
		var rows [128 + 16]byte
		for i, s := range symbols {
			length := e.code.Lengths[i] << (s / 128 * 4)
			rows[s%128] ^= length
			rows[s%128+16] ^= length
		}
		sumLengthsAVX2((*[128]byte)(rows[:]), sums, src)
	default:
		e.weaver.sumLengths(sums, src)
	}
}

func (e *Encoder) weaveRounds(out, src []byte) {
	l := &e.weaver
	switch cpu.Active() {
	case cpu.AVX512:
		weaveRoundsAVX512(&e.kernels.words, &l.ahead, &l.excess, out, src)
	case cpu.AVX2:
		weaveRoundsScalar((*uint64)(&l.words[0]), &l.ahead, &l.excess, out, src)
	default:
		l.weaveRounds(out, src)
	}
}

func (e *Encoder) writePlain(out []byte, w prefix.Writer, src []byte) {
	if cpu.Active() == cpu.Portable || len(src) <= quad {
		e.weaver.writePlain(out, w, src)
		return
	}
	bit, quads := e.weaver.writeOdd(out, w, src)
	writeQuadsScalar((*uint64)(&e.weaver.words[0]), &out[0], bit, quads)
}
