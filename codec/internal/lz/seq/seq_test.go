package seq

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/guard"
)

// anySize returns a number below 2^bits, small ones as often as large.
func anySize(r *rand.Rand, bits int) int { return r.IntN(1 << r.IntN(bits+1)) }

// randomBlock fills l with sequences that start at window[start], carries them out
// byte by byte, and returns where they end.
func randomBlock(r *rand.Rand, l *List, window []byte, start, runBits, lengthBits int) int {
	l.Reset()
	pos := start
	for range 1 + anySize(r, 13) {
		run, length := anySize(r, runBits), MinMatch+anySize(r, lengthBits)
		if pos+run+length > start+MaxBlock {
			break
		}
		offset := min(1+anySize(r, 26), pos+run)
		if r.IntN(2) == 0 {
			offset = int(l.Offsets[l.Count+r.IntN(History)])
		}
		for i := range run {
			window[pos+i] = byte(r.Uint32())
		}
		l.Add(window[pos:pos+run], length, offset)
		for pos += run; length > 0; pos, length = pos+1, length-1 {
			window[pos] = window[pos-offset]
		}
	}
	return pos
}

func TestEveryKernelCodesAndCopiesAlike(t *testing.T) {
	const start = 64<<20 - MaxBlock
	r := rand.New(rand.NewPCG(1, 2))
	window, extras := guard.New(t, start+MaxBlock).Tail(start+MaxBlock), guard.New(t, capacity*maxExtraBytes)
	for i := 0; i < start; i += 1 + (start-i)>>12 {
		window[i] = byte(r.Uint32())
	}
	l, e, d := new(List), new(Encoder), new(Decoder)
	for trial := range 150 {
		end := randomBlock(r, l, window, start, []int{3, 7, 17}[trial%3], []int{4, 8, 15}[trial/3%3])
		want := slices.Clone(window[start:])
		b := Block{start, end - start, l.Count, l.LiteralCount, uint(trial % 2 * AlignedBits)}
		var wantCoded []byte
		for _, k := range cpu.Available() {
			restore := cpu.Use(k)
			extra := extras.CopyToTail(e.Encode(l, b.LowBits))
			coded := slices.Concat(e.Tokens[:l.Count], e.Offsets[:l.Count], extra)
			if k == cpu.Portable {
				wantCoded = coded
			}
			d.Symbols, d.Literals = e.Symbols, l.Literals
			clear(window[start:end])
			used, err := d.Decode(window[:end], b, extra, len(extra))
			restore()
			if err != nil || used != len(extra) || !bytes.Equal(coded, wantCoded) || !bytes.Equal(window[start:], want) {
				t.Fatalf("trial %d, %v kernels: other symbols, or other bytes in or after the block (error: %v)", trial, k, err)
			}
		}
	}
}

func TestEveryPeriodRepeatsForEveryLength(t *testing.T) {
	l, e, d := new(List), new(Encoder), new(Decoder)
	arena, r := guard.New(t, 1024), rand.New(rand.NewPCG(5, 6))
	for period := 1; period <= 70; period++ {
		for length := MinMatch; length <= 200; length++ {
			want := make([]byte, period+length)
			for i := range want {
				want[i] = byte(r.Uint32())
				if i >= period {
					want[i] = want[i-period]
				}
			}
			l.Reset()
			l.Add(want[:period], length, period)
			extra := e.Encode(l, 0)
			d.Tokens[0], d.Offsets[0] = e.Tokens[0], e.Offsets[0]
			copy(d.Literals[:], want[:period])
			for _, k := range cpu.Available() {
				restore, window := cpu.Use(k), arena.Tail(len(want)+Slack)
				clear(window)
				_, err := d.Decode(window, Block{0, len(want), 1, period, 0}, extra, len(extra))
				restore()
				if err != nil || !bytes.Equal(window[:len(want)], want) {
					t.Fatalf("period %d, length %d, %v kernels: other bytes (error: %v)", period, length, k, err)
				}
			}
		}
	}
}

// The widest sequence has 57 extra bits, which just fit a word at any bit of a byte.
func TestTheWidestSequenceSurvivesAtEveryBit(t *testing.T) {
	l, e, d := new(List), new(Encoder), new(Decoder)
	const run, length, offset = 98_000, MaxMatch, 1<<26 - 3
	for shift := range 8 {
		l.Reset()
		l.Add(nil, MinMatch, 1<<shift)
		l.Add(make([]byte, run), length, offset)
		l.Add(nil, MinMatch, 2047)
		for _, k := range cpu.Available() {
			restore := cpu.Use(k)
			extra := e.Encode(l, 0)
			d.Symbols = e.Symbols
			_, err := d.Decode(nil, Block{Nowhere, run + length + 2*MinMatch, 3, run, 0}, extra, len(extra))
			restore()
			want := []int32{Nowhere + MinMatch + run - offset, Nowhere + MinMatch + run + length - 2047}
			if err != nil || !slices.Equal(d.batch.sources[1:3], want) {
				t.Errorf("bit %d, %v kernels: sources %v, want %v (error: %v)", shift, k, d.batch.sources[1:3], want, err)
			}
		}
	}
}

// A vector kernel takes the extra bits of a whole group at once.
func TestAGroupOfTheWidestSequencesComesBack(t *testing.T) {
	l, e, d := new(List), new(Encoder), new(Decoder)
	r, size := rand.New(rand.NewPCG(7, 8)), 0
	l.Reset()
	var want []int32
	for range 3 * group {
		run, length, offset := 84+r.IntN(2000), 411+r.IntN(30_000), 1<<25+r.IntN(1<<25)
		l.Add(make([]byte, run), length, offset)
		want = append(want, int32(Nowhere+size+run-offset))
		size += run + length
	}
	for _, k := range cpu.Available() {
		restore := cpu.Use(k)
		extra := e.Encode(l, 0)
		d.Symbols = e.Symbols
		_, err := d.Decode(nil, Block{Nowhere, size, l.Count, l.LiteralCount, 0}, extra, len(extra))
		restore()
		if got := d.batch.sources[:l.Count]; err != nil || !slices.Equal(got, want) {
			t.Errorf("%v kernels: sources %v, want %v (error: %v)", k, got, want, err)
		}
	}
}

func TestLowBitsMoveOnlyForAlignedOffsets(t *testing.T) {
	r, l := rand.New(rand.NewPCG(3, 4)), new(List)
	for step, want := range map[int]uint{1: 0, 2: AlignedBits, 8: AlignedBits} {
		l.Reset()
		for range 5000 {
			l.Add(nil, MinMatch, step*(1+r.IntN(9999)))
		}
		if got := l.LowBits(); got != want {
			t.Errorf("multiples of %d: %d low bits, want %d", step, got, want)
		}
	}
}
