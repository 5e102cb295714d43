//go:build !purego

package lanes

import (
	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/prefix"
)

type encodeKernels struct{}

// Only the assembly for amd64 has a use for this field.
var _ = func(e *Encoder) { _ = &e.kernels }

func (e *Encoder) sumLengths(sums *[roundSymbols]uint8, src []byte) {
	if cpu.Active() == cpu.Portable || len(src) == 0 {
		e.weaver.sumLengths(sums, src)
		return
	}
	var lengths [128]byte
	for i, s := range e.code.Symbols[:e.code.Size] {
		lengths[s%128] |= e.code.Lengths[i] << (s / 128 * 4)
	}
	sumLengthsNEON(&lengths, sums, src)
}

func (e *Encoder) weaveRounds(out, src []byte) {
	if cpu.Active() == cpu.Portable || len(src) == 0 {
		e.weaver.weaveRounds(out, src)
		return
	}
	weaveRoundsScalar(&e.weaver, out, src)
}

func (e *Encoder) writePlain(out []byte, w prefix.Writer, src []byte) {
	if cpu.Active() == cpu.Portable || len(src) <= quad {
		e.weaver.writePlain(out, w, src)
		return
	}
	bit, quads := e.weaver.writeOdd(out, w, src)
	writeQuadsScalar(&e.weaver.words, &out[bit/8], bit%8, quads)
}

// writeQuadsScalar is weaver.writePlain for one or more whole quads, after the first
// used bits at out.
//
//go:noescape
func writeQuadsScalar(words *[256]prefix.Word, out *byte, used uint, src []byte)

// sumLengthsNEON is weaver.sumLengths for one or more rounds, but right only modulo 16.
// Each byte of lengths has a symbol's in its low half, and that of the symbol 128
// higher in the other.
//
//go:noescape
func sumLengthsNEON(lengths *[128]byte, sums *[roundSymbols]uint8, src []byte)

// weaveRoundsScalar is weaver.weaveRounds for one or more rounds.
//
//go:noescape
func weaveRoundsScalar(l *weaver, out, src []byte)
