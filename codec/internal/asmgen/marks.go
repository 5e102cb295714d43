package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func marksKernels() {
	listAVX2()
	listAVX512()
}

// listAVX2 looks up each byte of a word and writes eight positions for it, of which
// the next byte overwrites those not wanted. For a word with few marks, as in machine
// code, it is quicker to write that many one by one, wanted or not.
func listAVX2() {
	const few = 6
	function("listAVX2")
	dst, table, first, n := param("dst"), setBits(), param32("first"), zero()
	bitmap, end := slice("bitmap", 8)
	step := y.splat(8)

	loop("word")
	word, count := clone(at(bitmap, 0)), GP64()
	POPCNTQ(word, count)
	CMPQ(count, U8(few))
	JA(LabelRef("many"))
	for i := range few {
		place := GP64()
		TZCNTQ(word, place)
		BLSRQ(word, word)
		ADDL(first, place.As32())
		MOVL(place.As32(), indexed(dst, n, 4).Offset(4*i))
	}
	ADDQ(count, n)
	JMP(LabelRef("next"))

	Label("many")
	base := y.broadcast(first)
	for i := range 8 {
		b := load8(at(bitmap, i))
		VMOVDQU(y.op(VPADDD, base, y.op(VPMOVZXBD, indexed(table, b, 8))), indexed(dst, n, 4))
		VPADDD(step, base, base)
		POPCNTQ(b, b)
		ADDQ(b, n)
	}
	Label("next")
	ADDL(U8(64), first)
	advance(bitmap, 8, end, "word")
	Store(n, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// listAVX512 writes sixteen positions at a time. The first thirty-two of a word
// are nearly always enough.
func listAVX512() {
	function("listAVX512")
	dst, n := param("dst"), zero()
	bitmap, end := slice("bitmap", 8)
	all, step := z.load(ascending(0)), z.splat(64)
	base := z.op(VPBROADCASTD, param32("first"))

	Label("word")
	count, mask := clone(at(bitmap, 0)), K()
	KMOVQ(count, mask)
	POPCNTQ(count, count)
	marked := z.op(VMOVDQA64, all) // merging into a fresh copy avoids a wait for the last round
	VPCOMPRESSB(all, mask, marked)
	for quarter := range 4 {
		if quarter == 2 {
			CMPQ(count, U8(32))
			JBE(LabelRef("next"))
		}
		part := marked.AsX()
		if quarter > 0 {
			part = XMM()
			VEXTRACTI32X4(U8(quarter), marked, part)
		}
		VMOVDQU32(z.op(VPADDD, base, z.op(VPMOVZXBD, part)), indexed(dst, n, 4).Offset(64*quarter))
	}
	Label("next")
	ADDQ(count, n)
	VPADDD(step, base, base)
	advance(bitmap, 8, end, "word")
	Store(n, ReturnIndex(0))
	VZEROUPPER()
	RET()
}
