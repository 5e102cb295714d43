package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The fields of sampled.table.
const (
	tableEntries    field = "table_entries"
	tableMultiplier field = "table_multiplier"
	tableShift      field = "table_shift"
)

// answers are the arrays in which a probe leaves what the short and the long table held.
var answers = [...]field{sources, totals}

// swapsAtOnce is how many keys one turn of a loop enters.
const swapsAtOnce = 8

type prober struct {
	tables     []string // their parameters
	w, n, text GPVirtual
}

// probe leaves the swaps to scalar code, which is quicker than a gather and a
// scatter. They have a loop of their own: a store whose place hung on what a swap
// found would hold up the loads after it.
func probe(f family, name string, tables ...string) {
	function("probe" + name + f.name)
	p := prober{tables, param("w"), param("n"), param("text")}
	if f.masked() {
		p.hashWide()
		p.swapHashed()
	} else {
		p.hashAndSwap()
	}
	p.sift(f)
	VZEROUPPER()
	RET()
}

// prefetchText asks for the next chunk while this one is being worked on.
func (p prober) prefetchText(i Register) {
	PREFETCHT1(indexed(p.text, load32(positions.element(p.w, i)), 1).Offset(chunkSize))
}

// hashAndSwap leaves each table's sources in its answers.
func (p prober) hashAndSwap() {
	var entries, shifts []GPVirtual
	for _, name := range p.tables {
		t := param(name)
		entries, shifts = append(entries, clone(tableEntries.at(t))), append(shifts, clone(tableShift.at(t)))
	}
	short, long := AllocLocal(8), clone(tableMultiplier.at(param("long")))
	MOVQ(clone(tableMultiplier.at(param("short"))), short)
	i := zero()
	loop("swap")
	p.prefetchText(i)
	for j := range swapsAtOnce {
		entry := load32(positions.element(p.w, i).Offset(4 * j))
		hash := clone(indexed(p.text, entry, 1))
		slot := clone(hash)
		IMULQ(short, slot)
		IMULQ(long, hash)
		ADDL(hash.As32(), entry.As32())
		for k := range p.tables {
			SHRXQ(shifts[k], []GPVirtual{slot, hash}[k], slot)
			source := load32(indexed(entries[k], slot, 4))
			MOVL(entry.As32(), indexed(entries[k], slot, 4))
			SUBL(hash.As32(), source.As32())
			MOVL(source.As32(), answers[k].element(p.w, i).Offset(4*j))
		}
	}
	advance(i, swapsAtOnce, inPlace("n"), "swap")
}

// hashWide leaves the new entries in spare, and each table's slots in its answers.
func (p prober) hashWide() {
	var multipliers, shifts []VecVirtual
	for _, name := range []string{"short", "long"} {
		t := param(name)
		multipliers = append(multipliers, z.op(VPBROADCASTQ, tableMultiplier.at(t)))
		shifts = append(shifts, z.op(VPSUBD, z.every(32), z.op(VPBROADCASTD, tableShift.at(t))))
	}
	steps := z.load(z.byteTable(func(i int) int { return i % 8 }))
	lows, highs := z.load(z.lanesOf(func(i int) int { return 2 * i })), z.load(z.lanesOf(func(i int) int { return 2*i + 1 }))
	var lowBytes [2]VecVirtual
	for half := range lowBytes {
		lowBytes[half] = z.load(z.byteTable(func(i int) int { return 32*half + i/8*4 }))
	}

	i := zero()
	loop("hash")
	group := z.load(positions.element(p.w, i))
	var keys [2]VecVirtual
	for half, label := range []string{"first_keys", "second_keys"} {
		Comment("Eight keys mostly lie within one vector of the text.")
		listed := positions.element(p.w, i).Offset(32 * half)
		first, span := load32(listed), load32(listed.Offset(4*7))
		SUBL(first.As32(), span.As32())
		places := z.op(VPSUBB, z.op(VPBROADCASTB, listed), z.op(VPADDB, steps, z.op(VPERMB, group, lowBytes[half])))
		keys[half] = z.op(VPERMB, indexed(p.text, first, 1), places)
		CMPL(span.As32(), U8(64-8))
		JBE(LabelRef(label))
		all := K()
		KXNORB(all, all, all)
		VPGATHERDQ(indexed(p.text, y.load(listed), 1), all, keys[half])
		Label(label)
	}
	for k, multiplier := range multipliers {
		front, back := z.op(VPMULLQ, multiplier, keys[0]), z.op(VPMULLQ, multiplier, keys[1])
		if k < len(p.tables) {
			z.move(z.op(VPSRLVD, shifts[k], z.pick(highs, front, back)), answers[k].element(p.w, i))
		}
		if k == 1 {
			z.move(z.op(VPADDD, group, z.pick(lows, front, back)), spare.element(p.w, i))
		}
	}
	advance(i, z.lanes(), p.n, "hash")
}

// swapHashed replaces each slot in the answers with the entry that it held.
func (p prober) swapHashed() {
	var entries []GPVirtual
	for _, name := range p.tables {
		entries = append(entries, clone(tableEntries.at(param(name))))
	}
	i := zero()
	loop("swap")
	p.prefetchText(i)
	for j := range swapsAtOnce {
		entry := load32(spare.element(p.w, i).Offset(4 * j))
		for k := range p.tables {
			answer := answers[k].element(p.w, i).Offset(4 * j)
			slot := indexed(entries[k], load32(answer), 4)
			old := load32(slot)
			MOVL(entry.As32(), slot)
			MOVL(old.As32(), answer)
		}
	}
	advance(i, swapsAtOnce, p.n, "swap")
}

// sift keeps the hits. A position that pads the list found itself, which is no hit.
func (p prober) sift(f family) {
	tooEarly, previous := f.splat(reach-1), f.zero()
	i, hits, n := zero(), zero(), param("n")
	var places GPVirtual
	if !f.masked() {
		places = setBits()
	}

	loop("sift")
	position := f.load(positions.element(p.w, i))
	var found []VecVirtual
	for k := range p.tables {
		found = append(found, f.load(answers[k].element(p.w, i)))
	}
	source := found[0]
	if f.masked() {
		hash := f.op(VPSUBD, position, f.load(spare.element(p.w, i)))
		for _, old := range found {
			VPSUBD(hash, old, old)
		}
		if len(found) == 2 {
			VMOVDQA32(found[1], below(found[1], position), source)
		}
	} else if len(found) == 2 {
		VBLENDVPS(f.andNot(f.op(VPSUBD, position, found[1]), found[1]), found[1], source, source)
	}
	offset := f.op(VPSUBD, source, position)
	before := f.previousLanes(offset, previous)
	f.move(offset, previous)
	var kept selection
	if f.masked() {
		k := below(source, position)
		VPCMPGTD(tooEarly, source, k, k)
		VPCMPUD(isOther, before, offset, k, k)
		kept = selectMasked(k)
	} else {
		inside := f.and(f.op(VPCMPGTD, source, position), f.op(VPCMPGTD, tooEarly, source))
		kept = selectSigns(f.andNot(inside, f.op(VPCMPEQD, before, offset)), places)
	}
	f.move(kept.compress(position), positions.element(p.w, hits))
	f.move(kept.compress(source), sources.element(p.w, hits))
	ADDQ(kept.count, hits)
	advance(i, f.lanes(), n, "sift")
	Store(hits, ReturnIndex(0))
}
