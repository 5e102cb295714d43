// Package prefix builds canonical Huffman codes over bytes and stores them.
package prefix

import (
	"cmp"
	"slices"
)

// MaxLength is the longest code in a stream, in bits.
const MaxLength = 11

// Optimal returns the lengths of an optimal code of at most limit bits.
func Optimal(counts *[256]uint64, limit int) (lengths [256]uint8) {
	var buf [256]uint8
	order := buf[:0]
	for s, c := range counts {
		if c > 0 {
			order = append(order, uint8(s))
		}
	}
	slices.SortStableFunc(order, func(a, b uint8) int { return cmp.Compare(counts[a], counts[b]) })
	n := len(order)
	if n < 2 {
		return lengths
	}
	var isLeaf [64][512]bool
	var below, here [512]uint64
	packages := 0
	for level := range limit {
		size := 0
		for i, p := 0, 0; i < n || p < packages; size++ {
			if p == packages || i < n && counts[order[i]] <= below[2*p]+below[2*p+1] {
				here[size], isLeaf[level][size] = counts[order[i]], true
				i++
			} else {
				here[size] = below[2*p] + below[2*p+1]
				p++
			}
		}
		below, packages = here, size/2
	}
	for level, take := limit-1, 2*n-2; level >= 0; level-- {
		leaves := 0
		for _, leaf := range isLeaf[level][:take] {
			if leaf {
				lengths[order[leaves]]++
				leaves++
			}
		}
		take = 2 * (take - leaves)
	}
	return lengths
}

// Codes returns the canonical codes of the given lengths.
func Codes(lengths *[256]uint8) (codes [256]uint16) {
	next := uint16(0)
	for length := uint8(1); length <= MaxLength; length++ {
		for s, l := range lengths {
			if l == length {
				codes[s] = next
				next++
			}
		}
		next <<= 1
	}
	return codes
}
