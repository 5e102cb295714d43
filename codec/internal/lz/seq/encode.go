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

func (e *Encoder) classifyPortable(l *List, first, n int, lowBits uint) {
	lowBits &= 31
	runs, lengths := l.Runs[first:first+n], l.Lengths[first:first+n]
	tokens, symbols := e.Tokens[first:first+n], e.Offsets[first:first+n]
	for i, run := range runs {
		r, m := RunClass(run), LengthClass(lengths[i])
		tokens[i] = uint8(r*LengthClasses + m)
		value := uint64(run-runClasses[r].base()) | uint64(lengths[i]-lengthClasses[m].base())<<RunWidth(r)
		width := RunWidth(r) + LengthWidth(m)

		recent := (*[History + 1]uint32)(l.Offsets[first+i:])
		offset := recent[History]
		symbol, offsetWidth := OffsetSymbol(offset, lowBits)
		if age := ageOf(recent); age < History {
			symbol, offsetWidth = age, 0
		}
		symbols[i] = uint8(symbol)
		rest := (offset + 1<<lowBits - 1) >> lowBits & (1<<(offsetWidth&31) - 1)
		e.batch.values[i] = value | uint64(rest)<<width
		e.batch.widths[i] = uint8(width + offsetWidth)
	}
}

// ageOf finds the last element of recent among those before it, latest first.
func ageOf(recent *[History + 1]uint32) uint {
	switch recent[8] {
	case recent[7]:
		return 0
	case recent[6]:
		return 1
	case recent[5]:
		return 2
	case recent[4]:
		return 3
	case recent[3]:
		return 4
	case recent[2]:
		return 5
	case recent[1]:
		return 6
	case recent[0]:
		return 7
	}
	return History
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
		if pair := l.Offsets[History-1+i*step:][:2]; pair[0] != pair[1] {
			counts[pair[1]%(1<<AlignedBits)]++
		}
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
