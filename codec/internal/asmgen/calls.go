package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func callsKernels() {
	markSites()
	rewrite()
	markSitesAVX512()
	rewriteAVX512()
}

func markSites() {
	function("markSitesAVX2")
	call, direction, load, lea := y.splatByte(opCall), y.splatByte(opStore^opLoad), y.splatByte(opLoad), y.splatByte(opLEA)
	modRMMask, modRMRIP := y.splatByte(modRMMask), y.splatByte(modRMRIP)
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
	function("rewriteScalar")
	block, free, position, sign := param("block"), param32("free"), param32("position"), param32("sign")
	sites, end := slice("sites", 4)
	Label("site")
	site := load32(at(sites, 0))
	place := indexed(block, site, 1).Offset(1)
	old, after := load32(place), address(at(site, siteSize))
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
	MOVL(changed, place)
	advance(sites, 4, end, "site")
	Store(free, ReturnIndex(0))
	RET()
}

func markSitesAVX512() {
	function("markSitesAVX512")
	call, direction, load, lea := z.splatByte(opCall), z.splatByte(opStore^opLoad), z.splatByte(opLoad), z.splatByte(opLEA)
	modRMMask, modRMRIP := z.splatByte(modRMMask), z.splatByte(modRMRIP)
	equal := func(a, b VecVirtual) OpmaskVirtual {
		k := K()
		VPCMPEQB(a, b, k)
		return k
	}
	src := param("src")
	masks, end := slice("masks", 8)
	Label("step")
	before, here, marked := z.load(at(src, 0)), z.load(at(src, 1)), K()
	KORQ(equal(load, z.op(VPORD, direction, before)), equal(lea, before), marked)
	VPCMPEQB(modRMRIP, z.op(VPANDD, modRMMask, here), marked, marked)
	KORQ(equal(call, here), marked, marked)
	KMOVQ(marked, at(masks, 0))
	ADDQ(U8(wideStep), src)
	advance(masks, 8, end, "step")
	VZEROUPPER()
	RET()
}

// rewriteAVX512 packs the addresses of each step into 32-bit lanes, and spreads
// them out again when changed. Covered has a bit for each byte of a step that
// lies within the last address of the step before.
func rewriteAVX512() {
	function("rewriteAVX512")
	const addressBytes = 0b11110
	src, covered, inStep := param("src"), param("covered"), clone(U64(1<<wideStep-1))
	masks, end := slice("masks", 8)
	places, stride, sign := z.load(ascending(0)), z.splat(wideStep), z.op(VPBROADCASTD, param32("sign"))
	origin := z.op(VPSUBD, z.splat(-1), z.op(VPBROADCASTD, param32("position")))
	next, nothing, flipped := z.load(at(src, 0)), z.splat(0), z.splat(0)

	Label("step")
	Comment("Loading after the store, which overlaps, would have to wait for it.")
	here := z.op(VMOVDQA64, next)
	z.move(at(src, wideStep), next)
	sites, fields := GP64(), GP64()
	ANDNQ(at(masks, 0), covered, sites)
	ANDQ(inStep, sites)
	Label("spread")
	IMUL3Q(U8(addressBytes), sites, fields)
	TESTQ(fields, sites)
	JNZ(LabelRef("nested"))
	MOVQ(fields, covered)
	SHRQ(U8(wideStep), covered)

	chosen, near := K(), K()
	KMOVQ(fields, chosen)
	old, ends := z.op(VMOVDQA64, here), z.op(VMOVDQA64, places)
	VPCOMPRESSB(here, chosen, old)
	VPCOMPRESSB(places, chosen, ends)
	moved := z.op(VPADDD, old, z.op(VPMULLD, sign, z.op(VPADDD, origin, z.op(VPSRLD, U8(24), ends))))
	VPCMPEQD(old, z.op(VPSRAD, U8(7), z.op(VPSLLD, U8(7), old)), near)
	VPSRAD(U8(7), z.op(VPSLLD, U8(7), moved), near, old)
	result := z.op(VMOVDQA64, here)
	VPEXPANDB(old, chosen, result)
	Comment("The last lane of one step is the first of the next, so its changes carry over.")
	z.move(z.op(VPXORD, result, z.op(VALIGND, U8(15), flipped, nothing)), at(src, 0))
	VPXORD(here, result, flipped)
	PREFETCHT0(at(src, 8<<10))
	VPADDD(stride, origin, origin)
	ADDQ(U8(wideStep), src)
	advance(masks, 8, end, "step")
	Store(covered, ReturnIndex(0))
	VZEROUPPER()
	RET()

	Label("nested")
	Comment("Drop the first site that lies within an address. The product is right up to there.")
	ANDQ(sites, fields)
	BLSIQ(fields, fields)
	XORQ(fields, sites)
	JMP(LabelRef("spread"))
}
