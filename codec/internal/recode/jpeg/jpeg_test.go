package jpeg

import (
	"bytes"
	"fmt"
	"image"
	"slices"
	"testing"
)

func TestEveryVariantOfLibjpegRestores(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {17, 33}, {203, 117}} {
		m := picture(size[0], size[1])
		for name, options := range variants {
			t.Run(fmt.Sprint(name, size), func(t *testing.T) { roundTrip(t, byCjpeg(t, m, options)) })
		}
	}
}

func TestEveryQualityRestores(t *testing.T) {
	for _, quality := range []int{1, 30, 75, 100} {
		roundTrip(t, byGo(t, picture(99, 70), quality))
		roundTrip(t, byGo(t, stripes(64, 16), quality))
	}
}

func TestAPhotoShrinks(t *testing.T) {
	file := byGo(t, picture(640, 480), 85)
	coded, used, ok := Encode([]byte("before"), slices.Concat(file, []byte("after\xFF\xD9")))
	coded, kept := bytes.CutPrefix(coded, []byte("before"))
	if !ok || !kept || used != len(file) || !restores(coded, file) {
		t.Fatalf("encoded %d of %d bytes (ok: %v, prefix kept: %v)", used, len(file), ok, kept)
	}
	if len(coded) > len(file)*85/100 {
		t.Errorf("%d bytes became %d", len(file), len(coded))
	}
}

func TestWhatWouldNotShrinkIsLeft(t *testing.T) {
	if out, used, ok := Encode([]byte("before"), byGo(t, picture(1, 1), 75)); ok || used != 0 || string(out) != "before" {
		t.Errorf("got %q, %d, %v", out, used, ok)
	}
}

// Archives must not depend on which encoder the pool hands out.
func TestEarlierFilesMakeNoDifference(t *testing.T) {
	flat := byCjpeg(t, image.NewRGBA(image.Rect(0, 0, 800, 800)), "-optimize")
	var used encoder
	for _, file := range [][]byte{byGo(t, picture(400, 300), 95), flat, byGo(t, picture(30, 30), 50)} {
		got, _ := used.encode(nil, file)
		if want, _ := new(encoder).encode(nil, file); !bytes.Equal(got, want) {
			t.Errorf("a used encoder gives %d bytes, and a new one %d", len(got), len(want))
		}
	}
}

// libjpeg ends a run of EOBs when some 900 correction bits wait, or after 32,767 blocks.
func TestLongRunsOfEOBsRestore(t *testing.T) {
	file := byCjpeg(t, stripes(1600, 1400), "-grayscale -progressive")
	var d decoder
	check(t, d.decode(make([]byte, len(file)), roundTrip(t, file)))
	if !slices.ContainsFunc(d.writers[:], func(w scanWriter) bool { return len(w.breaks) > 0 }) {
		t.Error("no run ended early")
	}
}

func TestBytesAroundMarkersAreKept(t *testing.T) {
	file := byGo(t, picture(40, 40), 75)
	for _, extra := range []string{"\xFF", "\x00\x00", "junk\xFF\x00", "\xFF\xD3", "\x07\xFF\xD0\xFF\xFF", "\xFF\xFE\x00\x06\xFF\xD9\xFF\xD8"} {
		for _, at := range []int{2, len(file) - 2} {
			roundTrip(t, slices.Concat(file[:at], []byte(extra), file[at:]))
		}
	}
}

func TestLength(t *testing.T) {
	file := byGo(t, picture(24, 24), 75)
	if n, complete := Length(slices.Concat(file, file)); n != len(file) || !complete {
		t.Errorf("got %d, %v for %d bytes", n, complete, len(file))
	}
	for cut := 2; cut < len(file); cut++ {
		if n, complete := Length(file[:cut]); n != cut || complete {
			t.Fatalf("got %d, %v when cut to %d bytes", n, complete, cut)
		}
		if _, _, ok := Encode(nil, file[:cut]); ok {
			t.Fatalf("encoded the first %d bytes", cut)
		}
	}
	for _, other := range []string{"", "\xFF", "GIF89a", "\xFF\xD8\xFF\xD9", "\xFF\xD8\xFF\xC9\x00", "\xFF\xD8\xFF\xD8"} {
		if n, complete := Length([]byte(other)); n != 0 || complete {
			t.Errorf("got %d, %v for %q", n, complete, other)
		}
	}
}

func TestAScanThatEndsEarlyIsRefused(t *testing.T) {
	file := byGo(t, picture(64, 64), 75)
	if _, _, ok := encodeAny(slices.Concat(file[:len(file)-200], file[len(file)-2:])); ok {
		t.Error("it was encoded")
	}
}

// A file need not restore. But what Encode writes must hold whole blocks, or fail
// only by a rule about the JPEG that they would make.
func FuzzEncode(f *testing.F) {
	for _, v := range storedVectors(f) {
		if v.Gives != "" {
			f.Add(v.restored)
		}
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		checkEncodersAgree(t, file)
		coded, used, ok := encodeAny(file)
		if !ok {
			return
		}
		if n, complete := Length(file); n != used || !complete {
			t.Fatalf("encoded %d bytes, but the length is %d, %v", used, n, complete)
		}
		if err := Decode(make([]byte, used), coded); err != nil && err != errNoCode && err != errLength && err != errQuirks { //nolint:errorlint // never wrapped
			t.Fatal(err)
		}
	})
}

// The result must not depend on what the decoder, or dst, held before.
func FuzzDecode(f *testing.F) {
	for _, v := range storedVectors(f) {
		f.Add(v.coded, uint16(v.Size))
	}
	d := new(decoder)
	f.Fuzz(func(t *testing.T, coded []byte, size uint16) {
		checkDecodersAgree(t, d, coded, int(size))
		got, want := bytes.Repeat([]byte{0xAA}, int(size)), make([]byte, size)
		err, freshErr := d.decode(got, coded), new(decoder).decode(want, coded)
		if fmt.Sprint(err) != fmt.Sprint(freshErr) || err == nil && !bytes.Equal(got, want) {
			t.Fatalf("a used decoder and a new one differ (errors: %v, %v)", err, freshErr)
		}
	})
}

func BenchmarkRecode(b *testing.B) {
	m := picture(2400, 1600)
	for _, name := range []string{"baseline", "progressive"} {
		file := byCjpeg(b, m, variants[name])
		coded, restored := roundTrip(b, file), make([]byte, len(file))
		b.Run(name+"/encode", func(b *testing.B) {
			b.SetBytes(int64(len(file)))
			for b.Loop() {
				coded, _, _ = Encode(coded[:0], file)
			}
		})
		b.Run(name+"/decode", func(b *testing.B) {
			b.SetBytes(int64(len(file)))
			for b.Loop() {
				check(b, Decode(restored, coded))
			}
		})
	}
}
