//go:build !purego

package seq

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/guard"
)

// The symbols are drawn freely, so they include the widest many times in a row, which
// no block has room for, and some that have no class.
func TestNEONExpandsAnySymbolsAsItsTwinDoes(t *testing.T) {
	defer cpu.Use(cpu.NEON)()
	r, arena := rand.New(rand.NewPCG(7, 8)), guard.New(t, extraReach)
	neon, twin := new(Decoder), new(Decoder)
	verdicts := map[bool]int{}
	for trial := range 600 {
		n, lowBits := group*(1+r.IntN(1+r.IntN(batchSize/group))), uint(trial%2*AlignedBits)
		tokens, symbols := RunClasses*LengthClasses, History+offsetClasses<<lowBits
		for i := range n {
			token, symbol := r.IntN(tokens), r.IntN(1+r.IntN(symbols))
			if trial%5 == 0 {
				token, symbol = tokens-1, symbols-1
			}
			neon.Tokens[i], neon.Offsets[i] = byte(token), byte(symbol)
		}
		switch trial % 7 {
		case 0:
			neon.Tokens[r.IntN(n)] = byte(tokens + r.IntN(2)*(255-tokens))
		case 1:
			neon.Offsets[r.IntN(n)] = byte(symbols + r.IntN(2)*(255-symbols))
		}
		for i := range neon.batch.history {
			neon.batch.history[i] = 1 + r.Uint32N(1000)
		}
		twin.Symbols, twin.batch = neon.Symbols, neon.batch
		extra := arena.Tail(n*maxExtraBytes + Slack)
		for i := range extra {
			extra[i] = byte(r.Uint32())
		}
		from := cursor{bit: r.IntN(8), pos: Nowhere >> (r.IntN(2) * r.IntN(16)), literals: r.IntN(99)}

		got, ok := neon.expand(0, n, extra, from, lowBits)
		want, wantOK := twin.expandPortable(0, n, extra, from, lowBits)
		verdicts[ok]++
		if ok != wantOK {
			t.Fatalf("trial %d: the verdict is %v, want %v", trial, ok, wantOK)
		}
		a, b := &neon.batch, &twin.batch
		same := slices.Equal(a.runs[:n], b.runs[:n]) && slices.Equal(a.lengths[:n], b.lengths[:n]) &&
			slices.Equal(a.sources[:n], b.sources[:n]) && slices.Equal(a.history[group-History:], b.history[group-History:])
		if ok && (got != want || !same) {
			t.Fatalf("trial %d: cursor %v, want %v, or other sequences", trial, got, want)
		}
	}
	if verdicts[true] < 100 || verdicts[false] < 100 {
		t.Errorf("the symbols are too one-sided to compare verdicts: %v", verdicts)
	}
}

func TestNEONTablesEndWhereTheLastClassesStart(t *testing.T) {
	if run, length := runClasses[RunClasses-1].base(), lengthClasses[LengthClasses-1].base(); run != lastRun || length != lastLength {
		t.Errorf("the last classes start at %d and %d, not at %d and %d", run, length, lastRun, lastLength)
	}
}
