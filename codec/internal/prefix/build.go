package prefix

import "math"

// Unlimited is a limit on length that no optimal code reaches: each further bit
// takes 1.6 times the total count.
const Unlimited = 95

// Builder holds the working memory of Build. The zero value is ready for use.
type Builder struct {
	leaves  [256]uint64 // count<<8 | index in Code.Symbols
	buckets [256]uint8  // the sorting bucket of each leaf
	sorted  [258]uint64 // the leaves, lightest first, and room for two sentinels
	nodes   [258]uint64 // the weights of the inner nodes, in the order of their making
	joined  [256]uint8  // how many inner nodes had a parent before each was made
}

// shape holds how many codes have each length.
type shape [Unlimited + 1]int16

// Build sets c to the code of at most MaxLength bits for counts, each less than
// 1<<23, and returns the size of the counted data under it, in bits. If fewer
// than two symbols occur, they get no length.
func (b *Builder) Build(c *Code, counts *[256]uint32) (bits uint64) {
	b.gather(c, counts)
	return b.finish(c, MaxLength)
}

// BuildLarge is Build for counts that add up to less than 1<<48. The limit is
// MaxLength or Unlimited.
func (b *Builder) BuildLarge(c *Code, counts *[256]uint64, limit int) (bits uint64) {
	gatherPortable(b, c, counts)
	return b.finish(c, limit)
}

// gatherPortable lists in c the symbols that occur, and sorts their leaves.
func gatherPortable[Count uint32 | uint64](b *Builder, c *Code, counts *[256]Count) {
	size := 0
	for s, count := range counts {
		c.Symbols[uint8(size)] = uint8(s)
		size += int(-uint64(count) >> 63)
	}
	c.Size = size
	for i, s := range c.Symbols[:size] {
		b.leaves[i] = uint64(counts[s])<<8 | uint64(i)
	}
	b.sort(size)
}

// finish gives lengths to the sorted leaves.
func (b *Builder) finish(c *Code, limit int) (bits uint64) {
	clear(c.Lengths[:])
	if c.Size < 2 {
		return 0
	}
	sorted := b.sorted[:c.Size]
	var perLength shape
	longest, optimal := b.merge(&perLength, c.Size)
	if longest <= limit {
		return c.deal(sorted, perLength[:longest+1])
	}
	perLength.shorten(sorted, longest)
	bits = c.deal(sorted, perLength[:MaxLength+1])
	if bits <= optimal+optimal/tolerance {
		return bits
	}
	perLength.packageMerge(sorted)
	return c.deal(sorted, perLength[:MaxLength+1])
}

// deal gives out the lengths, the longest to the lightest leaves, and returns
// the size of the data under them.
func (c *Code) deal(sorted []uint64, perLength []int16) (bits uint64) {
	for length := len(perLength) - 1; length > 0; length-- {
		for _, leaf := range sorted[:perLength[length]] {
			c.Lengths[uint8(leaf)] = uint8(length)
			bits += leaf >> 8 * uint64(length)
		}
		sorted = sorted[perLength[length]:]
	}
	return bits
}

// sort orders the leaves. A counting sort on a logarithmic scale, eight buckets
// to the octave and so exact below 16, leaves little for an insertion sort.
func (b *Builder) sort(size int) {
	var starts [256]uint8 // wraps only past the last leaf
	var top uint8
	for i, leaf := range b.leaves[:size] {
		bucket := uint8(min(math.Float32bits(float32(int64(leaf>>8)))>>20-127<<3, 255))
		b.buckets[i] = bucket
		starts[bucket]++
		top = max(top, bucket)
	}
	var sum uint8
	for i, n := range starts[:int(top)+1] {
		starts[i] = sum
		sum += n
	}
	for i, bucket := range b.buckets[:size] {
		b.sorted[starts[bucket]] = b.leaves[i]
		starts[bucket]++
	}
	sorted := b.sorted[:size]
	for i := 1; i < len(sorted); i++ {
		leaf, j := sorted[i], i
		for ; j > 0 && sorted[j-1] > leaf; j-- {
			sorted[j] = sorted[j-1]
		}
		sorted[j] = leaf
	}
}

// merge runs Huffman's algorithm on two queues, the sorted leaves and the inner
// nodes, and returns the depth of the tree and the size of the data. A tie goes
// to the leaf, which gives the shallowest of the optimal trees.
func (b *Builder) merge(perLength *shape, size int) (longest int, bits uint64) {
	const sentinel = 1 << 62
	b.sorted[size], b.sorted[size+1] = sentinel, sentinel
	leaf, node := 0, 0
	for made := range size - 1 {
		b.nodes[made], b.nodes[made+1] = sentinel, sentinel
		b.joined[made] = uint8(node)
		l0, l1 := b.sorted[leaf]&^255, b.sorted[leaf+1]&^255
		n0, n1 := b.nodes[node], b.nodes[node+1]
		// The two lightest of the four, found without a branch to mispredict.
		b.nodes[made] = min(l0, n1) + min(l1, n0)
		bits += b.nodes[made] >> 8
		nodes := int((n1-l0)>>63 + (n0-l1)>>63)
		node += nodes
		leaf += 2 - nodes
	}
	// The inner nodes of one depth are neighbours, and so are their children.
	for first, end := size-2, size-1; first < end; {
		children := int(b.joined[first])
		longest++
		perLength[longest] = int16(2*(end-first) - (first - children))
		first, end = children, first
	}
	return longest, bits
}
