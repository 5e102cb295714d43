package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func mark(f family) {
	function("mark" + f.name)
	src := param("src")
	bitmap, end := slice("bitmap", 8)
	var neighbours [3]Mem
	for i := range neighbours {
		neighbours[i] = indexed(src, clone(pointer("neighbours").Offset(8*i)), 1)
	}
	lacking, ranks := f.op(VPBROADCASTB, inPlace("lacking")), f.splatByte(rankBits)
	firstOfGroup := f.op(VPBROADCASTQ, dwords(0xFF, 0))

	// A byte passes if neither the minimum nor the mask takes anything from it.
	compare := func(displacement int) (here, next, least VecVirtual) {
		here, next = f.and(at(src, displacement), ranks), f.and(at(src, displacement+1), ranks)
		least = here
		for _, neighbour := range neighbours {
			least = f.op(VPMINUB, f.and(neighbour.Offset(displacement), ranks), least)
		}
		return here, next, f.andNot(least, lacking)
	}

	loop("word")
	if f.masked() {
		here, next, least := compare(0)
		taken, inRun, runs := K(), K(), K()
		VPCMPEQB(least, here, taken)
		VPCMPGTB(here, next, taken, taken)
		VPCMPEQQ(here, next, inRun)
		first := ZMM()
		VMOVDQA64_Z(firstOfGroup, inRun, first)
		VPMOVB2M(first, runs)
		KORQ(runs, taken, taken)
		KMOVQ(taken, at(bitmap, 0))
	} else {
		for half := range 2 {
			here, next, least := compare(32 * half)
			taken := f.and(f.op(VPCMPEQB, least, here), f.op(VPCMPGTB, here, next))
			runs := f.and(f.op(VPCMPEQQ, here, next), firstOfGroup)
			MOVL(byteSigns(f.or(taken, runs)).As32(), at(bitmap, 4*half))
		}
	}
	ADDQ(U8(64), src)
	advance(bitmap, 8, end, "word")
	VZEROUPPER()
	RET()
}
