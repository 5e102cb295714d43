package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func prefixKernels() {
	gather(y)
	gather(z)
	readTokensScalar()
}

// ranksAtOnce is how many vectors of leaves are compared with each other leaf together.
const ranksAtOnce = 4

func gather(f family) {
	Implement("gather" + f.name) // its frame is too large to go without a check of the stack
	leaves, ranks := AllocLocal(4*(256+16)), AllocLocal(4*256)
	size := f.listLeaves(leaves)
	Store(size, ReturnIndex(0))
	TESTQ(size, size)
	JZ(LabelRef("done"))
	f.rankLeaves(ranks, leaves, size)

	sorted := pointer("sorted")
	Label("scatter")
	MOVQ(load32(leaves.Offset(-4).Idx(size, 4)), sorted.Idx(load32(ranks.Offset(-4).Idx(size, 4)), 8))
	DECQ(size)
	JNZ(LabelRef("scatter"))
	Label("done")
	VZEROUPPER()
	RET()
}

// listLeaves stores the symbols that occur and their leaves, as doublewords. No more
// symbols come before a vector's than its first, so the stores stay in bounds.
func (f family) listLeaves(leaves Mem) (size GPVirtual) {
	symbols, counts, size, index := pointer("symbols"), pointer("counts"), zero(), f.ramp(0)
	var places GPVirtual
	if !f.masked() {
		places = setBits()
	}
	for first := 0; first < 256; first += f.lanes() {
		count := f.load(counts.Offset(4 * first))
		var occurs selection
		if f.masked() {
			k, these := K(), x.load(ascending(first&^63).Offset(first%64))
			VPTESTMD(count, count, k)
			occurs = selectMasked(k)
			VPCOMPRESSB(these, k, these)
			x.move(these, symbols.Idx(size, 1))
		} else {
			occurs = selectSigns(f.op(VPCMPGTD, f.every(0), count), places)
			these := clone(U64(uint64(first) * 0x0101010101010101))
			ADDQ(occurs.places, these)
			MOVQ(these, symbols.Idx(size, 1))
		}
		indexes := f.op(VPADDD, index, f.broadcast(size))
		f.move(f.op(VPADDD, indexes, occurs.compress(f.op(VPSLLD, U8(8), count))), leaves.Idx(size, 4))
		ADDQ(occurs.count, size)
	}
	return size
}

// rankLeaves counts, for each leaf, the leaves that are lighter. That is n*n
// comparisons, but many at a time and with no branch on the data.
func (f family) rankLeaves(ranks, leaves Mem, size Register) {
	first := zero()
	Label("leaves")
	var these, lighter [ranksAtOnce]VecVirtual
	for i := range these {
		these[i], lighter[i] = f.load(leaves.Offset(f.bytes*i).Idx(first, 4)), f.zero()
	}
	other := clone(size)
	loop("others")
	weight := f.op(VPBROADCASTD, leaves.Offset(-4).Idx(other, 4))
	for i := range these {
		if f.masked() {
			VPADDD(f.op(VPSRLD, U8(31), f.op(VPSUBD, these[i], weight)), lighter[i], lighter[i])
		} else {
			VPSUBD(f.op(VPCMPGTD, weight, these[i]), lighter[i], lighter[i])
		}
	}
	DECQ(other)
	JNZ(LabelRef("others"))
	for i := range these {
		f.move(lighter[i], ranks.Offset(f.bytes*i).Idx(first, 4))
	}
	advance(first, ranksAtOnce*f.lanes(), size, "leaves")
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
