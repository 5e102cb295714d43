package main

// The fields of seq.batch.
const (
	batchRuns    field = "batch_runs"
	batchLengths field = "batch_lengths"
	batchSources field = "batch_sources"
	batchHistory field = "batch_history"
)

func seqKernels() {
	classifyAVX2()
	classifyAVX512()
	pack()
	expandAVX2()
	expandAVX512()
	copyBatch("copyShortAVX2", 1)
	copyBatch("copyLongAVX2", 2)
}
