package stride

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// MinSize is the fewest bytes that Guess takes.
const MinSize = 4 << 10

// probes is at how many places a block is sampled.
const probes = 512

// differenceProbes is at how many places taps are judged.
const differenceProbes = 8 * probes

// spread returns the i-th of n places from first to end, at no regular step,
// since that might fall in with the data's own.
func spread(i, n, first, end int) int {
	step := (end - first) / n
	return first + i*step + int(uint32(i)*0x9E3779B1>>8)%max(step, 1)
}

// bitsFor is about what a folded difference takes.
func bitsFor(difference uint32) int { return bits.Len32(difference) + int(min(difference, 1)) }

// Guess returns the width and channels that suit a block best, and about how many
// bits it would take with no taps. It reads only a sample. If no layout fits the
// records that it finds, the size is math.MaxInt.
func Guess(src []byte) (best Layout, size int) {
	const longest = 4 * maxChannels
	var misses [longest + 1]int // by the bytes in a record
	for i := range probes {
		near := src[spread(i, probes, 0, len(src)-2*longest):][:2*longest]
		for record := 1; record <= longest; record++ {
			misses[record] += bits.Len8(near[record]-near[0]^uint8(int8(near[record]-near[0])>>7)) +
				bits.Len8(near[record+1]-near[1]^uint8(int8(near[record+1]-near[1])>>7))
		}
	}
	// A multiple of the record does nearly as well as the record.
	least := slices.Min(misses[1:])
	record := 1 + slices.IndexFunc(misses[1:], func(n int) bool { return n <= least+least/16 })

	size = math.MaxInt
	for width := 1; width <= 4; width++ {
		if record%width != 0 || record/width > maxChannels {
			continue
		}
		widest, fewest := Layout{}, math.MaxInt
		for variant := range min(2*width, width*width) {
			l := Layout{Width: width, Channels: record / width, Lead: variant % width, BigEndian: variant >= width}
			if n := l.sampledBits(src); n < fewest {
				widest, fewest = l, n
			}
		}
		// Taps do more for whole numbers than for their parts.
		if fewest-fewest/12 < size {
			best, size = widest, fewest
		}
	}
	return best, size
}

// sampledBits estimates the size of src in a layout without taps, or with a straight
// line through the last two records. Only the line tells a wrong byte order in sound.
func (l *Layout) sampledBits(src []byte) int {
	record, level, sloped := l.Width*l.Channels, 0, 0
	records := (len(src) - l.Lead) / record
	for i := range probes {
		three := src[l.Lead+spread(i, probes, 0, records-2)%(records-2)*record:]
		for at := 0; at < record; at += l.Width {
			a, b, c := l.number(three[at:]), l.number(three[record+at:]), l.number(three[2*record+at:])
			level += bitsFor(l.fold(c - b))
			sloped += bitsFor(l.fold(c - 2*b + a))
		}
	}
	return int(int64(min(level, sloped)) * int64(records) / probes)
}

// longestRow is the most records that a row of an image or a grid may have.
const longestRow = 8192

// AddTaps gives a layout from Guess the taps that predict src best, and returns about
// how many bits src then takes.
func (e *Encoder) AddTaps(l *Layout, src []byte) int {
	e.load(l, src, 0)
	c := l.Channels
	choices := [][]int{{2 * c, 3 * c}, {2 * c, 3 * c, 4 * c, 5 * c, 6 * c, 7 * c, 8 * c, 9 * c}}
	if row := findRow(l, e.numbers); row > 0 {
		choices = append(choices, []int{row, row + c}, []int{row, row + c, row - c, 2 * c, 2 * row, row + 2*c, 2*row + c})
	}
	first := slices.Max(slices.Concat(choices...))
	least := l.sampledDifferences(e.numbers, first)
	for _, distances := range choices {
		trial := *l
		trial.Taps = fitTaps(l, e.numbers, distances)
		// Each tap slows the decoder, so more of them must gain a hundredth.
		if size := trial.sampledDifferences(e.numbers, first); size < least-least/100 {
			*l, least = trial, size
		}
	}
	// Even a number that is predicted exactly takes a bit, unless all around it are.
	sampled := max(min(differenceProbes, len(e.numbers)-first), 1)
	return int(int64(max(least, sampled/2)) * int64(len(e.numbers)) / int64(sampled))
}

