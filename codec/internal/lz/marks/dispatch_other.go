//go:build !(amd64 || arm64) || purego

package marks

func list(dst []uint32, bitmap []uint64, first uint32) int { return listPortable(dst, bitmap, first) }
