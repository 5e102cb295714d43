package s3

// The limits of an upload in S3.
const (
	minPartSize = 5 << 20
	maxPartSize = 5 << 30
	maxParts    = 10_000
)

const (
	filePartSize   = 8 << 20  // where the input's size shows that this is enough
	streamPartSize = 16 << 20 // where it is unknown, so that more fits into equal parts
	partsAtOnce    = 4
)

// partPlan gives the size of each part. Parts are equal for as long as possible, since some
// stores take no others, and small, since each is held in memory until it is uploaded.
type partPlan struct {
	first        int64
	equalParts   int   // so many have the first size
	doublingStep int   // after them, the size doubles every so many parts
	largest      int64 // it grows no further
}

// equalPlan is for a size that the user has chosen.
func equalPlan(size int64) partPlan { return partPlan{size, maxParts, 1, size} }

// streamPlan is for an archive of unknown size. From streamPartSize, it reaches 5.8 TiB.
func streamPlan(first, memory int64) partPlan {
	return partPlan{first, 2000, 500, max(first, min(1<<30, memory))}
}

// boundedPlan is for an archive of an input of known size. It allows for the largest parity,
// and its last parts grow in case the input does.
func boundedPlan(first, inputSize, memory int64) partPlan {
	const equalParts, largestObject, mebibyte = 9000, 5 << 40, 1 << 20
	bound := min(inputSize, largestObject)
	bound = min(bound+bound*6/10, largestObject)
	largest := max(first, min(maxPartSize, memory))
	size := (bound/equalParts + mebibyte) / mebibyte * mebibyte
	return partPlan{min(max(first, size), largest), equalParts, 100, largest}
}

// size returns that of the part with the given index, from 0.
func (p partPlan) size(index int) int64 {
	if index < p.equalParts {
		return p.first
	}
	doublings := 1 + (index-p.equalParts)/p.doublingStep
	return min(p.first<<doublings, p.largest)
}
