package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func prefixKernels() {
	gatherAVX512()
	readTokensScalar()
}

func gatherAVX512() {
	Implement("gatherAVX512") // its frame is too large to go without a check of the stack
	leaves, ranks := AllocLocal(4*(256+16)), AllocLocal(4*256)
	size := listLeaves(leaves)
	Store(size, ReturnIndex(0))
	TESTQ(size, size)
	JZ(LabelRef("done"))
	rankLeaves(ranks, leaves, size)

	sorted, leaf, rank := pointer("sorted"), GP64(), GP64()
	Label("scatter")
	MOVL(leaves.Offset(-4).Idx(size, 4), leaf.As32())
	MOVL(ranks.Offset(-4).Idx(size, 4), rank.As32())
	MOVQ(leaf, sorted.Idx(rank, 8))
	DECQ(size)
	JNZ(LabelRef("scatter"))
	Label("done")
	VZEROUPPER()
	RET()
}

// listLeaves stores the symbols that occur and their leaves, as doublewords.
func listLeaves(leaves Mem) (size GPVirtual) {
	symbols, counts := pointer("symbols"), pointer("counts")
	size = GP64()
	t := GP64()
	XORQ(size, size)
	index := z.load(z.byteTable(func(i int) int { return i / 4 * (1 - min(i%4, 1)) }))
	for at := 0; at < 256; at += 16 {
		count, occurs, these := z.load(counts.Offset(4*at)), K(), XMM()
		VPTESTMD(count, count, occurs)
		// At most at symbols come before these, so the stores stay in bounds.
		VMOVDQU64(z.byteTable(func(i int) int { return at&^63 + i }).Offset(at%64), these)
		VPCOMPRESSB(these, occurs, these)
		VMOVDQU64(these, symbols.Idx(size, 1))
		VPSLLD(U8(8), count, count)
		VPCOMPRESSD(count, occurs, count)
		VPADDD(z.op(VPADDD, index, z.op(VPBROADCASTD, size.As32())), count, count)
		VMOVDQU64(count, leaves.Idx(size, 4))
		KMOVW(occurs, t.As32())
		POPCNTL(t.As32(), t.As32())
		ADDQ(t, size)
	}
	return size
}

// rankLeaves counts, for each leaf, the leaves that are lighter. That is n*n
// comparisons, but 64 at a time and with no branch on the data.
func rankLeaves(ranks, leaves Mem, size Register) {
	first, other := GP64(), GP64()
	XORQ(first, first)
	Label("leaves")
	var these, lighter [4]VecVirtual
	for i := range these {
		these[i], lighter[i] = z.load(leaves.Offset(64*i).Idx(first, 4)), z.zero()
	}
	MOVQ(size, other)
	Label("others")
	weight := z.op(VPBROADCASTD, leaves.Offset(-4).Idx(other, 4))
	for i := range these {
		difference := z.op(VPSUBD, these[i], weight)
		VPSRLD(U8(31), difference, difference)
		VPADDD(difference, lighter[i], lighter[i])
	}
	DECQ(other)
	JNZ(LabelRef("others"))
	for i := range these {
		VMOVDQU64(lighter[i], ranks.Offset(64*i).Idx(first, 4))
	}
	ADDQ(U8(64), first)
	CMPQ(first, size)
	JB(LabelRef("leaves"))
}

func readTokensScalar() {
	function("readTokensScalar")
	symbols, lengths, lookup, src := pointer("symbols"), pointer("lengths"), pointer("lookup"), pointer("src")
	sum, longest := param("sum"), Load(Param("longest"), GP32())
	stop, context, window, token, t, u := GP64(), GP64(), GP64(), GP64(), GP64(), GP64()
	MOVQ(U64(tallyStop), stop)
	LEAQ(lookup.Offset(8*atStart<<maxTokenCode), context)
	bit := GP32() // as in sum, but without waiting for a gap's extra bits
	MOVL(U32(longestBits), bit)
	moveSwapped(src, window)
	SHLQ(U8(longestBits), window)

	Label("token")
	SHRQ(U8(64-maxTokenCode), window)
	MOVQ(Mem{Base: context}.Idx(window, 8), token)
	Comment("Reload while the lookup is under way")
	RORXL(U8(3), bit, t.As32())
	MOVBLZX(t.As8(), t.As32())
	moveSwapped(src.Idx(t, 1), u)
	MOVL(bit, t.As32())
	ANDL(U8(7), t.As32())
	ADDL(token.As32(), bit)
	SHLXQ(t, u, u)
	SHLXQ(token, u, window)
	RORXQ(U8(tallyContext-maxTokenCode-3), token, context)
	ANDL(U32((contextCount-1)<<maxTokenCode<<3), context.As32())
	ADDQ(lookup.Base, context)
	Comment("A gap's extra bits end the token")
	MOVL(token.As32(), t.As32())
	NEGL(t.As32())
	SHRXQ(t, u, u)
	RORXL(U8(tallyCovered), token.As32(), t.As32())
	DECL(t.As32())
	ANDL(t.As32(), u.As32())
	MOVBLZX(u.As8(), u.As32())
	SHLL(U8(tallyCovered), u.As32())
	RORXL(U8(tallySize), sum.As32(), t.As32())
	MOVBLZX(t.As8(), t.As32())
	ADDQ(token, sum)
	ADDQ(u, sum)
	RORXL(U8(tallyCovered), sum.As32(), u.As32())
	MOVB(u.As8(), symbols.Idx(t, 1))
	SHRQ(U8(tallyDrop), token)
	MOVL(longest, u.As32())
	SUBL(token.As32(), u.As32())
	MOVB(u.As8(), lengths.Idx(t, 1))
	TESTQ(stop, sum)
	JZ(LabelRef("token"))
	Store(sum, ReturnIndex(0))
	RET()
}
