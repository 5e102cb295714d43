package main

// The arrays of sampled.work.
const (
	positions field = "work_positions"
	sources   field = "work_sources"
	starts    field = "work_starts"
	ends      field = "work_ends"
	offsets   field = "work_offsets"
	costs     field = "work_costs"
	totals    field = "work_totals"
	spare     field = "work_spare"
)

func sampledKernels() {
	markAVX2()
	markAVX512()
	for _, f := range []family{y, z} {
		probe(f, "One", "short")
		probe(f, "Two", "short", "long")
		extend(f)
	}
	for _, lookahead := range []int{4, 8, 16} {
		link(lookahead)
	}
	settle()
}
