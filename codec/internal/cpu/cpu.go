// Package cpu chooses, at run time, which family of kernels the coders use.
// Every family gives the same bytes.
//
// The environment variable HUFFAR_KERNEL (portable, avx2 or avx512) caps the
// choice; scalar is another name for avx2. Any other value is ignored.
package cpu

import "os"

// Kernel names a family of inner loops. Each may use all that the ones before
// it use, so callers compare with >=.
type Kernel uint8

const (
	Portable Kernel = iota // plain Go
	AVX2                   // amd64 assembly at the x86-64-v3 level
	AVX512                 // also AVX-512, as Ice Lake and Zen 4 have it
)

var names = [...]string{Portable: "portable", AVX2: "avx2", AVX512: "avx512"}

func (k Kernel) String() string { return names[k] }

var active = capped(best(), os.Getenv("HUFFAR_KERNEL"))

func capped(k Kernel, limit string) Kernel {
	if limit == "scalar" {
		limit = AVX2.String()
	}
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
	return []Kernel{Portable, AVX2, AVX512}[:best()+1]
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
