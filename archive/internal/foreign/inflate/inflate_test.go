package inflate

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	peer "github.com/klauspost/compress/flate"
)

// sample has literals of very uneven frequency, so that some codes are long,
// and matches of every distance, overlapping ones among them.
func sample(seed uint64, size int) []byte {
	rng := rand.New(rand.NewPCG(seed, 1))
	data := []byte{0}
	for len(data) < size {
		if rng.IntN(4) > 0 {
			data = append(data, byte(rng.ExpFloat64()*12))
			continue
		}
		distance := 1 + rng.IntN(min(len(data), 1<<rng.IntN(16)))
		for range rng.IntN(1 << rng.IntN(10)) {
			data = append(data, data[len(data)-distance])
		}
	}
	return data[:size]
}

func deflated(data []byte, level int) []byte {
	var b bytes.Buffer
	w, _ := flate.NewWriter(&b, level)
	_, _ = w.Write(data)
	_ = w.Close()
	return b.Bytes()
}

var shared = new(Reader) // so that every test also covers Reset

func inflated(src io.Reader, deflate64 bool) ([]byte, error) {
	shared.Reset(src, deflate64)
	return io.ReadAll(io.LimitReader(shared, 4<<20))
}

func TestEveryKindOfBlockIsDecoded(t *testing.T) {
	for _, size := range []int{0, 1, 40, 5000, 3 * windowFull} {
		data := sample(uint64(size), size)
		for _, level := range []int{flate.HuffmanOnly, flate.NoCompression, 1, 6} {
			stream := deflated(data, level)
			for _, src := range []io.Reader{bytes.NewReader(stream), iotest.OneByteReader(iotest.DataErrReader(bytes.NewReader(stream)))} {
				if got, err := inflated(src, false); err != nil || !bytes.Equal(got, data) {
					t.Fatalf("%d bytes at level %d: got %d, %v", size, level, len(got), err)
				}
			}
		}
	}
}

func TestACutGivesOnlyRightBytesAndSaysSo(t *testing.T) {
	data := sample(1, 3000)
	for _, level := range []int{flate.NoCompression, 6} {
		stream := deflated(data, level)
		for n := range len(stream) {
			for _, end := range []error{io.EOF, fs.ErrClosed} {
				got, err := inflated(io.MultiReader(bytes.NewReader(stream[:n]), iotest.ErrReader(end)), false)
				want := map[error]error{io.EOF: io.ErrUnexpectedEOF, fs.ErrClosed: fs.ErrClosed}[end]
				if !errors.Is(err, want) || !bytes.HasPrefix(data, got) {
					t.Fatalf("level %d, cut at %d of %d: %d bytes, %v", level, n, len(stream), len(got), err)
				}
			}
		}
	}
}

// A bitWriter spells streams by hand.
type bitWriter struct {
	data []byte
	used int
}

func (w *bitWriter) number(value, width int) *bitWriter {
	for i := range width {
		if w.used%8 == 0 {
			w.data = append(w.data, 0)
		}
		w.data[w.used/8] |= byte(value>>i&1) << (w.used % 8)
		w.used++
	}
	return w
}

func (w *bitWriter) code(value, width int) *bitWriter {
	return w.number(int(bits.Reverse16(uint16(value))>>(16-width)), width)
}

// These are in the fixed code.
func fixedBlock() *bitWriter                        { return new(bitWriter).number(1, 1).number(1, 2) }
func (w *bitWriter) literal(b byte) *bitWriter      { return w.code(0x30+int(b), 8) }
func (w *bitWriter) length285() *bitWriter          { return w.code(0xc5, 8) }
func (w *bitWriter) distance(symbol int) *bitWriter { return w.code(symbol, 5) }
func (w *bitWriter) end() *bitWriter                { return w.code(0, 7) }

// deflate64Sample uses the longest match and the longest distance.
func deflate64Sample() (stream []byte, want string) {
	w := fixedBlock().literal('a').literal('b').literal('c')
	w.length285().number(65533-3, 16).distance(0)
	want = "abc" + strings.Repeat("c", 65533)
	for range 5 {
		w.length285().number(65535, 16).distance(31).number(1<<14-1, 14)
	}
	return w.end().data, strings.Repeat(want, 7)[:65536+5*65538]
}

func TestDeflate64ReachesFurther(t *testing.T) {
	stream, want := deflate64Sample()
	if got, err := inflated(bytes.NewReader(stream), true); err != nil || string(got) != want {
		t.Errorf("%d bytes, %v", len(got), err)
	}
	plain := fixedBlock().literal('a').length285().distance(0).end().data
	if got, err := inflated(bytes.NewReader(plain), false); err != nil || len(got) != 259 {
		t.Errorf("DEFLATE afterwards: %d bytes, %v", len(got), err)
	}
}

