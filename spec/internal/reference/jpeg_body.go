package reference

import "slices"

// zigzag has the number of the coefficient in each row and column.
var zigzag = [8][8]int{
	{0, 1, 5, 6, 14, 15, 27, 28},
	{2, 4, 7, 13, 16, 26, 29, 42},
	{3, 8, 12, 17, 25, 30, 41, 43},
	{9, 11, 18, 24, 31, 40, 44, 53},
	{10, 19, 23, 32, 39, 45, 52, 54},
	{20, 22, 33, 38, 46, 51, 55, 60},
	{21, 34, 37, 47, 50, 56, 59, 61},
	{35, 36, 48, 49, 57, 58, 62, 63},
}

// A region has the number of the coefficient at each of its places.
type region []int

var (
	topRegion   = regionOf(func(r, u int) bool { return r == 0 && u >= 1 })
	leftRegion  = regionOf(func(r, u int) bool { return r >= 1 && u == 0 })
	innerRegion = regionOf(func(r, u int) bool { return r >= 1 && u >= 1 })
)

func regionOf(has func(r, u int) bool) (numbers region) {
	for r := range 8 {
		for u := range 8 {
			if has(r, u) {
				numbers = append(numbers, zigzag[r][u])
			}
		}
	}
	slices.Sort(numbers)
	return numbers
}

var (
	classBases  = []int{0, 1, 2, 3, 4, 5, 7, 9, 13, 17, 25, 33, 65, 129, 257, 513}
	classWidths = []int{0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 5, 6, 7, 8, 9}
	edgeWeights = [8]int{256, 370, 390, 360, 380, 360, 300, 160} // K

	// jpegLevels has the lists by their numbers, from 1.
	jpegLevels = [][]int{
		1: {1, 3, 6, 10, 16},
		2: {1, 3, 7, 11, 17, 25, 33, 43, 55, 69, 87, 107, 131, 159, 191, 227, 267, 311, 359},
		3: {2, 3, 5, 8, 13, 21},
		4: {4, 12, 24, 41, 64, 98, 150},
		5: {2, 4, 7, 10, 14, 19, 24, 30, 37, 44, 52, 60, 68},
		6: {5, 14, 30, 56, 100},
		7: {2, 4, 7, 12, 20, 32, 50, 76, 116, 180, 280, 440},
		8: {1, 2, 4, 7, 13, 24},
	}
)

func jpegLevel(list, v int) int { return level(v, jpegLevels[list]...) }

func abs(v int) int { return max(v, -v) }

type jpegBlock struct {
	c                [64]int // in zigzag order
	top, left, inner int
}

func (b *jpegBlock) class(k int) int { return level(abs(b.c[k]), classBases...) - 1 }

// blockAt returns a block of zeros for a place outside the plane.
func (c *component) blockAt(x, y int) *jpegBlock {
	if x < 0 || y < 0 || x >= len(c.plane[y]) {
		return new(jpegBlock)
	}
	return &c.plane[y][x]
}

type jpegSets struct{ count, edgeCount, inner, edge, dc set }

func (b *denseBits) jpegSets() (sets jpegSets, err error) {
	read := func(contexts, n int) (s set) {
		if err == nil {
			s, err = b.set(contexts, n)
		}
		return s
	}
	sets = jpegSets{read(120, 100), read(196, 64), read(2744, 256), read(1638, 224), read(182, 48)}
	return sets, err
}

func (p *picture) readQuirks(b *denseBits, size int) error {
	room := size / 2
	for _, s := range p.scans {
		fills := b.number()
		if fills > room {
			return broken("J7", "%d fills, where there is room for %d", fills, room)
		}
		room -= fills
		for range fills {
			s.fills = append(s.fills, b.bits(7))
		}
		gaps := b.number()
		if gaps > room {
			return broken("J7", "%d gaps, where there is room for %d", gaps, room)
		}
		room -= gaps
		var unit int64
		for range gaps {
			unit += 1 + int64(b.number())
			s.breaks[unit] = true
		}
	}
	return nil
}

func (p *picture) readBody(b *denseBits, size int) (err error) {
	if err := p.readQuirks(b, size); err != nil {
		return err
	}
	sets := make([]jpegSets, min(len(p.components), 2))
	for i := range sets {
		if sets[i], err = b.jpegSets(); err != nil {
			return err
		}
	}
	if err := b.padding(); err != nil {
		return err
	}
	for range p.mcusHigh {
		for i, c := range p.components {
			for range c.v {
				if err := c.readRow(b, sets[min(i, 1)], &p.quantizers[c.quantizer], c.h*p.mcusWide); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// readRow adds a row of blocks to the plane.
func (c *component) readRow(bits *denseBits, sets jpegSets, quantizer *[64]int, blocks int) error {
	y := len(c.plane)
	c.plane = append(c.plane, make([]jpegBlock, blocks))
	for x := range blocks {
		r := blockReader{
			denseBits: bits, sets: sets, quantizer: quantizer, firstRow: y == 0, firstColumn: x == 0,
			b: c.blockAt(x, y), n: c.blockAt(x, y-1), w: c.blockAt(x-1, y), nw: c.blockAt(x-1, y-1), ne: c.blockAt(x+1, y-1),
		}
		if err := r.read(); err != nil {
			return err
		}
	}
	return nil
}
