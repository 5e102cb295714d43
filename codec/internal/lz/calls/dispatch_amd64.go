//go:build !purego

package calls

import (
	"math/bits"

	"github.com/huffar/huffar/codec/internal/cpu"
)

func markSites(bitmap []uint64, src []byte) {
	if cpu.Active() < cpu.AVX2 || len(bitmap) == 0 {
		markSitesPortable(bitmap, src)
		return
	}
	markSitesAVX2(bitmap, &src[0])
}

func rewrite(block []byte, sites []uint32, free, position, sign uint32) uint32 {
	if cpu.Active() < cpu.AVX2 || len(sites) == 0 {
		return rewritePortable(block, sites, free, position, sign)
	}
	return rewriteScalar(&block[0], sites, free, position, sign)
}

// wideStep is how many sites a vector holds together with their addresses.
const wideStep = 64 - (siteSize - 1)

// runWide filters all but the end of block without listing its sites, if the
// processor can. It returns the next site to judge, and the next free byte.
func (f *x86Filter) runWide(block []byte, position, sign uint32) (first int, free uint32) {
	if cpu.Active() < cpu.AVX512 {
		return 1, 0
	}
	const lookahead = 64 // rewriteAVX512 loads one vector ahead
	var covered uint64
	for first = 1; first+wideStep+lookahead <= len(block); {
		masks := f.bitmap[:min(len(f.bitmap), (len(block)-first-lookahead)/wideStep)]
		markSitesAVX512(masks, &block[first-1])
		covered = rewriteAVX512(&block[first], masks, covered, position+uint32(first), sign)
		first += len(masks) * wideStep
	}
	return first, uint32(first + bits.Len64(covered))
}

func runARM64Wide([]byte, uint32, uint32) (done int) { return 0 }