func (l *Layout) sampledDifferences(numbers []int32, first int) (size int) {
	n := min(differenceProbes, len(numbers)-first)
	for k := range n {
		i := spread(k, n, first, len(numbers))
		size += bitsFor(l.fold(numbers[i] - l.predict(numbers, i)))
	}
	return size
}

// findRow returns the distance at which the steps from record to record are most
// alike, or 0 if the block is too short for rows.
func findRow(l *Layout, numbers []int32) (row int) {
	const shortest, places = 8, 192
	c := l.Channels
	longest := min(longestRow, len(numbers)/8/c, (1<<distanceBits/c-1)/2)
	if longest <= shortest {
		return 0
	}
	// A few places rule out most distances, and the rest are for the others alone.
	const firstPlaces, finalists = 24, 256
	type trial struct{ distance, misses int32 }
	trials := make([]trial, longest-shortest)
	for i := range trials {
		trials[i].distance = int32((shortest + i) * c)
	}
	byMisses := func(a, b trial) int {
		return cmp.Or(cmp.Compare(a.misses, b.misses), cmp.Compare(a.distance, b.distance))
	}
	for k := range places {
		if k == firstPlaces && len(trials) > finalists {
			slices.SortFunc(trials, byMisses)
			trials = trials[:finalists]
		}
		// The step is prime to places, so that the first ones are spread over the block too.
		i := spread(k*41%places, places, (longest+1)*c, len(numbers))
		step := numbers[i] - numbers[i-c]
		for t := range trials {
			above := i - int(trials[t].distance)
			trials[t].misses += int32(bits.Len32(l.fold(step-numbers[above]+numbers[above-c])) + bits.Len32(l.fold(numbers[i]-numbers[above])))
		}
	}
	return int(slices.MinFunc(trials, byMisses).distance)
}

// fitTaps finds weights by least squares. Each sample counts in inverse proportion
// to its own size, since it is the logarithm of a difference that costs.
//
// Every product is converted to float64 before it is added. That forbids fused
// instructions, which round otherwise, so all processors get the same weights.
func fitTaps(l *Layout, numbers []int32, distances []int) []Tap {
	n := len(distances)
	var equations [1 << tapCountBits][1<<tapCountBits + 1]float64
	first := slices.Max(distances)
	samples := min(16*probes, len(numbers)-first)
	for k := range samples {
		i := spread(k, samples, first, len(numbers))
		last, energy := numbers[i-l.Channels], float64(4*n)
		var terms [len(equations) + 1]float64
		for t, distance := range distances {
			terms[t] = float64((numbers[i-distance] - last) >> l.spare())
			energy += float64(terms[t] * terms[t])
		}
		terms[n] = float64((numbers[i] - last) >> l.spare())
		energy += float64(terms[n] * terms[n] / 16)
		for row := range n {
			scaled := terms[row] / energy
			for column, term := range terms[:n+1] {
				equations[row][column] += float64(scaled * term)
			}
		}
	}
	for pivot := range n {
		equations[pivot][pivot] += 1.0 / 1024 // so that there is one solution, even for constant data
	}
	for pivot := range n {
		for row := range n {
			if row == pivot {
				continue
			}
			factor := equations[row][pivot] / equations[pivot][pivot]
			for column := range n + 1 {
				equations[row][column] -= float64(factor * equations[pivot][column])
			}
		}
	}
	taps := make([]Tap, n)
	for t := range taps {
		weight := math.Round(equations[t][n] / equations[t][t] * (1 << weightShift))
		taps[t] = Tap{distances[t], int32(min(max(weight, math.MinInt16), math.MaxInt16))}
	}
	return taps
}
