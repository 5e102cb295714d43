// Package cpu chooses, at run time, which family of kernels the coders use.
// Every family gives the same bytes.
//
// The environment variable HUFFAR_KERNEL (portable, avx2, avx512 or neon) caps
// the choice; scalar is another name for avx2. Any other value is ignored, and so
// is a family that the processor cannot run.
package cpu

import (
	"os"
	"slices"
)

// Kernel names a family of inner loops. Each may use all that the ones before
// it on its architecture use, so callers compare with >=.
type Kernel uint8

const (
	Portable Kernel = iota // plain Go
	AVX2                   // amd64 assembly, as Haswell and Zen have it
	AVX512                 // also AVX-512, as Ice Lake and Zen 4 have it
	NEON                   // arm64 assembly, with nothing beyond Armv8.0
)

var names = [...]string{Portable: "portable", AVX2: "avx2", AVX512: "avx512", NEON: "neon"}

func (k Kernel) String() string { return names[k] }

var active = capped(best(), os.Getenv("HUFFAR_KERNEL"))

func capped(k Kernel, limit string) Kernel {
	if limit == "scalar" {
		limit = AVX2.String()
	}
	for _, lower := range upTo(k) {
		if lower.String() == limit {
			return lower
		}
	}
	return k
}

// upTo lists the families that run wherever k does, Portable first.
func upTo(k Kernel) []Kernel {
	if k == NEON {
		return []Kernel{Portable, NEON}
	}
	return []Kernel{Portable, AVX2, AVX512}[:k+1]
}

// Active returns the family in use.
func Active() Kernel { return active }

// Available lists the families that this build can run on this processor,
// Portable first, whatever HUFFAR_KERNEL says.
func Available() []Kernel { return upTo(best()) }

// Use switches to k, which must be available, and returns the way back. It is
// for tests, and must not run while anything is being coded.
func Use(k Kernel) (restore func()) {
	if !slices.Contains(Available(), k) {
		panic("cpu: the " + k.String() + " kernels cannot run here")
	}
	previous := active
	active = k
	return func() { active = previous }
}
