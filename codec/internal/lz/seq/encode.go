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
