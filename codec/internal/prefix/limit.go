package prefix

import "math"

// codeSpace is what a complete code fills. A code of length l takes codeSpace>>l.
const codeSpace = 1 << MaxLength

// A code from shorten is kept if it is within one part in tolerance of the
// unlimited code. Otherwise packageMerge, many times slower, finds the best.
const tolerance = 200

// shorten makes a complete code of at most MaxLength bits out of a deeper one.
// Cutting the long codes overdraws the code space. The debt is paid by making
// other codes longer, the cheapest space first, and any change is then spent on
// the codes that gain most.
func (perLength *shape) shorten(sorted []uint64, longest int) {
	for length := MaxLength + 1; length <= longest; length++ {
		perLength[MaxLength] += perLength[length]
	}
	// The leaves of length l are sorted[longer[l]:longer[l-1]].
	var longer [MaxLength + 1]int
	debt := -codeSpace
	for length := MaxLength; length > 0; length-- {
		longer[length-1] = longer[length] + int(perLength[length])
		debt += int(perLength[length]) * (codeSpace >> length)
	}
	for debt > 0 {
		best, bestCost, bestPaid := 0, uint64(math.MaxUint64/codeSpace), uint64(1)
		for length := MaxLength - 1; length > 0; length-- {
			if longer[length] == longer[length-1] {
				continue
			}
			cost, paid := sorted[longer[length]]>>8, uint64(min(codeSpace/2>>length, debt))
			if cost*bestPaid < bestCost*paid {
				best, bestCost, bestPaid = length, cost, paid
			}
		}
		longer[best]++
		debt -= codeSpace / 2 >> best
	}
	for debt < 0 {
		best, bestGain := 0, uint64(0)
		for length := MaxLength; length > 1 && codeSpace>>length <= -debt; length-- {
			if longer[length] == longer[length-1] {
				continue
			}
			if gain := sorted[longer[length-1]-1] >> 8 << length; gain > bestGain {
				best, bestGain = length, gain
			}
		}
		longer[best-1]--
		debt += codeSpace >> best
	}
	for length := MaxLength; length > 0; length-- {
		perLength[length] = int16(longer[length-1] - longer[length])
	}
}

// packageMerge finds the best code of at most MaxLength bits. Each length has a
// list of the leaves and of pairs from the next longer one's list, by weight. The
// lightest 2n-2 items of length 1, unpacked, hold each leaf once for each bit.
func (perLength *shape) packageMerge(sorted []uint64) {
	const sentinel = 1 << 62
	var leaves, pairs [257]uint64
	var items [512]uint64
	var leavesBefore [MaxLength + 1][512]uint16 // among the first i items
	for i, leaf := range sorted {
		leaves[i] = leaf >> 8
	}
	leaves[len(sorted)] = sentinel
	paired := 0
	for length := MaxLength; length > 0; length-- {
		pairs[paired] = sentinel
		leaf := 0
		for i := range len(sorted) + paired {
			items[i] = min(leaves[leaf], pairs[i-leaf])
			leaf += int((leaves[leaf] - pairs[i-leaf] - 1) >> 63)
			leavesBefore[length][i+1] = uint16(leaf)
		}
		paired = (len(sorted) + paired) / 2
		for i := range paired {
			pairs[i] = items[2*i] + items[2*i+1]
		}
	}
	for length, taken := 1, 2*len(sorted)-2; length <= MaxLength; length++ {
		atLeast := int(leavesBefore[length][taken])
		perLength[length-1] -= int16(atLeast)
		perLength[length] = int16(atLeast)
		taken = 2 * (taken - atLeast)
	}
}
