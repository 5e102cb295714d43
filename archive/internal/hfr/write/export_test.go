package write

// ShrinkSegments lets a test reach the ends of large segments with little data.
func (w *Writer) ShrinkSegments(size int) {
	w.pipeline.segmentSize = size
	w.pipeline.segmentLimit = size
}
