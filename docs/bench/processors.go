package main

import (
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sys/cpu"
)

// A family is a set of kernels.
type family struct {
	label string
	limit string // for HUFFAR_KERNEL
}

var (
	avx512   = family{"AVX-512", "avx512"}
	avx2     = family{"AVX2", "avx2"}
	neon     = family{"NEON", "neon"}
	portable = family{"Portable Go", "portable"}
)

// families lists those that this processor has, best first.
func families() []family {
	switch x := &cpu.X86; {
	case runtime.GOARCH == "arm64":
		return []family{neon, portable}
	case x.HasAVX512VBMI2:
		return []family{avx512, avx2, portable}
	case x.HasAVX2 && x.HasBMI2:
		return []family{avx2, portable}
	}
	return []family{portable}
}

func (b *bench) processorsPart() error {
	heading("Processors", fmt.Sprintf("The default level with each family of kernels, chosen by `HUFFAR_KERNEL`. In brackets is the ratio to the time of tar + zstd -3, "+
		"which always has the whole processor; `verify` stands beside `zstd -t`. Medians of %d alternating runs.", b.runs))
	columns := []string{"Input", "Command", "tar + zstd -3"}
	tools := []*tool{tarZstd("-3")}
	for _, f := range families() {
		t := b.ours()
		t.env = []string{"HUFFAR_KERNEL=" + f.limit}
		columns, tools = append(columns, f.label), append(tools, t)
	}
	tableHead(2, columns...)
	for _, t := range slices.Concat(b.trees, b.large) {
		if _, err := b.stage(t); err != nil {
			return err
		}
		results, err := b.contest(tools, b.runs, "", pack, verify)
		if err != nil {
			return err
		}
		for _, j := range []job{pack, verify} {
			peer := results[tools[0]].seconds[j]
			cells := []string{t.name, "`" + jobNames[j] + "`", duration(peer)}
			for _, ours := range tools[1:] {
				cells = append(cells, withRatio(results[ours].seconds[j], peer, duration))
			}
			tableRow(cells...)
		}
		if err := b.discard(tools...); err != nil {
			return err
		}
	}
	return nil
}
