package codec_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec"
)

func TestAnyLeadingRunDecodes(t *testing.T) {
	r := seeded(5)
	code := x86Code(r, 20_000)
	s := segmentOf(skewed(r, 900), code, noise(r, 300), code[3:], []byte{7}, echoes(r, 140_000))
	for _, m := range methods {
		coded := s.compress(t, m, 0, true)
		size, packed := 0, 0
		for i, p := range s.pieces {
			size, packed = size+p.Size, packed+p.Packed
			got := make([]byte, size)
			if err := codec.DecompressPieces(got, coded[:packed], s.pieces[:i+1], m); err != nil || !bytes.Equal(got, s.bytes[:size]) {
				t.Errorf("%v: the first %d pieces do not come back (error: %v)", m, i+1, err)
			}
		}
	}
}

func TestOnlySolidPiecesLeanOnEarlierOnes(t *testing.T) {
	content := noise(seeded(6), 50_000)
	s := segmentOf(content, content)
	for level := 1; level <= 9; level++ {
		if s.compress(t, codec.LZ, level, true); s.pieces[1].Packed > len(content)/20 {
			t.Errorf("level %d: a solid copy takes %d bytes", level, s.pieces[1].Packed)
		}
	}
	s = segmentOf(goSources(t, "bufio")...)
	var want []byte
	for _, b := range goSources(t, "bufio") {
		want = append(want, compress(t, b, codec.LZ, 0)...)
	}
	if !bytes.Equal(s.compress(t, codec.LZ, 0, false), want) {
		t.Error("pieces that are not solid differ from those coded one by one")
	}
}

func TestARepeatWithinNoiseIsFound(t *testing.T) {
	content := noise(seeded(6), 50_000)
	s := segmentOf(slices.Concat(content, content[1000:1900], noise(seeded(7), 50_000)))
	for _, level := range []int{3, 9} {
		if coded := s.compress(t, codec.LZ, level, true); len(coded) > len(s.bytes)-500 {
			t.Errorf("level %d: a repeat within noise saves %d bytes", level, len(s.bytes)-len(coded))
		}
	}
}

func TestAFilteredPieceThatIsStoredServesLaterMatches(t *testing.T) {
	r := seeded(7)
	// Just enough calls to choose the filter, and too few to gain by it.
	almost := noise(r, 8192)
	for i := range 6 {
		copy(almost[2000+8*i:], []byte{0xE8, byte(r.Uint32()), 1 + byte(i), byte(r.Uint32()), 0})
	}
	s := segmentOf(almost, append(noise(r, 3), almost[:4000]...), almost)
	f := newFence(t, len(s.bytes))
	f.roundTrip(t, s, codec.Dense, 0, true)
	f.roundTrip(t, s, codec.LZ, 9, true)
	f.roundTrip(t, s, codec.LZ, 0, true)
	coded := s.compress(t, codec.LZ, 0, true)
	blocks, err := codec.Describe(coded[len(coded)-s.pieces[2].Packed:], len(almost), codec.LZ)
	if err != nil || blocks[0].Filter == "" || s.pieces[0].Packed != len(almost) || s.pieces[1].Packed > 400 {
		t.Errorf("the case is not met: pieces %v (error: %v)", s.pieces, err)
	}
}

func TestACorruptPieceCostsOnlyItself(t *testing.T) {
	r := seeded(8)
	s := segmentOf(skewed(r, 5000), x86Code(r, 200_000), skewed(r, 5000))
	for _, m := range methods[1:] {
		coded := s.compress(t, m, 0, false)
		end := s.pieces[0].Packed + s.pieces[1].Packed
		s.pieces[1].Packed--
		got, want := bytes.Repeat([]byte{1}, len(s.bytes)), slices.Clone(s.bytes)
		clear(want[5000:205_000])
		err := codec.DecompressPieces(got, slices.Delete(coded, end-1, end), s.pieces, m)
		if !errors.Is(err, codec.ErrCorrupt) || !errors.Is(s.pieces[1].Err, err) || s.pieces[0].Err != nil || s.pieces[2].Err != nil {
			t.Errorf("%v: got %v and pieces %v", m, err, s.pieces)
		}
		if !bytes.Equal(got, want) {
			t.Errorf("%v: the bad piece is not zeros, or its neighbours are wrong", m)
		}
	}
}

func TestEachLevelIsSmallerThanTheLast(t *testing.T) {
	s := segmentOf(goSources(t, "archive/zip")...)
	last := len(s.bytes)
	for level := 1; level <= 9; level++ {
		size := len(s.compress(t, codec.LZ, level, true))
		if size >= last {
			t.Errorf("level %d takes %d bytes, and the one before %d", level, size, last)
		}
		last = size
		if n := codec.SegmentSize(codec.LZ, level); n <= 0 || n%(1<<20) != 0 || n > codec.MaxSize {
			t.Errorf("level %d has segments of %d bytes", level, n)
		}
	}
	lz, deflate := s.compress(t, codec.LZ, 0, true), s.compress(t, codec.Deflate, 0, true)
	if flat := s.compress(t, codec.Deflate, codec.HuffmanOnly, true); len(lz) >= len(deflate) || 2*len(deflate) >= len(flat) {
		t.Errorf("lz takes %d bytes, deflate %d, and deflate without matches %d", len(lz), len(deflate), len(flat))
	}
}

func TestRunsAndShortPeriodsAllButVanish(t *testing.T) {
	for _, period := range []int{1, 2, 3, 7, 64, 255} {
		ramp := make([]byte, period)
		for i := range ramp {
			ramp[i] = byte(255 - i)
		}
		src := bytes.Repeat(ramp, 300_000/period)
		for _, level := range []int{1, 3, 5, 6, 9} {
			if n := len(compress(t, src, codec.LZ, level)); n > len(src)/200 {
				t.Errorf("level %d, period %d: %d bytes", level, period, n)
			}
		}
	}
}

func TestDescribeAccountsForEveryByte(t *testing.T) {
	r := seeded(9)
	for filter, src := range map[string][]byte{
		"": append(skewed(r, 70_000), records(r, 70_000)...), "x86-64": x86Code(r, 150_000), "arm64": arm64Code(r, 150_000),
	} {
		for _, m := range methods {
			coded := compress(t, src, m, 8)
			blocks, err := codec.Describe(coded, len(src), m)
			if err != nil {
				t.Fatal(err)
			}
			size, packed := 0, 0
			for _, b := range blocks {
				size, packed = size+b.Size, packed+b.Packed
				tokens := slices.IndexFunc(b.Streams, func(s codec.Stream) bool { return s.Name == "tokens" })
				if m == codec.LZ && (b.Filter != filter || tokens < 0 || b.Streams[tokens].Symbols != b.Matches) {
					t.Errorf("a block has the filter %q, want %q, and %d matches", b.Filter, filter, b.Matches)
				}
				if m == codec.Huffman && b.Streams[0].Mode == "huffman" && b.Streams[0].Lengths[src[size-1]] == 0 {
					t.Errorf("byte %d has no code", src[size-1])
				}
			}
			if size != len(src) || packed != len(coded) {
				t.Errorf("%v: blocks add up to %d in %d bytes, want %d in %d", m, size, packed, len(src), len(coded))
			}
			if m == codec.LZ && filter == "" && blocks[0].Size > 80_000 {
				t.Errorf("two kinds of data share a block of %d bytes", blocks[0].Size)
			}
		}
	}
}
