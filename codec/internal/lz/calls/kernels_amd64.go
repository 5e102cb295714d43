//go:build !purego

package calls

// markSitesAVX2 is markSitesPortable, for a bitmap that is not empty.
//
//go:noescape
func markSitesAVX2(bitmap []uint64, src *byte)

// rewriteScalar is rewritePortable, for one or more sites.
//
//go:noescape
func rewriteScalar(block *byte, sites []uint32, free, position, sign uint32) uint32

// markSitesAVX512 is markSitesPortable, but each mask starts wideStep bytes after the last.
//
//go:noescape
func markSitesAVX512(masks []uint64, src *byte)

// rewriteAVX512 is rewritePortable for the sites in masks. Where that takes and returns
// the next free byte, this has a bit for each byte of a step that is not free.
//
//go:noescape
func rewriteAVX512(src *byte, masks []uint64, covered uint64, position, sign uint32) uint64
