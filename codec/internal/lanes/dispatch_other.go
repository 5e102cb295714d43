//go:build !(amd64 || arm64) || purego

package lanes

import "github.com/huffar/huffar/codec/internal/prefix"

type (
	decodeKernels struct{}
	encodeKernels struct{}
)

func (d *Decoder) prepare() { d.table.fill(&d.code, d.rounds > 0) }

func (d *Decoder) decodePlain(dst, src []byte, bit uint) uint {
	return d.table.decodePlain(dst, src, bit)
}

func (d *Decoder) decodeRounds(dst, src []byte) int {
	d.table.queues.reset()
	return d.table.decodeRounds(dst, src, 0)
}

func (e *Encoder) sumLengths(sums *[roundSymbols]uint8, src []byte) { e.weaver.sumLengths(sums, src) }

func (e *Encoder) weaveRounds(out, src []byte) { e.weaver.weaveRounds(out, src) }

// Only the assembly has a use for these fields.
var _ = func(d *Decoder, e *Encoder) { _, _ = &d.kernels, &e.kernels }

func (e *Encoder) writePlain(out []byte, w prefix.Writer, src []byte) {
	e.weaver.writePlain(out, w, src)
}
