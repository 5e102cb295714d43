package seq

import "math/bits"

// classifyPortable fills in the symbols and the extra bits of n sequences from first
// on. Each step has a loop of its own, short enough to stay in registers.
func (e *Encoder) classifyPortable(l *List, first, n int, lowBits uint) {
	symbols, t := e.Offsets[first:first+n], codeTables()
	findRepeats(symbols, l.Offsets[first:][:History+n])
	e.batch.classifyOffsets(symbols, l.Offsets[History+first:], &t.ranges[min(lowBits, 1)])
	e.batch.classifyTokens(e.Tokens[first:first+n], l.Runs[first:], l.Lengths[first:], &t.tokens)
}

// findRepeats sets the age of each offset after the first History: how many others lie
// between it and its last use, or History if that is longer ago. To search the history
// would mispredict a branch for most repeats, so a hash table says where to look.
//
//go:noinline
func findRepeats(ages []uint8, offsets []uint32) {
	const slotBits = 9
	var latest [1 << slotBits]uint16 // the index of the last offset that had the slot, or else 0
	slot := func(offset uint32) uint32 { return offset * 0x9E3779B1 >> (32 - slotBits) }
	for i, offset := range offsets[:History] {
		latest[slot(offset)] = uint16(i)
	}
	for i, offset := range offsets[History:][:len(ages)] {
		last := &latest[slot(offset)]
		age := History - 1 + i - int(*last)
		differing := offsets[*last] ^ offset
		*last = uint16(History + i)
		for differing&uint32((age-History)>>31) != 0 { // another offset in the history has the slot
			age++
			differing = offsets[max(i+History-1-age, 0)] ^ offset
		}
		ages[i] = uint8(min(age, History))
	}
}

// classifyOffsets turns ages into symbols, and notes the offsets' extra bits.
//
//go:noinline
func (x *extras) classifyOffsets(symbols []uint8, offsets []uint32, t *offsetRangeTable) {
	_, offsets = x.widths[:len(symbols)], offsets[:len(symbols)]
	low, lowBits := t.low, t.lowBits&31
	for i, age := range symbols {
		raised, fresh := offsets[i]+low, -uint32(age/History)
		r := &t.byTopBit[(bits.Len32(raised|1)-1)&31]
		symbols[i] = age + uint8((r.symbol-History+raised&low)&fresh)
		x.values[i], x.widths[i] = uint64(raised>>lowBits&r.mask&fresh), uint8(r.width&fresh)
	}
}

// classifyTokens fills in the tokens, and puts their extra bits below the offsets'.
//
//go:noinline
func (x *extras) classifyTokens(tokens []uint8, runs, lengths []uint32, t *tokenCodeTable) {
	_, runs, lengths = x.widths[:len(tokens)], runs[:len(tokens)], lengths[:len(tokens)]
	for i, run := range runs {
		token := uint8(RunClass(run)*LengthClasses + LengthClass(lengths[i]))
		tokens[i] = token
		x.values[i] = x.values[i]<<(t.width[token]&63) | uint64(lengths[i]-t.length[token])<<(t.runWidth[token]&63) | uint64(run-t.run[token])
		x.widths[i] += uint8(t.width[token])
	}
}
