//go:build !purego

package cpu

import "golang.org/x/sys/cpu"

func best() Kernel {
	x := &cpu.X86
	// LZCNT and MOVBE are not reported, but no processor has BMI2 without them.
	if !x.HasAVX2 || !x.HasBMI1 || !x.HasBMI2 || !x.HasPOPCNT {
		return Portable
	}
	if x.HasAVX512F && x.HasAVX512BW && x.HasAVX512CD && x.HasAVX512DQ && x.HasAVX512VL &&
		x.HasAVX512VBMI && x.HasAVX512VBMI2 && x.HasAVX512BITALG && x.HasAVX512VPOPCNTDQ && x.HasAVX512GFNI {
		return AVX512
	}
	return Scalar
}
