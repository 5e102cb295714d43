//go:build !purego

package calls

import "github.com/huffar/huffar/codec/internal/cpu"

func markSites(bitmap []uint64, src []byte) {
	if cpu.Active() == cpu.Portable || len(bitmap) == 0 {
		markSitesPortable(bitmap, src)
		return
	}
	markSitesNEON(bitmap, &src[0])
}

func rewrite(block []byte, sites []uint32, free, position, sign uint32) uint32 {
	return rewritePortable(block, sites, free, position, sign)
}

func (*x86Filter) runWide([]byte, uint32, uint32) (first int, free uint32) { return 1, 0 }

// runARM64Wide filters the whole vectors of block, and returns how many bytes that is.
func runARM64Wide(block []byte, position, sign uint32) (done int) {
	const vectorSize = 16
	if cpu.Active() == cpu.Portable || len(block) < vectorSize {
		return 0
	}
	done = len(block) &^ (vectorSize - 1)
	runARM64NEON(block[:done], position, sign)
	return done
}

// markSitesNEON is markSitesPortable, for a bitmap of one or more words.
//
//go:noescape
func markSitesNEON(bitmap []uint64, src *byte)

// runARM64NEON is runARM64, for one or more whole vectors.
//
//go:noescape
func runARM64NEON(block []byte, position, sign uint32)
