package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// copier carries out the sequences of a seq.copyJob. For most it copies a vector of
// literals and so many vectors of match. It overshoots by less than 128 bytes, which
// is seq.Slack. Vectors of 64 bytes, with masks or without, are slower.
//
// With no vectors it copies nothing.
type copier struct {
	vectors int

	batch, window, dst, literals GPVirtual
	next                         GPVirtual // batch, moved on by an element for each sequence done

	detours []func() // the rare cases, to be placed after the kernel's return
}

func jobField(name string) GPVirtual { return Load(Param("job").Field(name), GP64()).(GPVirtual) }

// eachCopier generates body for each of the numbers of vectors, and picks the job's.
func eachCopier(choices []int, body func(*copier)) {
	for i, vectors := range choices {
		other := fmt.Sprint("not", vectors)
		if i < len(choices)-1 {
			CMPQ(jobField("vectors"), U8(vectors))
			JNE(LabelRef(other))
		}
		c := &copier{vectors: vectors, batch: param("b")}
		if vectors > 0 {
			c.window, c.literals, c.next = jobField("window"), jobField("literals"), clone(c.batch)
			c.dst = address(indexed(c.window, jobField("pos"), 1))
		}
		body(c)
		VZEROUPPER()
		RET()
		for _, detour := range c.detours {
			detour()
		}
		if i < len(choices)-1 {
			Label(other)
		}
	}
}

func copyAVX2() {
	function("copyAVX2")
	eachCopier([]int{1, 2}, func(c *copier) { c.sequencesUpTo(jobField("n")) })
}

// label returns a name that the kernel's other copiers do not use.
func (c *copier) label(name string) string { return fmt.Sprint(name, c.vectors) }

// sequencesUpTo copies the first n sequences, which may be none.
func (c *copier) sequencesUpTo(n Register) {
	const unrolled = 4
	end := address(indexed(c.batch, n, 4))
	for _, step := range []int{unrolled, 1} {
		more, test := c.label(fmt.Sprint("copy", step, "_")), c.label(fmt.Sprint("test", step, "_"))
		JMP(LabelRef(test))
		loop(more)
		c.sequences(step)
		Label(test)
		CMPQ(address(at(c.next, 4*step)), end)
		JBE(LabelRef(more))
	}
}

// sequences copies the next n sequences.
func (c *copier) sequences(n int) {
	if c.vectors == 0 {
		return
	}
	for i := range n {
		c.sequence(func(array field) GPVirtual { return load32(array.at(c.next).Offset(4 * i)) })
	}
	for line := range n / 2 { // more than enough, at some twenty bytes to a sequence
		PREFETCHT0(at(c.dst, 1024+64*line))
	}
	ADDQ(U8(4*n), c.next)
}

// carrier is the register that all copies go through. Left to choose, avo might take
// one that only AVX-512 can name.
var carrier = Y0

func transfer(from, to Mem) {
	y.move(from, carrier)
	y.move(carrier, to)
}

func (c *copier) sequence(read func(field) GPVirtual) {
	suffix := c.label(fmt.Sprint(len(c.detours), "_"))
	longRun, match, overlap := "long_run"+suffix, "match"+suffix, "overlap"+suffix
	apart, longMatch, matched := "apart"+suffix, "long_match"+suffix, "matched"+suffix

	Comment("Copy a sequence")
	run, length, source := read(batchRuns), read(batchLengths), read(batchSources)
	transfer(at(c.literals, 0), at(c.dst, 0))
	CMPQ(run, U8(y.bytes))
	JA(LabelRef(longRun))
	Label(match)
	ADDQ(run, c.literals)
	ADDQ(run, c.dst)
	ADDQ(c.window, source)
	transfer(at(source, 0), at(c.dst, 0))
	if c.vectors == 2 {
		// A short match's second vector stays in the scratch, which costs less than a
		// branch, or than a store to the window.
		from := address(batchIdle.at(c.batch).Offset(-y.bytes))
		to := address(batchIdle.at(c.batch))
		CMPQ(length, U8(y.bytes))
		CMOVQHI(source, from)
		CMOVQHI(c.dst, to)
		transfer(at(from, y.bytes), at(to, y.bytes))
	}
	CMPQ(address(indexed(source, length, 1)), c.dst)
	JA(LabelRef(overlap))
	Label(apart)
	CMPQ(length, U8(c.vectors*y.bytes))
	JA(LabelRef(longMatch))
	Label(matched)
	ADDQ(length, c.dst)

	c.detours = append(c.detours, func() {
		Label(longRun)
		c.rest(longRun, y.bytes, c.literals, run)
		JMP(LabelRef(match))
		Label(longMatch)
		c.rest(longMatch, c.vectors*y.bytes, source, length)
		JMP(LabelRef(matched))
		Label(overlap)
		period := clone(c.dst)
		SUBQ(source, period)
		CMPQ(period, U8(y.bytes))
		JAE(LabelRef(apart))
		c.repeat(overlap, source, period, length)
		JMP(LabelRef(matched))
	})
}

// rest finishes a copy of size bytes, of which some are done.
func (c *copier) rest(label string, done int, from, size Register) {
	const stride = 128 // most long copies end after one, so the loop is well predicted
	n := clone(U32(done))
	Label(label + "_more")
	for i := 0; i < stride; i += y.bytes {
		transfer(indexed(from, n, 1).Offset(i), indexed(c.dst, n, 1).Offset(i))
	}
	advance(n, stride, size, label+"_more")
}

// repeat writes a match whose period is less than a vector. One vector of the pattern
// is stored again and again, a whole number of periods apart. It spoils source and period.
func (c *copier) repeat(label string, source, period, length GPVirtual) {
	y.move(at(source, 0), carrier)
	CMPQ(period, U8(shuffleBytes))
	JA(LabelRef(label + "_ready"))
	shuffles, strides := patternTables()
	IMUL3Q(U8(y.bytes), period, source)
	VINSERTI128(U8(1), carrier.AsX(), carrier, carrier)
	VPSHUFB(indexed(address(shuffles), source, 1).Offset(-y.bytes), carrier, carrier)
	MOVL(indexed(address(strides), period, 4).Offset(-4), period.As32())
	Label(label + "_ready")
	done := zero()
	Label(label + "_more")
	y.move(carrier, indexed(c.dst, done, 1))
	ADDQ(period, done)
	CMPQ(done, length)
	JB(LabelRef(label + "_more"))
}

// shuffleBytes is how far VPSHUFB reaches.
const shuffleBytes = 16

// patternTables returns, for each period from 1 to shuffleBytes, the shuffle that
// repeats it across a vector, and its largest multiple that fits in one.
func patternTables() (shuffles, strides Mem) {
	places, multiples := make([]int, shuffleBytes*y.bytes/4), make([]int, shuffleBytes)
	for row := range shuffleBytes {
		period := row + 1
		for i := range y.bytes {
			places[(row*y.bytes+i)/4] |= (i % period) << (i % 4 * 8)
		}
		multiples[row] = y.bytes - y.bytes%period
	}
	return dwords(places...), dwords(multiples...)
}
