package sampled

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/guard"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// patchwork has literals from an alphabet of any size, and copies of up to 2^lengthBits
// bytes that often keep their offset. The last one runs into the end.
func patchwork(r *rand.Rand, size, lengthBits int) []byte {
	text, offset, letters := []byte{0}, 1, 1+r.IntN(1<<r.IntN(9))
	for len(text) < size {
		for range r.IntN(1 << r.IntN(7)) {
			text = append(text, byte(r.IntN(letters)*37))
		}
		if r.IntN(2) == 0 {
			offset = 1 + r.IntN(min(len(text), 1<<r.IntN(18)))
		}
		length := r.IntN(1 << r.IntN(lengthBits+1))
		if len(text)+length > size-300 {
			length = size
		}
		for range length {
			text = append(text, text[len(text)-offset])
		}
	}
	return text[:size]
}

// parseInTwo returns the sequences and the literals of two blocks that meet at cut.
func parseInTwo(p *Parser, list *seq.List, s Settings, text []byte, cut int) (sequences []uint32, literals []byte) {
	p.Reset(s, len(text))
	for _, block := range [][2]int{{0, cut}, {cut, len(text)}} {
		p.Parse(list, text, block[0], block[1])
		sequences = slices.Concat(sequences, list.Runs[:list.Count], list.Lengths[:list.Count], list.Offsets[:seq.History+list.Count])
		literals = append(literals, list.Literals[:list.LiteralCount]...)
	}
	return sequences, literals
}

// The encoder parses a copy of a small window, so only here does such text border on guard pages.
func TestEveryKernelParsesAlikeAndStaysInsideTheText(t *testing.T) {
	settings := []Settings{
		{Neighbours: [3]int{-1, 2, 3}, ShortKey: 7, ShortBits: 14, Lookahead: 4},
		{Neighbours: [3]int{-1, -1, -1}, ShortKey: 5, ShortBits: UsualShortBits, LongBits: UsualLongBits, Lookahead: 4},
		{Neighbours: [3]int{1, 1, 1}, ShortKey: 4, ShortBits: 16, LongBits: 17, Ties: 1, Lookahead: 8},
		{Dense: true, ShortKey: 4, ShortBits: 12, LongBits: 13, Ties: 3, Lookahead: 16},
	}
	r, arena := rand.New(rand.NewPCG(1, 2)), guard.New(t, seq.MaxBlock)
	p, list := new(Parser), new(seq.List)
	for trial := range 120 {
		size := Margin + 1 + r.IntN((seq.MaxBlock-Margin)>>r.IntN(10))
		text, s, cut := patchwork(r, size, []int{4, 8, 17}[trial%3]), settings[trial%len(settings)], r.IntN(size)
		restore := cpu.Use(cpu.Portable)
		wantSequences, wantLiterals := parseInTwo(p, list, s, text, cut)
		restore()
		for _, k := range cpu.Available()[1:] {
			for _, place := range []func([]byte) []byte{arena.CopyToHead, arena.CopyToTail} {
				restore := cpu.Use(k)
				sequences, literals := parseInTwo(p, list, s, place(text), cut)
				restore()
				if !slices.Equal(sequences, wantSequences) || !bytes.Equal(literals, wantLiterals) {
					t.Fatalf("trial %d, %d bytes, %+v: the %v kernels parse otherwise than plain Go", trial, size, s, k)
				}
			}
		}
	}
}
