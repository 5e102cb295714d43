// Package cpu chooses, at run time, which family of kernels the coders use.
// Every family gives the same bytes.
//
// The environment variable HUFFAR_KERNEL (portable, scalar or avx512) caps the
// choice. Any other value is ignored.
package cpu

import "os"

// Kernel names a family of inner loops. Each may use all that the ones before
// it use, so callers compare with >=.
type Kernel uint8

const (
	Portable Kernel = iota // plain Go
	Scalar                 // amd64 assembly at the x86-64-v3 level: AVX2, BMI1, BMI2, LZCNT, MOVBE
	AVX512                 // also AVX-512 F, BW, CD, DQ, VL, VBMI, VBMI2, BITALG, VPOPCNTDQ and GFNI
)

var names = [...]string{Portable: "portable", Scalar: "scalar", AVX512: "avx512"}

func (k Kernel) String() string { return names[k] }

var active = capped(best(), os.Getenv("HUFFAR_KERNEL"))

func capped(k Kernel, limit string) Kernel {
	for i, name := range names {
		if name == limit {
			return min(k, Kernel(i))
		}
	}
	return k
}

// Active returns the family in use.
func Active() Kernel { return active }

// Available lists the families that this build can run on this processor,
// Portable first, whatever HUFFAR_KERNEL says.
func Available() []Kernel {
	return []Kernel{Portable, Scalar, AVX512}[:best()+1]
}

// Use switches to k, which must be available, and returns the way back. It is
// for tests, and must not run while anything is being coded.
func Use(k Kernel) (restore func()) {
	if k > best() {
		panic("cpu: the " + k.String() + " kernels cannot run here")
	}
	previous := active
	active = k
	return func() { active = previous }
}
