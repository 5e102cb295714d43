//go:build !purego

package polyhash

import (
	"golang.org/x/sys/cpu"

	"github.com/huffar/huffar/codec"
)

var hasKernel = codec.Kernels() == "avx512" && cpu.X86.HasAVX512VPCLMULQDQ

// absorb takes whole rounds into the state. Its twin is in the test.
//
//go:noescape
func absorb(state *[lanes]element, key *Key, rounds []byte)
