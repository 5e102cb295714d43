package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func markSites() {
	function("markSitesAVX2", "func(bitmap []uint64, src *byte)")
	y := avx2
	bytes := func(b uint32) VecVirtual { return y.splat(b * 0x01010101) }
	call, direction, load, lea := bytes(0xE8), bytes(0x02), bytes(0x8B), bytes(0x8D)
	modRMMask, modRMRIP := bytes(0xC7), bytes(0x05)
	src := param("src")
	bitmap, end := slice("bitmap", 8)
	Label("word")
	MOVQ(joinHalves(func(displacement int) VecVirtual {
		before, here := y.load(at(src, displacement)), y.load(at(src, displacement+1))
		opcode, relative, sites := YMM(), YMM(), YMM()
		VPOR(direction, before, opcode)
		VPOR(y.op(VPCMPEQB, load, opcode), y.op(VPCMPEQB, lea, before), opcode)
		VPAND(modRMMask, here, relative)
		VPAND(y.op(VPCMPEQB, modRMRIP, relative), opcode, sites)
		VPOR(y.op(VPCMPEQB, call, here), sites, sites)
		return sites
	}), at(bitmap, 0))
	ADDQ(U8(64), src)
	advance(bitmap, 8, end, "word")
	VZEROUPPER()
	RET()
}

// rewrite stores every address back, changed or not, to spare a branch.
func rewrite() {
	function("rewriteScalar", "func(block *byte, sites []uint32, free, position, sign uint32) uint32")
	block, free, position, sign := param("block"), param32("free"), param32("position"), param32("sign")
	sites, end := slice("sites", 4)
	Label("site")
	site := load32(at(sites, 0))
	field := indexed(block, site, 1).Offset(1)
	old, after := load32(field), address(at(site, 5))
	changed := GP32()
	MOVL(position, changed)
	ADDL(after.As32(), changed)
	IMULL(sign, changed)
	ADDL(old.As32(), changed)
	SHLL(U8(7), changed)
	SARL(U8(7), changed)
	biased := address(at(old, 1<<24))
	CMPL(biased.As32(), U32(1<<25))
	CMOVLCC(old.As32(), changed)
	CMPL(site.As32(), free)
	CMOVLCS(old.As32(), changed)
	CMOVLCC(after.As32(), free)
	MOVL(changed, field)
	advance(sites, 4, end, "site")
	Store(free, ReturnIndex(0))
	RET()
}
