//go:build !(amd64 || arm64) || purego

package prefix

func (b *Builder) gather(c *Code, counts *[256]uint32) { gatherPortable(b, c, counts) }

func (c *Code) readTokens(src *paddedTable, sum tally, longest uint8) tally {
	return c.readTokensPortable(src, sum, longest)
}
