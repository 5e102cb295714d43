package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// mark writes the sampling loop around compare, which returns for the 64 bytes
// at src those that pass the rule, and those that equal the next.
func mark(f family, compare func(src Register, rivals [3]Mem, lacking VecVirtual) (taken, same GPVirtual)) {
	function("mark"+f.name, "func(bitmap []uint64, src *byte, rivals [3]int, lacking byte)")
	src := param("src")
	bitmap, end := slice("bitmap", 8)
	var rivals [3]Mem
	for i := range rivals {
		rivals[i] = indexed(src, Load(Param("rivals").Index(i), GP64()), 1)
	}
	lacking := f.vector()
	VMOVD(param32("lacking"), lacking.AsX())
	VPBROADCASTB(lacking.AsX(), lacking)

	Label("word")
	taken, same := compare(src, rivals, lacking)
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

// leastOf returns the bytewise minimum of v and the rivals.
func (f family) leastOf(v VecVirtual, rivals [3]Mem, displacement int) VecVirtual {
	for _, rival := range rivals {
		v = f.op(VPMINUB, rival.Offset(displacement), v)
	}
	return v
}

func markAVX2() {
	y := avx2
	mark(y, func(src Register, rivals [3]Mem, lacking VecVirtual) (taken, same GPVirtual) {
		same = joinHalves(func(d int) VecVirtual { return y.op(VPCMPEQB, at(src, d+1), y.load(at(src, d))) })
		taken = joinHalves(func(d int) VecVirtual {
			// A byte passes if neither the minimum nor the mask takes anything from it.
			here := y.load(at(src, d))
			least := y.leastOf(y.op(VPMINUB, at(src, d+1), here), rivals, d)
			VPANDN(least, lacking, least)
			return y.op(VPCMPEQB, least, here)
		})
		ANDNQ(taken, same, taken)
		return taken, same
	})
}

func markAVX512() {
	z := avx512
	mark(z, func(src Register, rivals [3]Mem, lacking VecVirtual) (taken, same GPVirtual) {
		here, next := z.load(at(src, 0)), z.load(at(src, 1))
		least := z.op(VPANDND, z.leastOf(z.op(VPMINUB, next, here), rivals, 0), lacking)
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
