//go:build !purego

package calls

import "github.com/huffar/huffar/codec/internal/cpu"

func markSites(bitmap []uint64, src []byte) {
	if cpu.Active() < cpu.Scalar || len(bitmap) == 0 {
		markSitesPortable(bitmap, src)
		return
	}
	markSitesAVX2(bitmap, &src[0])
}

func rewrite(block []byte, sites []uint32, free, position, sign uint32) uint32 {
	if cpu.Active() < cpu.Scalar || len(sites) == 0 {
		return rewritePortable(block, sites, free, position, sign)
	}
	return rewriteScalar(&block[0], sites, free, position, sign)
}
