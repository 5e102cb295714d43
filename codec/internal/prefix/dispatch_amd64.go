//go:build !purego

package prefix

import "github.com/huffar/huffar/codec/internal/cpu"

func (b *Builder) gather(c *Code, counts *[256]uint32) {
	switch cpu.Active() {
	case cpu.AVX512:
		c.Size = gatherAVX512(&c.Symbols, &b.sorted[0], counts)
	case cpu.AVX2:
		c.Size = gatherAVX2(&c.Symbols, &b.sorted[0], counts)
	default:
		gatherPortable(b, c, counts)
	}
}

func (c *Code) readTokens(src *paddedTable, sum tally, longest uint8) tally {
	if cpu.Active() >= cpu.AVX2 {
		return tally(readTokensScalar(&c.Symbols, &c.Lengths, (*uint64)(&tokenLookup[0]), &src[0], uint64(sum), longest))
	}
	return c.readTokensPortable(src, sum, longest)
}
