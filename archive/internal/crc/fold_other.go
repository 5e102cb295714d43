//go:build !amd64 || purego

package crc

import "hash/crc32"

const canFold = false

func fold(data []byte) uint32 { return crc32.ChecksumIEEE(data) }
