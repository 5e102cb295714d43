// Package crc computes the CRC-32 of entries' content, which every job does for every byte.
//
// With AVX-512, hash/crc32 folds the data into one register, and so waits for each
// multiplication. Four registers keep the multiplier busy, and are twice as fast.
package crc

import "hash/crc32"

const (
	laneSize  = 16
	roundSize = 256 // four registers
)

// Sum returns what [crc32.ChecksumIEEE] does.
func Sum(data []byte) uint32 {
	if len(data) < roundSize || !canFold {
		return crc32.ChecksumIEEE(data)
	}
	whole := len(data) &^ (laneSize - 1)
	return crc32.Update(fold(data[:whole]), crc32.IEEETable, data[whole:])
}
