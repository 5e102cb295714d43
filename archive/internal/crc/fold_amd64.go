//go:build !purego

package crc

import (
	"golang.org/x/sys/cpu"

	"github.com/huffar/huffar/codec"
)

var canFold = codec.Kernels() == "avx512" && cpu.X86.HasPCLMULQDQ && cpu.X86.HasAVX512VPCLMULQDQ

// fold is crc32.ChecksumIEEE for whole lanes of data, and at least one round.
//
//go:noescape
func fold(data []byte) uint32
