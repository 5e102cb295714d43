package recode

import (
	"archive/zip"
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/tasks"
)

// recodeFile splits a file, and returns the forms of its pieces and their streams, once it has restored them.
func recodeFile(t testing.TB, data []byte, room int) (forms [][]byte, streams []Stream) {
	t.Helper()
	var s Splitter
	for len(data) > 0 {
		size, plan := s.Next(data, room)
		if size < min(MinPiece, len(data)) || size > len(data) {
			t.Fatalf("a piece has %d of %d bytes", size, len(data))
		}
		piece := data[:size:size]
		data = data[size:]
		if plan == nil {
			continue
		}
		form := Expand(tasks.Runner{}, piece, plan)
		if form == nil {
			continue
		}
		restored := make([]byte, size)
		if err := Restore(tasks.Runner{}, restored, form); err != nil || !bytes.Equal(restored, piece) {
			t.Fatalf("a piece is restored to other bytes, with error %v", err)
		}
		found, err := Describe(form, size)
		if err != nil {
			t.Fatal(err)
		}
		forms, streams = append(forms, form), append(streams, found...)
	}
	return forms, streams
}

func TestStreamsAreFound(t *testing.T) {
	for _, s := range samples() {
		_, streams := recodeFile(t, s.data, MaxRoom)
		inner := len(streams)
		outer := len(slices.DeleteFunc(streams, func(s Stream) bool { return s.IsInner }))
		if inner -= outer; outer != s.outer || inner != s.inner {
			t.Errorf("%s has %d streams and %d inner ones, want %d and %d", s.name, outer, inner, s.outer, s.inner)
		}
		if skips := new(Splitter).Skip(s.data); skips != (s.outer == 0) {
			t.Errorf("%s: Skip reports %v", s.name, skips)
		}
	}
}

func TestLongStreamsSpanPieces(t *testing.T) {
	text := words(3, 600<<10)
	for name, data := range map[string][]byte{"gzip": gzipped(text), "png": pngFile(500), "tar": tarred(text[:9000], zipped(zip.Deflate, text))} {
		forms, streams := recodeFile(t, data, 40<<10)
		plain, kept := len(data), 0
		for _, s := range streams {
			plain -= s.Length
			kept += s.Kept
		}
		if len(forms) < 4 || plain > 12<<10 || kept > len(data)/50 {
			t.Errorf("%s: %d forms leave %d of %d bytes plain, with %d of corrections", name, len(forms), plain, len(data), kept)
		}
	}
}

func TestLongStreamsRestartWithinAPiece(t *testing.T) {
	text := bytes.Repeat(words(4, 20<<10), 250)
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	member, err := w.CreateHeader(&zip.FileHeader{Method: zip.Deflate})
	must(err)
	for i := 0; i < len(text); i += 200 {
		text[i] = byte(i / 200 * 31 % 251) // so that the tokens fill several blocks
	}
	_, err = member.Write(text)
	must(err)
	must(w.Close())
	if forms, streams := recodeFile(t, b.Bytes(), MaxRoom); len(forms) != 1 || len(streams) < 2 {
		t.Errorf("%d forms have %d streams", len(forms), len(streams))
	}
}

func TestDamagedFilesComeBackAsTheyWere(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for _, s := range samples() {
		for range 6 {
			changed := slices.Clone(s.data)
			changed[r.IntN(len(changed))] ^= 1 << r.IntN(8)
			recodeFile(t, changed, MaxRoom)
			recodeFile(t, s.data[:r.IntN(len(s.data))], MaxRoom)
		}
	}
}

func TestAnOddStreamCostsOnlyItself(t *testing.T) {
	data := zipped(zip.Deflate, words(1, 3000), words(2, 3000))
	_, plan := new(Splitter).Next(data, MaxRoom)
	plan.outer.text[0]++
	streams, err := Describe(Expand(tasks.Runner{}, data, plan), len(data))
	if err != nil || len(streams) != 1 || streams[0].Offset < 1000 {
		t.Errorf("the streams are %+v, with error %v", streams, err)
	}
}

func FuzzExpand(f *testing.F) {
	for _, s := range samples() {
		f.Add(s.data, uint16(0))
	}
	f.Fuzz(func(t *testing.T, data []byte, room uint16) { recodeFile(t, data, MinPiece+16*int(room)) })
}

// FuzzRestore wants no panic, and no dependence on what the destination held.
func FuzzRestore(f *testing.F) {
	for _, v := range readVectors(f) {
		if len(v.form) < 8<<10 {
			f.Add(v.form, uint16(v.Size))
		}
	}
	for _, s := range samples() {
		if forms, _ := recodeFile(f, s.data, MaxRoom); len(forms) > 0 {
			f.Add(forms[0], uint16(len(s.data)))
		}
	}
	f.Fuzz(func(t *testing.T, form []byte, size uint16) {
		first, second := make([]byte, size), bytes.Repeat([]byte{0xff}, int(size))
		err := Restore(tasks.Runner{}, first, form)
		again := Restore(tasks.Runner{}, second, form)
		if (err == nil) != (again == nil) || err == nil && !bytes.Equal(first, second) {
			t.Errorf("two restores differ, with errors %v and %v", err, again)
		}
	})
}
