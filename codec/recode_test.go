package codec

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func gzipFile(t *testing.T, content []byte, level int) []byte {
	var b bytes.Buffer
	w, err := gzip.NewWriterLevel(&b, level)
	if err == nil {
		_, err = w.Write(content)
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// recodeFiles codes small files as one segment, checks that they come back, and returns what they take with and without recoding.
func recodeFiles(t *testing.T, m Method, files ...[]byte) (pieces []RecodedPiece, recoded, plain int) {
	t.Helper()
	splitter := NewSplitter(SegmentSize(m, 0))
	var plainPieces []Piece
	for _, file := range files {
		splitter.Reset()
		size, plan := splitter.Next(file)
		pieces = append(pieces, RecodedPiece{Size: size, Plan: plan})
		plainPieces = append(plainPieces, Piece{Size: size})
	}
	src, progress := slices.Concat(files...), 0
	packed, err := Hooks{Progress: func(n int) { progress += n }}.RecodePieces(t.Context(), []byte("kept"), src, pieces, m, 0, true)
	if err != nil || progress != len(src) || !bytes.HasPrefix(packed, []byte("kept")) {
		t.Fatalf("progress is %d of %d, and the error %v", progress, len(src), err)
	}
	packed = packed[len("kept"):]

	var coded []Piece
	size := 0
	for _, p := range pieces {
		if p.Expanded > 0 {
			p.Size = p.Expanded
		}
		coded = append(coded, Piece{Size: p.Size, Packed: p.Packed})
		size += p.Size
	}
	window := make([]byte, size)
	if err := DecompressPieces(window, packed, coded, m); err != nil {
		t.Fatal(err)
	}
	for i, p := range pieces {
		got := window[:coded[i].Size]
		window = window[len(got):]
		if form := got; p.Expanded > 0 {
			got = make([]byte, p.Size)
			err = Hooks{}.Restore(got, form)
		}
		if err != nil || !bytes.Equal(got, files[i]) {
			t.Fatalf("piece %d comes back otherwise, with error %v", i, err)
		}
	}
	without, err := CompressPieces(nil, src, plainPieces, m, 0, true)
	if err != nil {
		t.Fatal(err)
	}
	return pieces, len(packed), len(without)
}

func TestRecodingIsUsedOnlyWhereItPays(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var text []byte
	for range 1500 {
		text = fmt.Appendf(text, "%d ", r.IntN(r.IntN(5000)+1))
	}
	noise := make([]byte, 3000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // it never fails

	for _, m := range []Method{LZ, Dense} {
		pieces, recoded, plain := recodeFiles(t, m, text[:3000], gzipFile(t, text, 6), gzipFile(t, text[50:], 9))
		if pieces[0].Expanded != 0 || pieces[2].Expanded == 0 || recoded > plain*2/3 {
			t.Errorf("%v: like files take %d bytes, against %d plain; the pieces are %+v", m, recoded, plain, pieces)
		}
		pieces, recoded, plain = recodeFiles(t, m, gzipFile(t, noise, 6))
		if pieces[0].Plan == nil || pieces[0].Expanded != 0 || recoded != plain {
			t.Errorf("%v: noise takes %d bytes, against %d plain; the piece is %+v", m, recoded, plain, pieces[0])
		}
	}
}

func TestRecodingRefusesMistakes(t *testing.T) {
	if _, err := (Hooks{}).RecodePieces(t.Context(), nil, []byte("a"), []RecodedPiece{{Size: 1}}, Huffman, 0, true); err == nil {
		t.Error("huffman recodes")
	}
	if _, err := (Hooks{}).RecodePieces(t.Context(), nil, []byte("a"), []RecodedPiece{{Size: 2}}, LZ, 0, true); err == nil {
		t.Error("a piece may be longer than the data")
	}
	dst := []byte("ab")
	if err := (Hooks{}).Restore(dst, []byte("\x00\x00\x00abc")); !errors.Is(err, ErrCorrupt) || string(dst) != "\x00\x00" {
		t.Errorf("a form of the wrong size gives %q and %v", dst, err)
	}
}
