//go:build !(amd64 || arm64) || purego

package calls

func markSites(bitmap []uint64, src []byte) { markSitesPortable(bitmap, src) }

func rewrite(block []byte, sites []uint32, free, position, sign uint32) uint32 {
	return rewritePortable(block, sites, free, position, sign)
}

func (*x86Filter) runWide([]byte, uint32, uint32) (first int, free uint32) { return 1, 0 }

func runARM64Wide([]byte, uint32, uint32) (done int) { return 0 }
