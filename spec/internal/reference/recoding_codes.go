package reference

import (
	"cmp"
	"slices"
)

// A codeNode is a node under "By heap", or an item of a list under "By merging".
type codeNode struct {
	isLeaf         bool
	symbol         int
	weight, height int
	parent         *codeNode
}

func (n *codeNode) notAbove(other *codeNode) bool {
	return n.weight < other.weight || n.weight == other.weight && n.height <= other.height
}

func (n *codeNode) depth() int {
	if n.parent == nil {
		return 0
	}
	return 1 + n.parent.depth()
}

// leavesOf returns a leaf for each symbol with a count above 0, in order.
func leavesOf(counts []int) (leaves []*codeNode) {
	for symbol, count := range counts {
		if count > 0 {
			leaves = append(leaves, &codeNode{isLeaf: true, symbol: symbol, weight: count})
		}
	}
	return leaves
}

// onlySymbol takes no more than one leaf, and returns its symbol or 0.
func onlySymbol(leaves []*codeNode) int {
	if len(leaves) == 0 {
		return 0
	}
	return leaves[0].symbol
}

func lengthsByHeap(counts []int, limit int) []int {
	lengths, heap := make([]int, len(counts)), leavesOf(counts)
	if len(heap) < 2 {
		s := onlySymbol(heap)
		lengths[s] = 1
		if s < 2 {
			lengths[s+1] = 1
		} else {
			lengths[0] = 1
		}
		return lengths
	}

	for i := len(heap)/2 - 1; i >= 0; i-- {
		sift(heap, i)
	}
	var taken []*codeNode
	for len(heap) > 1 {
		a := heap[0]
		heap[0] = heap[len(heap)-1]
		heap = heap[:len(heap)-1]
		sift(heap, 0)
		b := heap[0]
		taken = append(taken, a, b)
		heap[0] = &codeNode{weight: a.weight + b.weight, height: 1 + max(a.height, b.height)}
		a.parent, b.parent = heap[0], heap[0]
		sift(heap, 0)
	}

	leaves, tooDeep := make([]int, limit+1), 0
	for _, n := range taken {
		if n.depth() > limit {
			tooDeep++
		}
		if n.isLeaf {
			lengths[n.symbol] = n.depth()
			leaves[min(n.depth(), limit)]++
		}
	}
	if tooDeep == 0 {
		return lengths
	}
	greatestInUse := func(leaves []int) int { return len(withoutLastZeros(leaves)) - 1 }
	for range tooDeep / 2 {
		k := greatestInUse(leaves[:limit])
		leaves[k]--
		leaves[k+1] += 2
		leaves[limit]--
	}
	for _, n := range taken {
		if n.isLeaf {
			k := greatestInUse(leaves)
			lengths[n.symbol] = k
			leaves[k]--
		}
	}
	return lengths
}

func sift(heap []*codeNode, i int) {
	for 2*i+1 < len(heap) {
		j := 2*i + 1
		if j+1 < len(heap) && heap[j+1].notAbove(heap[j]) {
			j++
		}
		if heap[i].notAbove(heap[j]) {
			return
		}
		heap[i], heap[j] = heap[j], heap[i]
		i = j
	}
}

func lengthsByMerging(counts []int, limit int) []int {
	lengths, leaves := make([]int, len(counts)), leavesOf(counts)
	if len(leaves) < 2 {
		lengths[onlySymbol(leaves)] = 1
		return lengths
	}

	// The sorts are stable, so leaves of equal weight stay in the order of their symbols, and packages stay before them.
	byWeight := func(a, b *codeNode) int { return cmp.Compare(a.weight, b.weight) }
	slices.SortStableFunc(leaves, byWeight)
	lists := [][]*codeNode{leaves}
	for len(lists) < min(limit, len(leaves)-1) {
		var list []*codeNode
		for rest := lists[len(lists)-1]; len(rest) >= 2; rest = rest[2:] {
			list = append(list, &codeNode{weight: rest[0].weight + rest[1].weight})
		}
		list = append(list, leaves...)
		slices.SortStableFunc(list, byWeight)
		lists = append(lists, list)
	}

	take := 2*len(leaves) - 2
	for _, list := range slices.Backward(lists) {
		packages := 0
		for _, item := range list[:take] {
			if item.isLeaf {
				lengths[item.symbol]++
			} else {
				packages++
			}
		}
		take = 2 * packages
	}
	return lengths
}
