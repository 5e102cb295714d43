package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// group is 32 lanes. Refills work on a quadword for each lane; decoding works on
// 16-bit words, so that one instruction serves the whole group.
type group struct {
	taken [4]VecVirtual // each lane's last eight bytes, as they lay in the stream
	room  VecVirtual    // in the low byte of each word: maxQueued minus the bits queued
	bits  []VecVirtual  // each lane's queue, as words, the front first

	codes, lengths [2]VecVirtual // of a round, two to a word
}

// wordOf returns which word holds a lane. In this order, unpacking the symbols
// within 128-bit parts puts them in the order of the output.
func wordOf(lane int) int { return lane%16/4*8 + lane/16*4 + lane%4 }

// roomOf returns the room of the lanes in g.taken[i], in each of their bytes.
func (g *group) roomOf(i int) VecVirtual {
	control := z.byteTable(func(b int) int { return 2 * wordOf(8*i+b/8) })
	return z.op(VPERMB, g.room, z.load(control))
}

func decodeRoundsAVX512() {
	function("decodeRoundsAVX512")
	tables := pointer("tables")
	dst, dstEnd := baseOf("dst"), lenOf("dst")
	ADDQ(dst, dstEnd)
	src, srcEnd := baseOf("src"), lenOf("src")
	ADDQ(src, srcEnd)
	limits, ones := loadLimits(tables, VPBROADCASTW, lastWordAt, 2), z.splatWord(1)
	groups := []*group{{}, {}}
	for _, g := range groups {
		g.taken, g.room = [4]VecVirtual{z.zero(), z.zero(), z.zero(), z.zero()}, z.splatWord(maxQueued)
	}

	refill := func() {
		for _, g := range groups {
			g.refill(src, srcEnd)
		}
	}
	output := func() {
		for i, g := range groups {
			g.output(tables, Mem{Base: dst, Disp: 128*i - roundSymbols})
		}
	}

	refill()
	Label("round")
	for _, g := range groups {
		g.transpose()
	}
	for step := range quad {
		for _, g := range groups {
			g.pop(step, limits, ones)
		}
	}
	ADDQ(U32(roundSymbols), dst)
	CMPQ(dst, dstEnd)
	JAE(LabelRef("last"))
	// The next round waits for the refill, so the output is done in its shadow.
	refill()
	output()
	for line := range 3 { // each load waits for the one before, which hides the pattern
		PREFETCHT0(Mem{Base: src, Disp: 2048 + 64*line})
	}
	JMP(LabelRef("round"))

	Label("last")
	output()
	queues := pointer("queues")
	for i, g := range groups {
		g.storeQueues(queues.Offset(256 * i))
	}
	Label("done")
	SUBQ(baseOf("src"), src)
	Store(src, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// refill gives each lane as many bytes as it has room for. An expanding load
// touches only the bytes that it takes, so src needs no margin.
func (g *group) refill(src, srcEnd Register) {
	Comment("Refill")
	wholeBytes := z.everyByte(56)
	for i, taken := range g.taken {
		room, fresh, from := g.roomOf(i), K(), GP64()
		VPCMPUB(isAtLeast, refillFrom(), room, fresh)
		VPRORVQ(z.op(VPANDD, wholeBytes, room), taken, taken)
		MOVQ(src, from)
		ADDQ(countOf(fresh), src)
		CMPQ(src, srcEnd)
		JA(LabelRef("done"))
		VPEXPANDB(Mem{Base: from}, fresh, taken)
	}
	VPANDD(z.everyByte(7), g.room, g.room)
}

// transpose turns the last seven bytes of each lane into words, and drops the
// 5 to 12 bits of them that are no longer queued.
func (g *group) transpose() {
	Comment("Transpose")
	g.bits = nil
	for half := range 2 {
		control := z.byteTable(func(b int) int {
			lane, word := b/16*4+b%8/2, 2*half+b%16/8
			return 8*lane + min(2+2*word-b%2, 7)
		})
		low, high := z.load(control), z.load(control)
		VPERMI2B(g.taken[1], g.taken[0], low)
		VPERMI2B(g.taken[3], g.taken[2], high)
		g.bits = append(g.bits, z.op(VPUNPCKLQDQ, high, low), z.op(VPUNPCKHQDQ, high, low))
	}
	g.shift(z.op(VPADDB, z.everyByte(56-maxQueued), g.room), quad)
}

// shift drops n bits from the queues, keeping enough words for so many codes.
func (g *group) shift(n VecVirtual, codes int) {
	words := (codes*maxLength + 15) / 16
	for i := range words {
		next := g.bits[min(i+1, len(g.bits)-1)]
		VPSHLDVW(n, next, g.bits[i])
	}
	g.bits = g.bits[:words]
}

// pop takes one code from the front of each queue.
func (g *group) pop(step int, limits codeLimits, ones VecVirtual) {
	Commentf("Symbol %d", step)
	front := g.bits[0]
	length := z.op(VPSRLW, U8(16-shortBits), front)
	VPERMI2B(limits.short[1], limits.short[0], length)
	var past [3]VecVirtual // 1 or 0; arithmetic is quicker here than masks
	for i := range past {
		past[i] = z.op(VPSUBUSW, limits.last[i], front)
		VPMINUW(ones, past[i], past[i])
	}
	VPADDW(z.op(VPADDW, past[2], z.op(VPADDW, past[1], past[0])), length, length)
	code := z.zero()
	VPSHLDVW(length, front, code)
	g.shift(length, quad-1-step)
	VPADDB(length, g.room, g.room)
	if step%2 == 1 {
		code, length = lowBytes(g.codes[step/2], code), lowBytes(g.lengths[step/2], length)
	}
	g.codes[step/2], g.lengths[step/2] = code, length
}

// output stores the symbols of a round.
func (g *group) output(tables, dst Mem) {
	Comment("Output")
	front, back := findSymbols(tables, g.codes[0], g.lengths[0]), findSymbols(tables, g.codes[1], g.lengths[1])
	VMOVDQU64(z.op(VPUNPCKLWD, back, front), dst)
	VMOVDQU64(z.op(VPUNPCKHWD, back, front), dst.Offset(64))
}

// lowBytes interleaves the low bytes of the words of a and b.
func lowBytes(a, b VecVirtual) VecVirtual {
	pairs := z.load(z.byteTable(func(i int) int { return i&^1 + i%2*64 }))
	VPERMI2B(b, a, pairs)
	return pairs
}

// storeQueues writes the queues in the form that the Go code uses.
func (g *group) storeQueues(queues Mem) {
	marker, none := z.splatByte(0x80), z.zero()
	for i, taken := range g.taken {
		queue := z.op(VPSHLDQ, U8(1), marker, z.op(VPSHUFB, z.swapBytes(), taken))
		VPSHLDVQ(z.op(VPADDB, z.splatByte(63-maxQueued), g.roomOf(i)), none, queue)
		VMOVDQU64(queue, queues.Offset(64*i))
	}
}
