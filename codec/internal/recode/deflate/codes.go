package deflate

import "slices"

// build sets the lengths that a block of this kind has for its tokens.
func (l *codeLengths) build(kind blockKind, tokens []token, content []byte) {
	if kind == reusedBlock {
		content = content[:min(len(content), chunkSize)]
	}
	var literals [literalSymbols]uint32
	var distances [distanceSymbols]uint32
	literals[endOfBlock] = 1
	for i, at := 0, 0; at < len(content); i++ {
		t := tokens[i]
		if t.distance() == 0 {
			for _, b := range content[at:min(at+t.length(), len(content))] {
				literals[b]++
			}
			at += t.length()
			continue
		}
		literals[endOfBlock+1+int(lengthSymbols[t.length()])]++
		distances[distanceSymbol(t.distance())]++
		at += t.matched()
	}
	*l = codeLengths{}
	kind.buildCode(l.literals[:], literals[:], maxCodeBits)
	kind.buildCode(l.distances[:], distances[:], maxCodeBits)
}

// buildCode sets lengths, which are zero, from the counts of the symbols.
func (k blockKind) buildCode(lengths []uint8, counts []uint32, limit int) {
	if k == heapBlock {
		buildByHeap(lengths, counts, limit)
	} else {
		buildByMerging(lengths, counts, limit)
	}
}

// heapNode packs a weight, a height and an index. The first two order the heap.
type heapNode uint64

func newHeapNode(weight uint64, height, index int) heapNode {
	return heapNode(weight<<24 | uint64(height)<<16 | uint64(index))
}

func (n heapNode) weight() uint64           { return uint64(n >> 24) }
func (n heapNode) height() int              { return int(n >> 16 & 0xff) }
func (n heapNode) index() int               { return int(n & 0xffff) }
func (n heapNode) notAbove(m heapNode) bool { return n>>16 <= m>>16 }

func siftDown(heap []heapNode, i int) {
	node := heap[i]
	for child := 2*i + 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) && heap[child+1].notAbove(heap[child]) {
			child++
		}
		if node.notAbove(heap[child]) {
			break
		}
		heap[i] = heap[child]
		i = child
	}
	heap[i] = node
}

// buildByHeap is Huffman's algorithm on a binary heap, whose layout settles ties as in zlib.
func buildByHeap(lengths []uint8, counts []uint32, limit int) {
	heap := make([]heapNode, 0, literalSymbols)
	for s, count := range counts {
		if count > 0 {
			heap = append(heap, newHeapNode(uint64(count), 0, s))
		}
	}
	if len(heap) < 2 {
		// A second symbol makes the code complete.
		only := 0
		if len(heap) == 1 {
			only = heap[0].index()
		}
		other := only + 1
		if only >= 2 {
			other = 0
		}
		lengths[only], lengths[other] = 1, 1
		return
	}
	for i := len(heap)/2 - 1; i >= 0; i-- {
		siftDown(heap, i)
	}

	var parents [2 * literalSymbols]uint16
	taken := make([]uint16, 0, 2*literalSymbols) // the nodes but the root, lightest first
	for next := len(counts); len(heap) > 1; next++ {
		a := heap[0]
		heap[0] = heap[len(heap)-1]
		heap = heap[:len(heap)-1]
		siftDown(heap, 0)
		b := heap[0]
		heap[0] = newHeapNode(a.weight()+b.weight(), max(a.height(), b.height())+1, next)
		siftDown(heap, 0)
		parents[a.index()], parents[b.index()] = uint16(next), uint16(next)
		taken = append(taken, uint16(a.index()), uint16(b.index()))
	}

	var depths [2 * literalSymbols]uint8
	var leaves [maxCodeBits + 1]int // by length
	tooDeep := 0
	for _, node := range slices.Backward(taken) {
		depths[node] = depths[parents[node]] + 1
		if int(depths[node]) > limit {
			tooDeep++
		}
		if int(node) < len(counts) {
			lengths[node] = depths[node]
			leaves[min(int(depths[node]), limit)]++
		}
	}
	if tooDeep == 0 {
		return
	}
	for ; tooDeep > 0; tooDeep -= 2 {
		n := limit - 1
		for leaves[n] == 0 {
			n--
		}
		leaves[n]--
		leaves[n+1] += 2
		leaves[limit]--
	}
	n := limit
	for _, node := range taken {
		if int(node) < len(counts) {
			for leaves[n] == 0 {
				n--
			}
			leaves[n]--
			lengths[node] = uint8(n)
		}
	}
}

// buildByMerging is package-merge. A package goes before a leaf of the same weight, as in Go.
func buildByMerging(lengths []uint8, counts []uint32, limit int) {
	leaves := make([]uint64, 0, literalSymbols) // count<<16 | symbol
	for s, count := range counts {
		if count > 0 {
			leaves = append(leaves, uint64(count)<<16|uint64(s))
		}
	}
	if len(leaves) == 0 {
		leaves = append(leaves, 0)
	}
	if len(leaves) == 1 {
		lengths[uint16(leaves[0])] = 1
		return
	}
	slices.Sort(leaves)

	levels := min(limit, len(leaves)-1)
	var isLeaf [maxCodeBits][2 * literalSymbols]bool
	below := make([]uint64, 0, 2*literalSymbols)
	list := make([]uint64, 0, 2*literalSymbols)
	for level := range levels {
		list = list[:0]
		for rest, pairs := leaves, below; len(rest) > 0 || len(pairs) > 1; {
			if len(pairs) > 1 && (len(rest) == 0 || pairs[0]+pairs[1] <= rest[0]>>16) {
				list = append(list, pairs[0]+pairs[1])
				pairs = pairs[2:]
			} else {
				isLeaf[level][len(list)] = true
				list = append(list, rest[0]>>16)
				rest = rest[1:]
			}
		}
		below, list = list, below
	}

	take := 2*len(leaves) - 2
	for level := levels - 1; level >= 0; level-- {
		taken := 0
		for _, leaf := range isLeaf[level][:take] {
			if leaf {
				lengths[uint16(leaves[taken])]++
				taken++
			}
		}
		take = 2 * (take - taken)
	}
}