func TestEachBrokenRuleIsNamed(t *testing.T) {
	// dynamic starts a block of 258 codes, with these lengths for 16, 17, 18 and 0.
	dynamic := func(lengths ...int) *bitWriter {
		w := new(bitWriter).number(1, 1).number(2, 2).number(0, 5+5+4)
		for _, length := range lengths {
			w.number(length, 3)
		}
		return w
	}
	for _, c := range []struct {
		says   string
		stream *bitWriter
	}{
		{"reserved type", new(bitWriter).number(7, 3)},
		{"fails its check", new(bitWriter).number(1, 8).number(5, 16).number(5, 16)},
		{"before the start", fixedBlock().literal('a').length285().distance(1)},
		{"no meaning", fixedBlock().literal('a').length285().distance(30)},
		{"no meaning", fixedBlock().code(0xc6, 8)},
		{"no meaning", dynamic(0, 0, 0, 1).code(1, 1)},
		{"complete code", dynamic(1, 1, 1, 0)},
		{"complete code", dynamic(2, 2, 2, 0)},
		{"repeats an earlier", dynamic(1, 0, 0, 1).code(1, 1)},
		{"more code lengths", dynamic(0, 0, 1, 1).code(1, 1).number(127, 7).code(1, 1).number(127, 7)},
		{"no code for its end", dynamic(0, 0, 1, 1).code(1, 1).number(127, 7).code(1, 1).number(109, 7)},
	} {
		_, err := inflated(bytes.NewReader(c.stream.number(0, 32).data), false)
		if !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("%s: got %v", c.says, err)
		}
	}
}

func gzipped(data string, h gzip.Header) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	w.Header = h
	_, _ = io.WriteString(w, data)
	_ = w.Close()
	return b.Bytes()
}

func TestGzipMembersAreJoinedAndChecked(t *testing.T) {
	first := gzipped("first ", gzip.Header{Name: "name", Comment: "comment", Extra: make([]byte, 300)})
	both := slices.Concat(first, gzipped("", gzip.Header{}), gzipped("second", gzip.Header{}))
	changed := func(at int) []byte {
		b := slices.Clone(first)
		b[at] ^= 1
		return b
	}
	for _, c := range []struct {
		file []byte
		want string
		err  error
	}{
		{both, "first second", nil},
		{slices.Concat(first, []byte{0}), "first ", nil},
		{slices.Concat(first, []byte{1}), "first ", ErrTrailing},
		{changed(len(first) - 1), "first ", errGzipChecksum},
		{changed(len(first) - 5), "first ", errGzipChecksum},
		{changed(2), "", errGzipHeader},
		{first[:len(first)-1], "first ", io.ErrUnexpectedEOF},
		{first[:314], "", io.ErrUnexpectedEOF},
	} {
		if got, err := io.ReadAll(NewGzipReader(bytes.NewReader(c.file))); string(got) != c.want || !errors.Is(err, c.err) {
			t.Errorf("got %q, %v; want %q, %v", got, err, c.want, c.err)
		}
	}
}

func FuzzDecodesAsTheStandardLibraryDoes(f *testing.F) {
	wide, _ := deflate64Sample()
	for _, seed := range [][]byte{wide, deflated(sample(1, 2000), 6), deflated([]byte("text"), 0), gzipped("text", gzip.Header{Name: "n"})} {
		f.Add(seed)
	}
	const limit = 4 << 20
	f.Fuzz(func(t *testing.T, stream []byte) {
		want, wantErr := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(stream)), limit))
		got, err := inflated(bytes.NewReader(stream), false)
		n := min(len(got), len(want))
		if !bytes.Equal(got[:n], want[:n]) || wantErr == nil && len(want) < limit && (err != nil || len(got) != len(want)) {
			t.Errorf("got %d bytes, %v; want %d, %v", len(got), err, len(want), wantErr)
		}
		// Deflate64 has no peer here, but must not depend on how its input arrives.
		want, wantErr = inflated(bytes.NewReader(stream), true)
		got, err = inflated(iotest.OneByteReader(bytes.NewReader(stream)), true)
		if !bytes.Equal(got, want) || !errors.Is(err, wantErr) {
			t.Errorf("Deflate64: got %d bytes, %v; want %d, %v", len(got), err, len(want), wantErr)
		}
		if bytes.HasPrefix(stream, []byte("\x1f\x8b")) {
			_, _ = io.CopyN(io.Discard, NewGzipReader(bytes.NewReader(stream)), limit)
		}
	})
}

// BenchmarkSourceCode decodes package archive's files, joined.
func BenchmarkSourceCode(b *testing.B) {
	names, _ := filepath.Glob("../../../*.go")
	var text []byte
	for _, name := range names {
		content, _ := os.ReadFile(name)
		text = append(text, content...)
	}
	stream, theirs := deflated(text, 6), peer.NewReader(nil)
	for name, open := range map[string]func(io.Reader) io.Reader{
		"ours":      func(src io.Reader) io.Reader { shared.Reset(src, false); return shared },
		"klauspost": func(src io.Reader) io.Reader { _ = theirs.(peer.Resetter).Reset(src, nil); return theirs },
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				if _, err := io.Copy(io.Discard, open(bytes.NewReader(stream))); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
