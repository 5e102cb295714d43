//go:build !purego

package prefix

import "github.com/huffar/huffar/codec/internal/cpu"

func (b *Builder) gather(c *Code, counts *[256]uint32) {
	if cpu.Active() == cpu.Portable {
		gatherPortable(b, c, counts)
		return
	}
	c.Size = gatherNEON(&c.Symbols, &b.leaves, counts)
	b.sort(c.Size)
}

func (c *Code) readTokens(src *paddedTable, sum tally, longest uint8) tally {
	return c.readTokensPortable(src, sum, longest)
}

// gatherNEON is gatherPortable without the sorting, and returns the number of symbols.
//
//go:noescape
func gatherNEON(symbols *[256]uint8, leaves *[256]uint64, counts *[256]uint32) int
