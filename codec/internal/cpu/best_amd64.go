//go:build !purego

package cpu

import "golang.org/x/sys/cpu"

// feature is an extension of the instruction set that a family's kernels use.
type feature struct {
	name    string // as in the generated assembly's "Requires" lines
	family  Kernel // the first that uses it
	present *bool
}

// features leaves out what every amd64 processor has.
var features = [...]feature{
	{"AVX", AVX2, &cpu.X86.HasAVX},
	{"AVX2", AVX2, &cpu.X86.HasAVX2},
	{"BMI", AVX2, &cpu.X86.HasBMI1},
	{"BMI2", AVX2, &cpu.X86.HasBMI2},
	{"MOVBE", AVX2, &cpu.X86.HasMOVBE},
	{"POPCNT", AVX2, &cpu.X86.HasPOPCNT},
	{"AVX512F", AVX512, &cpu.X86.HasAVX512F},
	{"AVX512BW", AVX512, &cpu.X86.HasAVX512BW},
	{"AVX512CD", AVX512, &cpu.X86.HasAVX512CD},
	{"AVX512DQ", AVX512, &cpu.X86.HasAVX512DQ},
	{"AVX512VL", AVX512, &cpu.X86.HasAVX512VL},
	{"AVX512VBMI", AVX512, &cpu.X86.HasAVX512VBMI},
	{"AVX512VBMI2", AVX512, &cpu.X86.HasAVX512VBMI2},
	{"AVX512VPOPCNTDQ", AVX512, &cpu.X86.HasAVX512VPOPCNTDQ},
}

func best() Kernel {
	k := AVX512
	for _, f := range &features {
		if !*f.present {
			k = min(k, f.family-1)
		}
	}
	return k
}
