package seq

import (
	"encoding/binary"
	"math/bits"
)

// batchSize is how many sequences go through the passes together, so that they
// stay in the first-level cache.
const batchSize = 512

// Symbols is the coded form of a block's sequences, before Huffman coding.
type Symbols struct {
	Tokens  [capacity]byte
	Offsets [capacity]byte
}

// extras holds the extra bits of a batch.
type extras struct {
	values [batchSize]uint64
	widths [batchSize]uint8
}

// Encoder turns a List into symbols and extra bits.
type Encoder struct {
	Symbols
	batch extras
	extra [(capacity + 1) * maxExtraBytes]byte
}

// Encode fills in the first l.Count symbols and returns the extra bits. Each
// offset symbol takes lowBits of its offset: 0 or AlignedBits.
func (e *Encoder) Encode(l *List, lowBits uint) []byte {
	var w bitWriter
	for first := 0; first < l.Count; first += batchSize {
		n := min(batchSize, l.Count-first)
		e.classify(l, first, n, lowBits)
		w = e.pack(w, n)
	}
	return e.extra[:(w.bits+7)/8]
}

// OffsetSymbol returns the symbol for an offset that is not in the history,
// and the width of its extra bits.
func OffsetSymbol(offset uint32, lowBits uint) (symbol, width uint) {
	lowBits &= 31
	low := uint32(1)<<lowBits - 1
	v := offset + low
	width = uint(bits.Len32(v>>lowBits|1) - 1)
	return History + width<<lowBits + uint(v&low), width
}

// classifyPortable fills in the symbols and the extra bits of n sequences from first
// on. Each step has a loop of its own, short enough to stay in registers.
func (e *Encoder) classifyPortable(l *List, first, n int, lowBits uint) {
	symbols := e.Offsets[first : first+n]
	findRepeats(symbols, l.Offsets[first:][:History+n])
	e.batch.classifyOffsets(symbols, l.Offsets[History+first:], &offsetRanges[min(lowBits, 1)])
	e.batch.classifyTokens(e.Tokens[first:first+n], l.Runs[first:], l.Lengths[first:])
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

// offsetRange spells out what offsets of one bit length have in common, once they are
// raised by the mask of the low bits.
type offsetRange struct{ mask, width, symbol, _ uint32 }

type offsetRangeTable struct {
	byTopBit     [32]offsetRange
	low, lowBits uint32
}

var offsetRanges = [2]offsetRangeTable{spellRanges(0), spellRanges(AlignedBits)}

func spellRanges(lowBits uint32) offsetRangeTable {
	t := offsetRangeTable{low: 1<<lowBits - 1, lowBits: lowBits}
	for width := range 32 - lowBits {
		t.byTopBit[width+lowBits] = offsetRange{mask: 1<<width - 1, width: width, symbol: History + width<<lowBits}
	}
	return t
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
func (x *extras) classifyTokens(tokens []uint8, runs, lengths []uint32) {
	_, runs, lengths = x.widths[:len(tokens)], runs[:len(tokens)], lengths[:len(tokens)]
	for i, run := range runs {
		token := uint8(RunClass(run)*LengthClasses + LengthClass(lengths[i]))
		tokens[i] = token
		t := &tokenCodes
		x.values[i] = x.values[i]<<(t.width[token]&63) | uint64(lengths[i]-t.length[token])<<(t.runWidth[token]&63) | uint64(run-t.run[token])
		x.widths[i] += uint8(t.width[token])
	}
}

// bitWriter packs values from the least significant bit up.
type bitWriter struct {
	bits    uint   // written so far
	pending uint64 // those of the last, unfinished byte
}

func (e *Encoder) packPortable(w bitWriter, n int) bitWriter {
	for i, value := range e.batch.values[:n] {
		at, used := w.bits/8, w.bits%8
		width := uint(e.batch.widths[i])
		w.pending |= value << used
		binary.LittleEndian.PutUint64(e.extra[at:at+8], w.pending)
		w.pending >>= (used + width) &^ 7 // up to 64
		w.bits += width
	}
	return w
}

// LowBits guesses, from a sample of the new offsets, whether it pays to move
// their low bits into the symbols.
func (l *List) LowBits() uint {
	const sample = 256
	if l.Count < sample {
		return 0 // the larger table would cost more than it saves
	}
	var counts [1 << AlignedBits]int
	step := l.Count / sample
	for i := range sample {
		pair := l.Offsets[History-1+i*step:][:2]
		counts[pair[1]%(1<<AlignedBits)] += int(min(pair[0]^pair[1], 1))
	}
	total, squares := 0, 0
	for _, n := range counts {
		total += n
		squares += n * n
	}
	// With even counts, squares is an eighth of total². The gain in bits grows
	// with the excess over that, and with the number of sequences.
	if excess := 8*squares - total*total - 16*total; excess/(total+1)*(l.Count/sample) > 400 {
		return AlignedBits
	}
	return 0
}
