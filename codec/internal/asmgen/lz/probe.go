package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func probes() {
	for _, two := range []bool{false, true} {
		probeScalar(two)
		probeAVX512(two)
	}
}

// beginProbe starts a function for one hash table or two, and returns their names.
func beginProbe(suffix string, two bool) []string {
	const common = "work *uint32, n int, text *byte, short *uint32, shortMultiplier uint64, shortShift uint"
	if two {
		function("probeTwo"+suffix, "func("+common+", long *uint32, longMultiplier uint64, longShift uint) int")
		return []string{"short", "long"}
	}
	function("probeOne"+suffix, "func("+common+") int")
	return []string{"short"}
}

func probeScalar(two bool) {
	names := beginProbe("Scalar", two)
	in, end := param("work"), AllocLocal(8)
	MOVQ(address(indexed(in, param("n"), 4)), end)
	out, text, previous := clone(in), param("text"), zero()
	var entries, shifts []GPVirtual
	for _, name := range names {
		entries, shifts = append(entries, param(name)), append(shifts, param(name+"Shift"))
	}

	Label("position")
	position := load32(at(in, positions))
	scaled := clone(position)
	SHLL(U8(8), scaled.As32())
	var offset GPVirtual
	for i, name := range names {
		hash := clone(indexed(text, position, 1))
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
	MOVL(position.As32(), at(out, positions))
	greatest := address(at(position, -reach))
	SUBL(offset.As32(), position.As32())
	MOVL(position.As32(), at(out, sources))
	CMPL(offset.As32(), previous.As32())
	MOVL(offset.As32(), previous.As32())
	LEAL(at(offset, -1), offset.As32())
	CMOVLEQ(greatest.As32(), offset.As32())
	CMPL(offset.As32(), greatest.As32())
	CMOVQCS(address(at(out, 4)), out)
	advance(in, 4, end, "position")

	SUBQ(inPlace("work"), out)
	SHRQ(U8(2), out)
	Store(out, ReturnIndex(0))
	RET()
}

// differences are the arrays in which probeAVX512 leaves each table's answers.
var differences = [...]int{sources, totals}

// probeAVX512 hashes eight keys at a time, and leaves only the swaps to scalar
// code, which is quicker than a gather and a scatter.
func probeAVX512(two bool) {
	names := beginProbe("AVX512", two)
	z := avx512
	work, n, text, i := param("work"), param("n"), param("text"), zero()
	type table struct {
		entries           GPVirtual
		multiplier, shift VecVirtual
		slots, fresh      Mem // of the group in hand, eight bytes apart
	}
	var tables []table
	scratch := address(AllocLocal(128*len(names) + 64).Offset(63))
	ANDQ(I8(-64), scratch)
	for k, name := range names {
		tables = append(tables, table{
			param(name), z.op(VPBROADCASTQ, inPlace(name+"Multiplier")), z.op(VPBROADCASTQ, inPlace(name+"Shift")),
			at(scratch, 128*k), at(scratch, 128*k+64),
		})
	}
	lowBytes := z.op(VBROADCASTI32X4, dwords(0, 0, 0x08080808, 0x08080808))
	steps := z.op(VPBROADCASTQ, dwords(0x03020100, 0x07060504))
	keys, group := ZMM(), ZMM()

	// A group is hashed a round before its swaps, so that its slots are known in time.
	fetch := func(label string, ahead int) {
		listed := indexed(work, i, 4).Offset(positions + 4*ahead)
		VPMOVZXDQ(listed, group)
		first, span := load32(listed), load32(listed.Offset(4*7))
		PREFETCHT1(indexed(text, first, 1).Offset(chunkSize))
		SUBL(first.As32(), span.As32())
		places := z.op(VPADDB, steps, z.op(VPSHUFB, lowBytes, group))
		VPERMB(indexed(text, first, 1), z.op(VPSUBB, z.op(VPBROADCASTB, listed), places), keys)
		CMPL(span.As32(), U8(64-8))
		JBE(LabelRef(label))
		all := K()
		KXNORB(all, all, all)
		VPGATHERQQ(indexed(text, group, 1), all, keys)
		Label(label)
	}
	hash := func() {
		scaled := z.op(VPSLLQ, U8(8), group)
		for _, t := range tables {
			h := z.op(VPSRLVQ, t.shift, z.op(VPMULLQ, t.multiplier, keys))
			z.move(z.op(VPSRLQ, U8(8), h), t.slots)
			z.move(z.op(VPADDD, scaled, h), t.fresh)
		}
	}

	fetch("first_keys", 0)
	hash()
	Label("group")
	fetch("keys", 8)
	for j := range 8 {
		for k, t := range tables {
			slot, entry := indexed(t.entries, load32(t.slots.Offset(8*j)), 4), load32(t.fresh.Offset(8*j))
			old := load32(slot)
			MOVL(entry.As32(), slot)
			SUBL(old.As32(), entry.As32())
			MOVL(entry.As32(), indexed(work, i, 4).Offset(differences[k]+4*j))
		}
	}
	hash()
	advance(i, 8, n, "group")
	siftHits(work, n, two)
}

// siftHits ends probeAVX512.
func siftHits(work, n GPVirtual, two bool) {
	z := avx512
	element := func(array int, i Register) Mem { return indexed(work, i, 4).Offset(array) }
	ones, lowByte, margin, sixteen := z.splat(^uint32(0)), z.splat(0xFF), z.splat(reach), z.splat(16)
	indexes, count, previous := ramp(0), z.op(VPBROADCASTD, n.As32()), z.splat(0)
	i, hits := zero(), zero()

	Label("sift")
	position, difference := z.load(element(positions, i)), z.load(element(differences[0], i))
	if two {
		long, found := z.load(element(differences[1], i)), K()
		VPTESTNMD(lowByte, long, found)
		VMOVDQA32(long, found, difference)
	}
	offset := z.op(VPRORD, U8(8), difference)
	keep := below(indexes, count)
	VPCMPUD(U8(1), z.op(VPSUBD, margin, position), z.op(VPADDD, ones, offset), keep, keep)
	VPCMPUD(U8(4), z.op(VALIGND, U8(15), previous, offset), offset, keep, keep)
	VMOVDQA32(offset, previous)
	z.move(compress(position, keep), element(positions, hits))
	z.move(compress(z.op(VPSUBD, offset, position), keep), element(sources, hits))
	ADDQ(population(keep), hits)
	VPADDD(sixteen, indexes, indexes)
	advance(i, 16, n, "sift")

	Store(hits, ReturnIndex(0))
	VZEROUPPER()
	RET()
}
