package codec_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/codec"
)

// prose is words that follow each other at random, the first ones most often.
func prose(r *rand.Rand, n int) []byte {
	words := make([][]byte, 400)
	for i := range words {
		words[i] = append(grow(2+r.IntN(7), func(b []byte) []byte { return append(b, 'a'+byte(r.IntN(26))) }), ' ')
	}
	return grow(n, func(b []byte) []byte { return append(b, words[r.IntN(1+r.IntN(len(words)))]...) })
}

// sound is two channels of 16 bits that swing, after a header of one byte.
func sound(r *rand.Rand, n int) []byte {
	var at, speed [2]int
	return append([]byte{1}, grow(n-1, func(b []byte) []byte {
		c := len(b) / 2 % 2
		speed[c] += r.IntN(17) - 8 - at[c]/16 - speed[c]/256
		at[c] += speed[c]
		return binary.LittleEndian.AppendUint16(b, uint16(at[c]*8+r.IntN(4)))
	})...)
}

// grid is rows of 100 big-endian numbers, each much like the one above.
func grid(r *rand.Rand, n int) []byte {
	var row [100]uint32
	for i := 1; i < len(row); i++ {
		row[i] = row[i-1] + uint32(r.IntN(1<<16))
	}
	return grow(n, func(b []byte) []byte {
		rise := uint32(r.IntN(1 << 20))
		for i := range row {
			row[i] += rise + uint32(r.IntN(64))
			b = binary.BigEndian.AppendUint32(b, row[i])
		}
		return b
	})
}

func describeLast(t *testing.T, coded []byte, pieces []codec.Piece) []codec.Block {
	t.Helper()
	packed := 0
	for _, p := range pieces {
		packed += p.Packed
	}
	blocks, err := codec.DescribeLast(coded[:packed], pieces, codec.Dense)
	if err != nil {
		t.Fatal(err)
	}
	return blocks
}

func TestDenseGivesEachKindOfDataItsCoder(t *testing.T) {
	r := seeded(30)
	cases := []struct {
		content                []byte
		coder, choices, filter string
	}{
		{prose(r, 60_000), "bwt", "", ""},
		{sound(r, 40_002), "stride", "16-bit little-endian", ""},
		{grid(r, 40_000), "stride", "32-bit big-endian numbers, predicted from those at distance 1, 100,", ""},
		{append(x86Code(r, 20_000), echoes(r, 9000)...), "lz", "model", "x86-64"},
		{arm64Code(r, 30_000), "lz", "model", "arm64"},
		{append(noise(r, 128<<10), make([]byte, 1000)...), "stored", "", ""},
	}
	var contents [][]byte
	for _, c := range cases {
		contents = append(contents, c.content)
	}
	s := segmentOf(contents...)
	newFence(t, len(s.bytes)).roundTrip(t, s, codec.Dense, 0, true)
	coded := s.compress(t, codec.Dense, 0, true)
	for i, c := range cases {
		blocks, size, packed := describeLast(t, coded, s.pieces[:i+1]), 0, 0
		for _, b := range blocks {
			size, packed = size+b.Size, packed+b.Packed
		}
		if size != s.pieces[i].Size || packed != s.pieces[i].Packed {
			t.Errorf("piece %d: blocks add up to %d in %d bytes, want %v", i, size, packed, s.pieces[i])
		}
		if b := blocks[0]; b.Coder != c.coder || !strings.HasPrefix(b.Choices, c.choices) || b.Filter != c.filter || (b.Sets == nil) != (c.coder == "stored") {
			t.Errorf("piece %d has the coder %s (%s), the filter %q and %d sets", i, b.Coder, b.Choices, b.Filter, len(b.Sets))
		}
		if lz := len(compress(t, c.content, codec.LZ, 9)); (c.coder == "bwt" || c.coder == "stride") && packed >= lz {
			t.Errorf("piece %d takes %d bytes, and under lz %d", i, packed, lz)
		}
	}
}

func TestDenseTakesEveryKindOfData(t *testing.T) {
	f := newFence(t, 1<<20)
	for seed := range uint64(40) {
		f.roundTrip(t, mixed(seeded(seed), 15), codec.Dense, 0, seed%4 > 0)
	}
	for _, period := range []int{1, 2, 7, 255} {
		s := segmentOf(bytes.Repeat(noise(seeded(1), period), 300_000/period))
		if f.roundTrip(t, s, codec.Dense, 0, true); s.pieces[0].Packed > period+100 {
			t.Errorf("period %d: %d bytes", period, s.pieces[0].Packed)
		}
	}
}

