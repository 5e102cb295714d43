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

// probe writes the loop over one hash table or two.
func probe(two bool) {
	const common = "hits *uint32, positions []uint32, window *byte, short *uint32, shortMultiplier uint64, shortShift uint"
	names := []string{"short"}
	if two {
		names = append(names, "long")
		function("probeTwo", "func("+common+", long *uint32, longMultiplier uint64, longShift uint) int")
	} else {
		function("probeOne", "func("+common+") int")
	}
	positions, last := slice("positions", 4)
	end := AllocLocal(8)
	MOVQ(last, end)
	hits, window, previous := param("hits"), param("window"), zero()
	var entries, shifts []GPVirtual
	for _, name := range names {
		entries, shifts = append(entries, param(name)), append(shifts, param(name+"Shift"))
	}

	Label("position")
	position := load32(at(positions, 0))
	scaled := GP64()
	RORXL(U8(24), position.As32(), scaled.As32())
	ANDL(I32(-256), scaled.As32())
	var offset GPVirtual
	for i, name := range names {
		hash := clone(indexed(window, position, 1))
		IMULQ(inPlace(name+"Multiplier"), hash)
		SHRXQ(shifts[i], hash, hash)
		entry := address(indexed(scaled, hash, 1))
		SHRL(U8(8), hash.As32())
		old := load32(indexed(entries[i], hash, 4))
		MOVL(entry.As32(), indexed(entries[i], hash, 4))
		SUBL(old.As32(), entry.As32())
		if i == 0 {
			offset = entry
			continue
		}
		TESTB(entry.As8(), entry.As8())
		CMOVLEQ(entry.As32(), offset.As32())
	}
	RORL(U8(8), offset.As32())
	MOVL(position.As32(), at(hits, 0))
	MOVL(offset.As32(), at(hits, 4))
	reach := address(at(offset, -1))
	CMPL(offset.As32(), previous.As32())
	MOVL(offset.As32(), previous.As32())
	CMOVLEQ(position.As32(), reach.As32())
	next := address(at(hits, 8))
	CMPL(reach.As32(), position.As32())
	CMOVQCS(next, hits)
	advance(positions, 4, end, "position")

	SUBQ(inPlace("hits"), hits)
	SHRQ(U8(3), hits)
	Store(hits, ReturnIndex(0))
	RET()
}
