package main

// The fields of seq.batch.
const (
	batchRuns     field = "batch_runs"
	batchLengths  field = "batch_lengths"
	batchSources  field = "batch_sources"
	batchHistory  field = "batch_history"
	stagedRuns    field = "batch_stagedRuns"
	stagedLengths field = "batch_stagedLengths"
	stagedPlaces  field = "batch_stagedPlaces"
	batchIdle     field = "batch_idle"
)

func seqKernels() {
	classifyAVX2()
	classifyAVX512()
	pack()
	copyAndExpandAVX2()
	expandAVX512()
	copyAVX2()
}
