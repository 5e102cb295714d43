package parity

import (
	"cmp"
	"context"
	"slices"

	"github.com/klauspost/reedsolomon"
)

// At most two shards of each row cover a window, so an equation in more unknowns
// than this is of no use.
const maxUnknowns = 2 * maxRows

// system is the equations for one column's lost sectors.
//
// It is solved by Gaussian elimination, first on the factors alone. That picks the
// shards that are needed, and only for those is the archive read. Equations are
// taken in the order of their windows' ends, so reducing one by an earlier one never
// widens it, and the work is linear in the length of the archive.
type system struct {
	unknowns  []int64     // the lost sectors, ascending
	equations []*equation // those that were picked, in order
	pivots    []*equation // for each unknown, the equation that starts with it, or nil
}

type equation struct {
	shard
	first      int    // the index of the unknown that factors starts with
	factors    []byte // the first is not 0, once it is reduced
	reductions []reduction
	value      []byte // the shard, less the sectors that are known
}

// equationMemory is about the most that one takes: its value, and a reduction for each unknown.
const equationMemory = sectorSize + maxUnknowns*16 + 256

// reduction is a multiple of an earlier equation that was added to a later one.
type reduction struct {
	by     *equation
	factor byte
}

// offer adds a shard's equation, if it is independent of the earlier ones.
func (s *system) offer(sh shard) {
	firstSector, limitSector := sh.sectors()
	first, _ := slices.BinarySearch(s.unknowns, firstSector)
	limit, _ := slices.BinarySearch(s.unknowns, limitSector)
	if limit-first > maxUnknowns {
		return
	}
	e := &equation{shard: sh, first: first, factors: make([]byte, limit-first)}
	for i, sector := range s.unknowns[first:limit] {
		e.factors[i] = factor(sh.row, sector)
	}
	for ; len(e.factors) > 0; e.first, e.factors = e.first+1, e.factors[1:] {
		if e.factors[0] == 0 {
			continue
		}
		pivot := s.pivots[e.first]
		if pivot == nil {
			s.pivots[e.first] = e
			s.equations = append(s.equations, e)
			return
		}
		r := reduction{pivot, divide(e.factors[0], pivot.factors[0])}
		addMultiple(e.factors, pivot.factors, r.factor)
		e.reductions = append(e.reductions, r)
	}
}

func divide(a, b byte) byte {
	var quotient [1]byte
	addMultiple(quotient[:], []byte{a}, reedsolomon.Inv(b))
	return quotient[0]
}

// finish works out the unknowns from the equations' values, the last one first.
func (s *system) finish(image *Image) {
	for _, e := range s.equations {
		for _, r := range e.reductions {
			addMultiple(e.value, r.by.value, r.factor)
		}
	}
	for i, e := range slices.Backward(s.pivots) {
		if e == nil {
			continue
		}
		for j, factor := range e.factors[1:] {
			if known := image.solved[s.unknowns[i+1+j]]; known != nil {
				addMultiple(e.value, known, factor)
			}
		}
		// If it needed a sector that is still lost, or an unchecked one was bad, the sum fails.
		field.GalMulSlice(reedsolomon.Inv(e.factors[0]), e.value, e.value)
		if sector := &image.sectors[s.unknowns[i]]; sum(e.value) == sector.sum {
			sector.state = solved
			image.solved[s.unknowns[i]] = e.value
		}
	}
}

// solve works out as many of the image's lost sectors as the shards allow.
func solve(ctx context.Context, image *Image, s *set) error {
	systems := make([]system, 1<<s.columnBits)
	for i, sector := range image.sectors {
		if sector.state == lost {
			system := &systems[column(int64(i), s.columnBits)]
			system.unknowns = append(system.unknowns, int64(i))
			system.pivots = append(system.pivots, nil)
		}
	}

	// A row's windows never overlap. Enforcing that bounds the work for crafted ones.
	slices.SortStableFunc(s.shards, func(a, b shard) int { return cmp.Compare(a.end, b.end) })
	rowEnds := make([][maxRows]int64, len(systems))
	for _, sh := range s.shards {
		if rowEnd := &rowEnds[sh.column][sh.row]; sh.start >= *rowEnd {
			*rowEnd = sh.end
			systems[sh.column].offer(sh)
		}
	}

	var equations []*equation
	for _, system := range systems {
		equations = append(equations, system.equations...)
	}
	if err := evaluate(ctx, image, equations, s.columnBits); err != nil {
		return err
	}
	for _, system := range systems {
		system.finish(image)
	}
	return nil
}

// evaluate gives the equations their values, in one pass over the archive.
func evaluate(ctx context.Context, image *Image, equations []*equation, columnBits int) error {
	var end int64
	for _, e := range equations {
		e.value = make([]byte, sectorSize)
		image.input.read(e.value, e.position)
		end = max(end, e.end)
	}
	slices.SortFunc(equations, func(a, b *equation) int { return cmp.Compare(a.start, b.start) })
	covering := make([][]*equation, 1<<columnBits) // by column: those whose windows have the sector
	in := readAhead{input: image.input}
	for i, sector := range image.sectors[:sectorsIn(end)] {
		offset := int64(i) * sectorSize
		for ; len(equations) > 0 && equations[0].start == offset; equations = equations[1:] {
			covering[equations[0].column] = append(covering[equations[0].column], equations[0])
		}
		c := column(int64(i), columnBits)
		covering[c] = slices.DeleteFunc(covering[c], func(e *equation) bool { return e.end <= offset })
		if sector.state == lost || len(covering[c]) == 0 {
			continue
		}
		if err := context.Cause(ctx); err != nil {
			return err
		}
		data := in.get(offset+sector.shift, int(min(sectorSize, image.end-offset)))
		for _, e := range covering[c] {
			addMultiple(e.value, data, factor(e.row, int64(i)))
		}
	}
	return nil
}
