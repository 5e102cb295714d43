//go:build !purego

package lanes

import (
	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/prefix"
)

// decodeKernels is the working memory of the AVX-512 decoder.
type decodeKernels struct {
	tables [512]byte // laid out by prepareAVX512

	// What a plain string's first pass finds, with room for its last stores.
	codes, lengths [maxPlain + 1 + 192]byte
}

func (d *Decoder) prepare() {
	if cpu.Active() == cpu.AVX512 {
		prepareAVX512(&d.kernels.tables, &d.code.Symbols, &d.code.Lengths, d.code.Size)
		return
	}
	d.table.fill(&d.code, d.rounds > 0)
}

func (d *Decoder) decodePlain(dst, src []byte, bit uint) uint {
	if cpu.Active() != cpu.AVX512 {
		return d.table.decodePlain(dst, src, bit)
	}
	src = src[bit/8:]
	if len(src) < plainBytes(len(dst))+plainSlack {
		// Stale bytes follow the copy. A code that reaches them ends past src.
		copy(d.plain[:], src)
		src = d.plain[:]
	}
	k := &d.kernels
	return bit + decodePlainAVX512(&k.tables, dst, src, bit%8, &k.codes[0], &k.lengths[0])
}

func (d *Decoder) decodeRounds(dst, src []byte) int {
	if cpu.Active() == cpu.AVX512 {
		return decodeRoundsAVX512(&d.kernels.tables, (*[laneCount]uint64)(&d.table.queues), dst, src)
	}
	d.table.queues.reset()
	done, at := 0, 0
	if cpu.Active() == cpu.AVX2 {
		d.table.refills = refills
		done, at = decodeRoundsScalar(&d.table.pairs[0], (*[laneCount]uint64)(&d.table.queues), dst, src)
	}
	return d.table.decodeRounds(dst[done:], src, at)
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
			w := e.loom.words[s]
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
		e.loom.sumLengths(sums, src)
	}
}

func (e *Encoder) weaveRounds(out, src []byte) {
	l := &e.loom
	switch cpu.Active() {
	case cpu.AVX512:
		weaveRoundsAVX512(&e.kernels.words, &l.ahead, &l.excess, out, src)
	case cpu.AVX2:
		weaveRoundsScalar((*uint64)(&l.words[0]), &l.ahead, &l.excess, out, src)
	default:
		l.weaveRounds(out, src)
	}
}

func (e *Encoder) writePlain(out []byte, w prefix.Writer, src []byte) { e.loom.writePlain(out, w, src) }