func TestDenseLendsTablesOnlyToSolidPieces(t *testing.T) {
	sources := goSources(t, "container/list")
	// The first piece cannot pay for a model, so the next must bring it.
	s := segmentOf(append([][]byte{[]byte("package list\n")}, sources...)...)
	newFence(t, len(s.bytes)).roundTrip(t, s, codec.Dense, 0, true)
	if b := describeLast(t, s.compress(t, codec.Dense, 0, true), s.pieces)[0]; !strings.Contains(b.Choices, "borrowed") || len(b.Sets) == 0 {
		t.Errorf("the last piece has %s, and %d sets", b.Choices, len(b.Sets))
	}
	var want []byte
	for _, b := range sources {
		want = append(want, compress(t, b, codec.Dense, 0)...)
	}
	if !bytes.Equal(segmentOf(sources...).compress(t, codec.Dense, 0, false), want) {
		t.Error("pieces that are not solid differ from those coded one by one")
	}
}

func TestABodyThatFailsLateCostsOnlyItsPiece(t *testing.T) {
	r := seeded(31)
	s := segmentOf(prose(r, 30_000), sound(r, 9000), prose(r, 30_000))
	coded := s.compress(t, codec.Dense, 0, true)
	clear(coded[s.pieces[0].Packed+20:][:s.pieces[1].Packed-20])
	got, want := make([]byte, len(s.bytes)), slices.Clone(s.bytes)
	clear(want[30_000:39_000])
	err := codec.Hooks{Parallel: allAtOnce}.DecompressPieces(got, coded, s.pieces, codec.Dense)
	if !errors.Is(err, codec.ErrCorrupt) || s.pieces[0].Err != nil || s.pieces[2].Err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %v and pieces %v", err, s.pieces)
	}
}

var denseGenerators = []generator{prose, sound, grid, skewed, periodic, echoes, records, x86Code}

func TestDenseSurvivesDamage(t *testing.T) {
	f, r := newFence(t, fuzzSize), seeded(32)
	for i, generate := range denseGenerators {
		src := generate(r, 14_000)
		coded := compress(t, src, codec.Dense, 0)
		for range 30 {
			damaged := slices.Clone(coded)
			damaged[r.IntN(1+r.IntN(min(len(coded), 400)))] ^= 1 << r.IntN(8)
			f.decodeAlike(t, damaged, len(src), codec.Dense, i%2 == 0)
		}
	}
}

func FuzzDenseDecompress(f *testing.F) {
	for _, b := range denseBreaches {
		f.Add(unbits(b.bits), uint16(b.size), true)
	}
	for i, generate := range denseGenerators {
		for _, n := range []int{200, 4200} {
			f.Add(compress(f, generate(seeded(3), n), codec.Dense, 0), uint16(n), i%2 == 0)
		}
	}
	f.Add(unbits("0 10 0 00011 10 | 010010101 000000 1 110101011 0010 0010101 0010 0010101"), uint16(300), true)
	fence := newFence(f, fuzzSize)
	f.Fuzz(func(t *testing.T, coded []byte, size uint16, alone bool) {
		if size > 0 && len(coded) < 1<<16 {
			fence.decodeAlike(t, coded, int(size), codec.Dense, alone)
		}
	})
}

func FuzzDenseRoundTrip(f *testing.F) {
	for i, generate := range denseGenerators {
		f.Add(generate(seeded(1), 4200), uint16(1000*i), uint8(i), i%2 == 0)
	}
	fence := newFence(f, fuzzSize)
	f.Fuzz(func(t *testing.T, data []byte, cut uint16, repeats uint8, solid bool) {
		data = bytes.Repeat(data, 1+int(repeats%4))
		if at := int(cut); at > 0 && at < len(data) && len(data) <= fuzzSize {
			fence.roundTrip(t, segmentOf(data[:at], data[at:]), codec.Dense, 0, solid)
		} else if len(data) > 0 && len(data) <= fuzzSize {
			fence.roundTrip(t, segmentOf(data), codec.Dense, 0, solid)
		}
	})
}
