package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// mark writes the sampling loop around compare, which returns for the 64 bytes
// at src those that pass the rule, and those that equal the next.
func mark(f family, compare func(src Register, neighbours [3]Mem, lacking VecVirtual) (taken, same GPVirtual)) {
	function("mark" + f.name)
	src := param("src")
	bitmap, end := slice("bitmap", 8)
	var neighbours [3]Mem
	for i := range neighbours {
		neighbours[i] = indexed(src, clone(pointer("neighbours").Offset(8*i)), 1)
	}
	lacking := f.op(VPBROADCASTB, inPlace("lacking"))

	loop("word")
	taken, same := compare(src, neighbours, lacking)
	for _, distance := range []U8{1, 2} {
		further := clone(same)
		SHRQ(distance, further)
		ANDQ(further, same)
	}
	inside := clone(same)
	SHLQ(U8(2), inside)
	ANDNQ(same, inside, same)
	ORQ(same, taken)
	MOVQ(taken, at(bitmap, 0))
	ADDQ(U8(64), src)
	advance(bitmap, 8, end, "word")
	VZEROUPPER()
	RET()
}

// leastOf returns the bytewise minimum of v and the neighbours.
func (f family) leastOf(v VecVirtual, neighbours [3]Mem, displacement int) VecVirtual {
	for _, neighbour := range neighbours {
		v = f.op(VPMINUB, neighbour.Offset(displacement), v)
	}
	return v
}

func markAVX2() {
	mark(y, func(src Register, neighbours [3]Mem, lacking VecVirtual) (taken, same GPVirtual) {
		same = joinHalves(func(d int) VecVirtual { return y.op(VPCMPEQB, at(src, d+1), y.load(at(src, d))) })
		taken = joinHalves(func(d int) VecVirtual {
			// A byte passes if neither the minimum nor the mask takes anything from it.
			here := y.load(at(src, d))
			least := y.leastOf(y.op(VPMINUB, at(src, d+1), here), neighbours, d)
			VPANDN(least, lacking, least)
			return y.op(VPCMPEQB, least, here)
		})
		ANDNQ(taken, same, taken)
		return taken, same
	})
}

func markAVX512() {
	mark(z, func(src Register, neighbours [3]Mem, lacking VecVirtual) (taken, same GPVirtual) {
		here, next := z.load(at(src, 0)), z.load(at(src, 1))
		least := z.op(VPANDND, z.leastOf(z.op(VPMINUB, next, here), neighbours, 0), lacking)
		equalsHere := func(v VecVirtual) GPVirtual {
			k, r := K(), GP64()
			VPCMPEQB(v, here, k)
			KMOVQ(k, r)
			return r
		}
		taken, same = equalsHere(least), equalsHere(next)
		ANDNQ(taken, same, taken)
		return taken, same
	})
}
