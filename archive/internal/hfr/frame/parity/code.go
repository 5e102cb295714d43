// Package parity adds an erasure code to an archive's stored bytes, and repairs
// them from it, as spec/parity.md defines. It needs no key, and knows frames only
// by their heads.
//
// A [Writer] computes the parity in one pass. [Repair] finds the parity frames in
// damaged bytes (search.go), finds each sector by its sum (locate.go), solves for
// those that are lost (solve.go), and returns the result as an [Image].
package parity

import (
	"hash/crc32"

	"github.com/klauspost/reedsolomon"

	"github.com/huffar/huffar/format"
)

const (
	sectorSize = 4096

	maxColumnBits = 10
	maxColumns    = 1 << maxColumnBits
	maxRows       = 24
)

// MaxShare is the most parity that an archive can have, in percent.
const MaxShare = 50

// Feature returns the optional features that announce a share, or none for 0.
func Feature(share int) uint32 {
	if share == 0 {
		return 0
	}
	return 1 | uint32(share)<<8
}

// Share returns the parity that the features announce, in percent, or 0.
func Share(f format.Features) int {
	share := int(uint8(f.Optional >> 8))
	if f.Optional&1 == 0 || share > MaxShare {
		return 0
	}
	return share
}

// mix is the output function of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// factor returns what a sector is multiplied by in a row. It is never 0.
func factor(row int, sector int64) byte {
	return byte(1 + mix(1<<63+32*uint64(sector)+uint64(row))%255)
}

// column deals a sector into one of 2^bits columns. Each bit is flipped by a hash
// of those above it, so an aligned run of 2^bits sectors has one in each column,
// and fewer bits give the low bits of the same result.
func column(sector int64, bits int) int {
	c := uint64(sector)
	for b := range bits {
		c ^= mix(16*(uint64(sector)>>(b+1))+uint64(b)) & 1 << b
	}
	return int(c & (1<<bits - 1))
}

// field does the arithmetic of GF(2^8) with vector instructions.
var field reedsolomon.LowLevel

// addMultiple adds factor times src to dst.
func addMultiple(dst, src []byte, factor byte) { field.GalMulSliceXor(factor, src, dst) }

// sum is CRC-32C. The frames have another polynomial, so damage that passes one
// check is still caught by the other.
func sum(b []byte) uint32 { return extendSum(0, b) }

func extendSum(sum uint32, b []byte) uint32 {
	return crc32.Update(sum, crc32.MakeTable(crc32.Castagnoli), b) // made once, and not at start-up
}

// sectorsIn returns how many sectors hold length bytes.
func sectorsIn(length int64) int64 { return (length + sectorSize - 1) / sectorSize }

// sectorAt returns the i-th sector of b.
func sectorAt(b []byte, i int) []byte { return b[i*sectorSize:][:sectorSize] }
