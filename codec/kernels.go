package codec

import "github.com/huffar/huffar/codec/internal/cpu"

// Kernels names the family of inner loops in use, such as "portable", "avx2",
// "avx512" or "neon". It is the fastest that this build and processor can run,
// unless the environment variable HUFFAR_KERNEL names a slower one. All give the
// same bytes.
func Kernels() string { return cpu.Active().String() }
